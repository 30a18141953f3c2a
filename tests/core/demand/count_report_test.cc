#include "core/demand/count_report.h"

#include <gmock/gmock.h>

#include <string>
#include <vector>

#include "tests/support/ascii_map.h"

namespace rollway::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class BadCounts : public ::testing::Test {
 protected:
  std::vector<std::string> Reasons(std::vector<DemandRow> counts, Seconds now = 0) {
    report = {std::move(counts), /*complete=*/true};
    std::vector<std::string> reasons;
    for (const Rejection& rejection : RejectBadCounts(network, now, report)) {
      reasons.push_back(std::to_string(rejection.index) + " " + rejection.reason);
    }
    return reasons;
  }

  const Network network = AsciiMap("A-->B-->C").Build();
  const ZoneId a = network.FindZone("A");
  const ZoneId b = network.FindZone("B");
  const ZoneId c = network.FindZone("C");
  const double hourly = network.links()[network.FindLink("AB")].capacity * kHour;
  CountReport report;
};

TEST_F(BadCounts, AreTakenOutAndTheReportIsNoLongerComplete) {
  EXPECT_THAT(Reasons({{a, c, 2, 0, 60}}), IsEmpty());
  EXPECT_TRUE(report.complete);
  EXPECT_THAT(Reasons({{a, b, -1, 0, 60}, {a, c, 2, 0, 60}, {a, c, 1, 60, 60}}),
              ElementsAre(HasSubstr("0 vehicles:"), HasSubstr("2 end:")));
  ASSERT_EQ(report.counts.size(), 1);
  EXPECT_EQ(report.counts[0].vehicles, 2);
  EXPECT_FALSE(report.complete);
}

TEST_F(BadCounts, IncludeAnnouncementsThatTheRoadsCannotCarry) {
  EXPECT_THAT(Reasons({{a, c, 2 * hourly, 0, kHour}}), IsEmpty());
  EXPECT_THAT(Reasons({{a, c, 2 * hourly, 0, kHour}, {a, b, 2 * hourly, 0, kHour}}),
              ElementsAre(HasSubstr("announced from zone A")));
  EXPECT_THAT(Reasons({{a, c, 2 * hourly, 0, kHour}, {b, c, 2 * hourly, 0, kHour}}),
              ElementsAre(HasSubstr("announced to zone C")));
  EXPECT_THAT(Reasons({{a, c, 30000, 0, kHour}}), ElementsAre(HasSubstr("20000 an hour")));
  EXPECT_THAT(Reasons({{a, c, 30000, 0, kHour}}, /*now=*/kHour), IsEmpty());
}

}  // namespace
}  // namespace rollway::testing
