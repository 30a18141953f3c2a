#include "core/readings/readings_file.h"

#include <unistd.h>
#include <zlib.h>

#include <array>

#include "core/formats/text_decoder.h"
#include "core/formats/values.h"
#include "road.h"

namespace rollway::testing {
namespace {

// Each row of a table as text, with times in UTC, and each fault.
class RowLog {
 public:
  std::vector<std::string> Of(const std::string& bytes) {
    return From(folder.Write("r.csv", bytes));
  }

  std::vector<std::string> From(const std::filesystem::path& path) {
    lines.clear();
    handlers.row = [&](const ReadingRow& row) {
      std::string text =
          absl::StrCat(std::string(row.link_id), std::string(row.detector_id), " ",
                       absl::FormatTime("%m-%d %H:%M", row.start, absl::UTCTimeZone()), " ",
                       absl::FormatDuration(row.end - row.start));
      for (const auto& [name, value] :
           {std::pair(" n=", row.vehicles), std::pair(" v=", row.speed),
            std::pair(" o=", row.occupancy), std::pair(" t=", row.travel_time)}) {
        if (value) absl::StrAppend(&text, name, *value);
      }
      lines.push_back(text);
      return absl::OkStatus();
    };
    handlers.bad_row = [&](const absl::Status& fault) {
      lines.push_back(folder.Message(fault));
      return absl::OkStatus();
    };
    const absl::Status status = ReadReadings(path, *ParseTimeZone("America/New_York"), handlers);
    if (!status.ok()) lines.push_back("stopped: " + folder.Message(status));
    return lines;
  }

