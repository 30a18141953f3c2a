#include "core/validation/suspected_incidents.h"

#include <gtest/gtest.h>

#include "tests/support/ascii_map.h"
#include "tests/support/scratch_folder.h"

namespace rollway {
namespace {

TEST(SuspectedIncidents, EachIsListedOnceFromItsRaisingToItsEnd) {
  const Network network = testing::AsciiMap("A->B->C").Build();
  const Calendar calendar{absl::FromCivil(absl::CivilDay(2024, 5, 6), absl::UTCTimeZone())};
  const SuspectedIncident first{network.FindLink("BC"), 60};
  SuspicionLog log;
  log.Note({.suspects = {first}}, calendar, 300);
  log.Note({.suspects = {first}}, calendar, 600);
  log.Note({}, calendar, 900);
  log.Note({.suspects = {{first.link, 1000}}}, calendar, 1200);

  const SuspicionList list{network, 4, log.all()};
  EXPECT_EQ(list.Summary(), "Suspected incidents: 2, or 0.5 a day.");
  testing::ScratchFolder folder;
  ASSERT_TRUE(list.WriteCsv(folder.path() / "list.csv").ok());
  EXPECT_EQ(folder.Read("list.csv"),
            "link_id,from,raised,until\n"
            "BC,2024-05-06T00:01:00,2024-05-06T00:05:00,2024-05-06T00:15:00\n"
            "BC,2024-05-06T00:16:40,2024-05-06T00:20:00,\n");
}

}  // namespace
}  // namespace rollway
