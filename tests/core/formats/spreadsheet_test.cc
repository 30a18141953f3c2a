#include "absl/strings/str_cat.h"
#include "core/formats/table.h"
#include "study.h"

namespace rollway::testing {
namespace {

// The first cell of each row that is kept.
std::string RowsKept(const std::string& rows) {
  const Table table =
      Table::FromText("t.csv", "from,to,trips\n" + rows, {{"from"}, {"to"}, {"trips"}}).value();
  std::string kept;
  for (const Row row : table.rows()) kept += std::string(row.Text({0})) + ' ';
  return kept;
}

Table OneColumn(const std::string& cell) {
  return Table::FromText("t.csv", "when;n\n" + cell + ";1", {{"when"}}).value();
}

TEST(Spreadsheets, RowsOfTotalsAreLeftOut) {
  for (const char* total :
       {"Total,,42.5", "GRAND TOTAL,3,42.5", "Total trips:,,43", ",Sum,42.5", "Total,3,43",
        "合計,,42.5", ",,42.5", "Gesamtergebnis,,", "Total,2,42.5", "```"}) {
    EXPECT_EQ(RowsKept(absl::StrCat("1,2,30\n2,1,12.5\n", total)), "1 2 ") << total;
  }
  EXPECT_EQ(RowsKept("1,2,3\n1,3,4\n1 Total,5,7\n2,1,5\n2 Total,1,5\nTotal,6,12"), "1 1 2 ");
}

TEST(Spreadsheets, AnIdMayBeCalledTotal) {
  EXPECT_EQ(RowsKept("1,2,30\nTotal,1,12\nAll,B,42\nSum,3,9\n"), "1 Total All Sum ");
  EXPECT_EQ(RowsKept("1,2,30\n2,1,12\nAll Saints,3,42\n"), "1 2 All Saints ");
  EXPECT_EQ(RowsKept("1,2,30\n2,1,12\nNorth,,7\n"), "1 2 North ") << "its fault must be reported";
  EXPECT_EQ(RowsKept("1,2,30\n2,1,12\nNorth,,42\n3,1,5\n"), "1 2 North 3 ");
}

// ECMA-376 counts 46076 days from 1899-12-30 to 2026-02-23.
TEST(Spreadsheets, SerialDatesAreTheTimesThatWereRounded) {
  for (const auto& [cell, time] : std::initializer_list<std::pair<const char*, const char*>>{
           {"46076", "2026-02-23T00:00:00"},
           {"46076.3", "2026-02-23T07:12:00"},
           {"46076.306", "2026-02-23T07:20:00"},
           {"46076,3063", "2026-02-23T07:21:00"},
           {"46076.29167", "2026-02-23T07:00:00"},
           {"46076.2951273148", "2026-02-23T07:04:59"},
           {"46076.9999999999", "2026-02-24T00:00:00"}}) {
    EXPECT_EQ(absl::FormatCivilTime(OneColumn(cell)[0].Time({0}).value().civil), time) << cell;
  }
  EXPECT_THAT(MessageOf(OneColumn("900")[0].Time({0})), HasSubstr("is not a date and time"));
}

TEST(Spreadsheets, ATimeOfDayMayBeAFractionOfOne) {
  for (const char* cell : {"19:15", "19:15:00", "7:15 PM", "7:15:00 pm", "0.802083", "0,8021"}) {
    EXPECT_EQ(OneColumn(cell)[0].TimeOfDay({0}).value_or(-1), 69300) << cell;
  }
  EXPECT_EQ(OneColumn("1")[0].TimeOfDay({0}).value_or(-1), kDay);
  EXPECT_FALSE(OneColumn("7")[0].TimeOfDay({0}).ok());
}

TEST(Spreadsheets, AFlagMayBeFormattedAsANumber) {
  EXPECT_TRUE(OneColumn("1E+00")[0].Flag({0}).value_or(false));
  EXPECT_FALSE(OneColumn("0,00")[0].Flag({0}).value_or(true));
  EXPECT_FALSE(OneColumn("2")[0].Flag({0}).ok());
}

TEST(Spreadsheets, DemandMayHaveTheHeadersOfOtherTools) {
  const Study study;
  for (const char* header :
       {"fromTaz,toTaz,count", "From,To,Flow", "O,D,Trips", "$ODPAIR:FROMZONENO,TOZONENO,VALUE"}) {
    study.Write("od.csv", absl::StrCat(header, "\n1,2,30\n"));
    EXPECT_EQ(DemandOf(study.Load({"demand.path=od.csv"})), "1>2 30 0-3600") << header;
  }
  study.Write("od.csv",
              "interval_begin;interval_end;tazRelation_count;tazRelation_from;tazRelation_to\n"
              "600;900;30;1;2\n");
  EXPECT_EQ(DemandOf(study.Load({"demand.path=od.csv"})), "1>2 30 600-900");
}

}  // namespace
}  // namespace rollway::testing
