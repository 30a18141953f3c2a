#include "core/formats/values.h"

#include "study.h"

namespace rollway::testing {
namespace {

TEST(Values, ReadsDurations) {
  for (const char* text : {"5400s", "90m", "1h30m", "1.5 h", "1 h 30 min", "01:30:00", " 90M "}) {
    EXPECT_EQ(ParseDuration(text).value_or(0), 5400) << text;
  }
  EXPECT_EQ(*ParseDuration("0"), 0);
  EXPECT_EQ(*ParseDuration("-2d"), -172800);
  for (const char* text : {"", "5", "m", "5x", "1h30", "1:30", "0:61:00", "1e9h", "999999d"}) {
    EXPECT_FALSE(ParseDuration(text).ok()) << text;
  }
  EXPECT_EQ(FormatDuration(5400), "1h30m");
  EXPECT_EQ(FormatDuration(-61.5), "-1m1.5s");
  EXPECT_EQ(FormatDuration(0), "0s");
}

TEST(Values, ReadsNumbersWithEitherMark) {
  for (const char* text : {"1234567,5", "1.234.567,5", "1 234 567,5", "1\u202F234\u202F567,5"}) {
    EXPECT_EQ(ParseLocalNumber(text, ','), 1234567.5) << text;
  }
  for (const char* text : {"1,234,567.5", "12,34,567.5", "1'234'567.5", "+1.2345675E6"}) {
    EXPECT_EQ(ParseLocalNumber(text, '.'), 1234567.5) << text;
  }
  for (const char* text : {"1,5", "0,123", ",123", "1,,234", "1 2", "inf", "1e999", "0x10", ""}) {
    EXPECT_EQ(ParseLocalNumber(text, '.'), std::nullopt) << text;
  }
}

TEST(Values, ReadsSpeeds) {
  EXPECT_DOUBLE_EQ(*ParseSpeed("36 km/h"), 10);
  EXPECT_DOUBLE_EQ(*ParseSpeed("25mph"), 11.176);
  EXPECT_DOUBLE_EQ(*ParseSpeed("7", 2.0), 14);
  EXPECT_FALSE(ParseSpeed("25").ok());
  EXPECT_FALSE(ParseSpeed("25 knots", 1.0).ok());
}

TEST(Values, ReadsDatesAsPeopleWriteThem) {
  const absl::Time expected = absl::FromUnixSeconds(1774465200);  // date -ud "2026-03-25 19:00" +%s
  for (const char* text :
       {"2026-03-25T19:00:00Z", "2026-03-25 19:00", "2026/3/25 19:00:00.000", "25.3.2026 19:00",
        "3/25/2026 7:00 PM", "25/03/26 19:00", "25-Mar-2026 19:00", "March 25th, 2026 7pm",
        "Wed, 25 Mar 2026 19:00:00 GMT", "20260325T190000Z", "2026-03-25T11:00-08:00",
        "2026-03-26 00:30 +0530", "2026-03-25 24:00+05", "2026-03-25T19:00:00,0Z",
        "Wednesday 25 March 26, 7:00\u202Fp.m.", "2026-03-25_20:00 GMT+1"}) {
    EXPECT_EQ(ParseTime(text, absl::UTCTimeZone()).value_or(absl::Time()), expected) << text;
  }
  for (const char* text :
       {"", "07:00", "2026-02-30", "2026-13-01", "2026-03-25 25:00", "46106.5", "2026-03-25 7.30",
        "2026-03-25 07:00 PST", "2026-03-25 13:00 pm", "2026-03-25 24:01", "25.3.6",
        "2026-03-25-07", "infinite-future", "3.25.2026"}) {
    EXPECT_FALSE(ParseDateTime(text).ok()) << text;
  }
  EXPECT_THAT(MessageOf(ParseDateTime("01/02/2026")), HasSubstr("the day or the month first"));
  EXPECT_EQ(ParseDateTime("01/02/2026", DateOrder::kMonthFirst)->civil.day(), 2);
  EXPECT_EQ(ParseDateTime("1.2.2026")->civil, absl::CivilSecond(2026, 2, 1));
  EXPECT_EQ(ParseDateTime("3 Sept 2026 12:05 AM")->civil, absl::CivilSecond(2026, 9, 3, 0, 5));
  EXPECT_EQ(ParseDateTime("June 3 26")->civil, absl::CivilSecond(2026, 6, 3));
  EXPECT_EQ(ParseDateTime("2026-03-25T07:00:01.25")->fraction, 0.25);
}

TEST(Values, KnowsWhenTheClocksChange) {
  absl::TimeZone zone;
  ASSERT_TRUE(absl::LoadTimeZone("America/Los_Angeles", &zone));
  EXPECT_THAT(MessageOf(ParseTime("2026-03-08 02:30", zone)), HasSubstr("skipped"));
  EXPECT_EQ(*ParseTime("2026-11-01 01:30", zone), *ParseTime("2026-11-01T08:30Z", zone));
}

}  // namespace
}  // namespace rollway::testing
