#include "core/formats/table.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/output.h"
#include "study.h"

namespace rollway::testing {
namespace {

absl::StatusOr<Table> ParseTable(const std::string& bytes) {
  ASSIGN_OR_RETURN(const std::string text, DecodeText("t.csv", bytes));
  return Table::FromText("t.csv", text, {{"zone_id"}, {"volume"}});
}

// Each row as "ID=VOLUME ", or else the first error.
std::string Cells(const std::string& bytes) {
  const absl::StatusOr<Table> table = ParseTable(bytes);
  if (!table.ok()) return MessageOf(table);
  std::string cells;
  for (const Row row : table->rows()) {
    const absl::StatusOr<double> volume = row.Amount(table->Find({"volume"}));
    if (!volume.ok()) return MessageOf(volume);
    absl::StrAppend(&cells, std::string(row.Id(table->Find({"zone_id"}))), "=", *volume, " ");
  }
  return cells;
}

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST(Table, ReadsAFileHoweverItWasSaved) {
  for (const std::string& bytes : std::vector<std::string>{
           "zone_id,volume\nSüd,1250.5\n19,3",
           "\xEF\xBB\xBFzone_id,volume\r\nSüd,1250.5\r\n19,3\r\n",
           "zone_id,volume\rSüd,1250.5\r19,3\r\x1A",
           Utf16(u"\uFEFFzone_id\tvolume\r\nSüd\t1250.5\r\n19\t3\r\n", false),
           Utf16(u"\uFEFFzone_id,volume\nSüd,1250.5\n19,3\n", true),
           "sep=;\nzone_id;volume\nSüd;1.250,5\n19,0;3\n",
           "Morning trips, 2026\n,,\n\n Zone ID , VOLUME ,\n Süd\u00A0, 1250.5 ,\n,,\n19.0,3.0,\n",
           "\"volume\",\"note\",\"zone_id\"\n\"1,250.5\",\"a\nb\",\"Süd\"\n3,5\" pipe,19\n",
           "# zone_id|volume\nSüd|1250.5\n# the rest\n19|3\n",
           "zone_id,volume\nSüd,1250.5\nzone_id,volume\n19,3\n",
       }) {
    EXPECT_EQ(Cells(bytes), "Süd=1250.5 19=3 ") << bytes;
  }
}

TEST(Table, LetsOtherCellsDecideBetweenDecimalsAndThousands) {
  EXPECT_EQ(Cells("zone_id,volume\na,1.234\n"), "a=1.234 ");
  EXPECT_EQ(Cells("zone_id;volume\na;1.234\nb;0,5\n"), "a=1234 b=0.5 ");
  EXPECT_EQ(Cells("zone_id;volume\na;1,234\nb;0,5\n"), "a=1.234 b=0.5 ");
  EXPECT_EQ(Cells("zone_id,volume\na,\"1,234\"\nb,0.5\n"), "a=1234 b=0.5 ");
  EXPECT_EQ(Cells("zone_id;volume;km\na;1.234;0,5\n"), "a=1234 ");
  for (const char* bytes : {"zone_id;volume\na;1.234\n", "zone_id,volume\na,\"1,234\"\n"}) {
    EXPECT_THAT(Cells(bytes), HasSubstr("could hold decimals or thousands"));
  }
}

TEST(Table, LetsOtherDatesDecideBetweenDayAndMonth) {
  const auto first_month = [](const std::string& other) {
    const Table table =
        *Table::FromText("t.csv", "time,n\n01/02/2026 7:00,1\n" + other, {{"time"}});
    return table[0]
        .Time(table.Find({"time"}))
        .value_or(DateTime{absl::CivilSecond(0, 12)})
        .civil.month();
  };
  EXPECT_EQ(first_month("13/02/2026 7:00,1"), 2);
  EXPECT_EQ(first_month("01/13/2026 7:00,1"), 1);
  EXPECT_EQ(first_month("01/03/2026 7:00,1"), 12);
}

TEST(Table, KeepsIdsAsWritten) {
  EXPECT_EQ(Cells("zone_id,volume\n007,1\n-5,1\n#3,1\n12345678901234567890123,1\n1e3,1\n"),
            "007=1 -5=1 #3=1 12345678901234567890123=1 1e3=1 ");
  EXPECT_EQ(Cells("zone_id,volume\n1.0,1\n1.1,1\n1.10,1\n"), "1.0=1 1.1=1 1.10=1 ");
}

TEST(Table, ReadsBackWhatWeWrite) {
  for (const std::string id : {"=1+1", "-2+3", "@x", "a,b", "say \"no\"", "-12#0", "two\nlines"}) {
    EXPECT_EQ(Cells("zone_id,volume\n" + CsvCell(id) + ",1\n"), id + "=1 ");
  }
}

TEST(Table, NamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"", "t.csv: is empty"},
      {"Title\nzone_id,volum\n1,2\n", "t.csv:2: the header has no column volume"},
      {"zone_id,volume,Volume\n", "t.csv:1: the header has two columns named \"volume\""},
      {"zone_id,volume\n\n\"a\nb\",1\nc,x\n", "t.csv:5: volume \"x\" is not a number"},
      {"zone_id,volume\r\na,-1\r\n", "t.csv:2: volume \"-1\" is negative"},
      {"zone_id,volume\na,nan\n", "t.csv:2: volume \"nan\" is not a number"},
      {"zone_id,volume\na\n", "t.csv:2: volume is empty"},
      {"zone_id,volume\na,1,5\n", "t.csv:2: the row has 3 cells but the header has 2"},
      {"zone_id,volume\na,1\n\"b,2\nc,3\n", "t.csv:3: a quotation mark is never closed"},
      {"zone_id,volume\n\"a\" St,1\n\"b\",2\n", "t.csv:2: a quotation mark is out of place"},
      {"zone_id,volume\näöü,1\n\xFC,2\n", "t.csv:3: a character is not UTF-8"},
      {"PK\x03\x04", "t.csv: is a workbook"},
      {"zone_id,volume\nS\374d,1\n", "t.csv:2: a character is not UTF-8; save the file as UTF-8"},
      {Utf16(u"zone_id,volume\n", true), "t.csv: is not text in UTF-8"},
      {"\xFF\xFEz", "t.csv: a character is not UTF-16LE"},
  };
  for (const auto& [bytes, message] : cases) EXPECT_THAT(Cells(bytes), HasSubstr(message));
}

}  // namespace
}  // namespace rollway::testing