  Road folder;
  ReadingHandlers handlers;
  std::vector<std::string> lines;
};

std::string Repeated(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

TEST(ReadingsFile, ConvertsUnitsAndDropsMarkers) {
  EXPECT_THAT(
      RowLog().Of("Station ID,Start Time,End Time,flow_vph,speed_mph,occupancy,travel_time_s\n"
                  "a,2026-03-02 07:00,2026-03-02 07:05,1200,50,12,\n"
                  "b,2026-03-02 07:00:00,2026-03-02 07:00:19,-1,0,0.5,61\n"
                  "c,2026-03-02 07:00,2026-03-02 07:05,NULL,-1,-,0\n"
                  "d,2026-03-02T07:00Z,2026-03-02T08:00Z,0,255,7%,\nTotal,,,1200\n"),
      ElementsAre("a 03-02 12:00 5m n=100 v=22.352 o=0.12", "b 03-02 12:00 20s o=0.005 t=61",
                  "d 03-02 07:00 1h n=0 o=0.07"));
}

TEST(ReadingsFile, ReportsBadRowsAndGoesOn) {
  const std::string period = Period(420, 5);
  EXPECT_THAT(RowLog().Of(absl::StrCat("link_id,start,end,vehicles\na,", period, ",x\nb,", period,
                                       ",-5\nc,", period, ",1,2\nd,", Period(420, 61), ",1\n\"e,",
                                       period, ",1\n,", period, ",1\ng,", period, ",7")),
              ElementsAre("r.csv:2: vehicles \"x\" is not a number",
                          HasSubstr(":3: vehicles \"-5\" is negative"),
                          HasSubstr(":4: the row has 5 cells"), HasSubstr("over an hour"),
                          "r.csv:6: a quotation mark is never closed", "r.csv:7: link_id is empty",
                          "g 03-02 12:00 5m n=7"));
}

TEST(ReadingsFile, RefusesAHeaderThatLeavesDoubt) {
  EXPECT_THAT(RowLog().Of("link_id,start,end,vehicles,Speed\n"),
              ElementsAre(HasSubstr("r.csv:1: column \"Speed\" does not tell its unit")));
  EXPECT_THAT(RowLog().Of("start,end,vehicles\n"),
              ElementsAre("stopped: r.csv:1: the header has no column link_id or detector_id"));
  EXPECT_THAT(RowLog().Of(""), ElementsAre("stopped: r.csv: is empty"));
}

TEST(ReadingsFile, DecidesTheScaleOfOccupancyForTheWholeTable) {
  const std::string header = "link_id,start,end,vehicles,occupancy\n";
  const auto rows = [](const char* values, int times) {
    return Repeated("a," + Period(0, 5) + values, times);
  };
  EXPECT_THAT(RowLog().Of(header + rows(",5,0.4\n", 100))[0], HasSubstr("o=0.004"));
  EXPECT_THAT(RowLog().Of(header + rows(",100,0.4\n", 100))[0], HasSubstr("o=0.4"));
  EXPECT_THAT(RowLog().Of(header + rows(",,0.4\n", 9000) + rows(",,9\n", 500))[0],
              HasSubstr("o=0.004"));
}

TEST(ReadingsFile, KeepsBothHoursWhenTheClocksGoBack) {
  EXPECT_THAT(
      RowLog().Of("link_id,start,end,vehicles\n"
                  "a,2026-11-01 01:00,2026-11-01 01:30,1\nb,2026-11-01 01:00,2026-11-01 02:00,5\n"
                  "a,2026-11-01 01:30,2026-11-01 01:00,2\na,2026-11-01 01:00,2026-11-01 01:30,3\n"
                  "a,2026-11-01 01:30,2026-11-01 02:00,4\nb,2026-11-01 01:00,2026-11-01 02:00,6\n"),
      ElementsAre("a 11-01 05:00 30m n=1", "b 11-01 05:00 1h n=5", "a 11-01 05:30 30m n=2",
                  "a 11-01 06:00 30m n=3", "a 11-01 06:30 30m n=4", "b 11-01 06:00 1h n=6"));
}

TEST(ReadingsFile, CrossesTheHourThatTheClocksSkip) {
  EXPECT_THAT(
      RowLog().Of("link_id,start,end,vehicles\n"
                  "a,2026-03-08 01:55,2026-03-08 02:00,1\nb,2026-03-08 01:55,2026-03-08 03:00,2\n"
                  "a,2026-03-08 02:00,2026-03-08 02:05,0\na,2026-03-08 02:05,2026-03-08 02:10,3\n"),
      ElementsAre("a 03-08 06:55 5m n=1", "b 03-08 06:55 5m n=2", HasSubstr("is skipped")));
}

TEST(ReadingsFile, ARowFarAheadDecidesDatesAndDecimals) {
  const std::vector<std::string> rows =
      RowLog().Of("Counts of March\r\nlink_id;start;end;vehicles\r\n" +
                  Repeated("a;02/03/2026 07:00;02/03/2026 07:05;1,250\r\n", 9000) +
                  "a;13/03/2026 07:00;13/03/2026 07:05;2,5\r\n");
  ASSERT_EQ(rows.size(), 9001);
  EXPECT_EQ(rows[0], "a 03-02 12:00 5m n=1.25");
}

TEST(ReadingsFile, ReadsJoinedGzipFilesAndNoticesACutOne) {
  RowLog log;
  const std::filesystem::path path = log.folder.path() / "r.gz";
  const std::string table =
      "link_id,start,end,vehicles\n" + Repeated("a," + Period(0, 5) + ",1\n", 7000);
  for (int part = 0; part < 2; ++part) {
    gzFile file = gzopen(path.c_str(), "ab");
    gzwrite(file, table.data(), table.size());
    gzclose(file);
  }
  EXPECT_EQ(log.From(path), std::vector<std::string>(14000, "a 03-02 05:00 5m n=1"));
  std::filesystem::resize_file(path, std::filesystem::file_size(path) - 20);
  EXPECT_EQ(log.From(path).back(), "stopped: r.gz: is a gzip file that is damaged or cut off");
}

TEST(ReadingsFile, HandsOverAPipesRowsBeforeWaitingForMore) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  const auto send = [&](const std::string& text) {
    EXPECT_EQ(write(ends[1], text.data(), text.size()), text.size());
  };
  send("link_id,start,end,vehicles\na," + Period(0, 5) + ",1\nb,");
  RowLog log;
  log.handlers.caught_up = [&] {
    log.lines.emplace_back("caught up");
    send(Period(0, 5) + ",2\n");
    close(ends[1]);
    return absl::OkStatus();
  };
  EXPECT_THAT(log.From(absl::StrCat("/dev/fd/", ends[0])),
              ElementsAre("a 03-02 05:00 5m n=1", "caught up", "b 03-02 05:00 5m n=2"));
  close(ends[0]);
}

TEST(TextDecoder, GivesTheSameTextWhereverTheBytesAreCut) {
  const std::u16string_view wide = u"\uFEFFa\u00E9\r\n\U0001F697\r\r\nb\rc\x1A";
  const std::string_view utf16(reinterpret_cast<const char*>(wide.data()), 2 * wide.size());
  for (const std::string_view bytes :
       {utf16, std::string_view("\uFEFFa\u00E9\r\n\U0001F697\r\r\nb\rc\x1A")}) {
    for (size_t cut = TextDecoder::kSignatureSize; cut <= bytes.size(); ++cut) {
      TextDecoder decoder("f");
      std::string text;
      ASSERT_TRUE(decoder.Decode(bytes.substr(0, cut), false, text).ok());
      ASSERT_TRUE(decoder.Decode(bytes.substr(cut), true, text).ok());
      EXPECT_EQ(text, "a\u00E9\n\U0001F697\nb\nc") << cut;
    }
  }
}

}  // namespace
}  // namespace rollway::testing
