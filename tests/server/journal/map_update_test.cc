#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <string>
#include <vector>

#include "centre.h"
#include "server/engine/map_update_preview.h"
#include "tests/support/ascii_map.h"
#include "tests/support/scratch_folder.h"

namespace rollway::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

//   A-->B-->C   A vehicle has been sent each way, 11 were counted, and then BC was closed. Half of
//       |   |   that is in the snapshot, and half in the journal.
//       D---E
class EditedMap : public ::testing::Test {
 protected:
  EditedMap() {
    town.demand[0].vehicles = 100;
    Centre centre(town, folder.path());
    history_id = centre->history_id();
    EXPECT_EQ(Way(centre, "direct"), "A B C");
    centre.AdvanceTo(600);
    EXPECT_TRUE(centre.Count(11, 0, 300).ok());
    centre.Close("BC").value();
    EXPECT_EQ(Way(centre, "round"), "A B D E C");
  }

  void Rebuild(const NetworkSpec& spec) {
    town.network = std::make_shared<Network>(Network::Build(spec).value());
    town.demand[0].origin = town.network->FindZone("A");
    town.demand[0].destination = town.network->FindZone("C");
  }

  std::string Way(Centre& centre, const std::string& id) const {
    return NodeNames(*town.network, centre->Assign({{centre.TripOf(id)}}).assignments[0]->links);
  }
  static bool Remembers(Centre& centre, const std::string& id) {
    return centre->Assign({{centre.TripOf(id)}}).assignments[0]->repeated;
  }
  std::vector<std::string> Closed(Centre& centre) const {
    const IncidentList list = centre->Incidents();
    std::vector<std::string> ids;
    for (const LinkId link : list.incidents.at(0).links)
      ids.push_back(town.network->links()[link].id);
    return ids;
  }
  static double Counted(Centre& centre, Seconds start) {
    centre.AdvanceTo(centre->Now());
    const Forecast forecast = centre.forecaster->Predict(start, start + 300, centre->Now());
    double vehicles = 0;
    for (const DemandRow& row : forecast.rows) vehicles += row.vehicles;
    return vehicles;
  }
  MapUpdate Preview() const {
    const SerialExecutor executor;
    return PreviewMapUpdate(ReadState(folder.path()).value(), town, Router(*town.network, executor))
        .value();
  }

  Scenario town = ForkedTown();
  const ScratchFolder folder;
  NetworkSpec spec = town.network->spec();
  std::string history_id;
};

TEST_F(EditedMap, AnotherOrderWithARoadAddedKeepsAll) {
  Link added = spec.links[town.network->FindLink("AB")];
  added.id = "BA";
  std::swap(added.tail, added.head);
  spec.links.Add(added);
  std::ranges::reverse(spec.links);
  std::ranges::reverse(spec.zones);
  Rebuild(spec);
  const MapUpdate update = Preview();
  EXPECT_TRUE(update.edits.empty() && update.unplaced.empty());
  EXPECT_EQ(update.dropped, "");

  Centre centre(town, folder.path());
  EXPECT_EQ(centre->Stages().size(), 3) << "the stored plan serves, with no solve first";
  EXPECT_EQ(centre->guidance()->plans.size(), 1);
  EXPECT_THAT(Closed(centre), ElementsAre("BC"));
  EXPECT_TRUE(Remembers(centre, "round"));
  EXPECT_EQ(Way(centre, "direct"), "A B D E C");
  EXPECT_EQ(Counted(centre, 0), 11);
  EXPECT_EQ(centre.Alarms(), "");
  EXPECT_THAT(centre->history_id(), ::testing::StartsWith(history_id + "-"));
}

TEST_F(EditedMap, ARoadRemovedUnderAClosureIsReportedAndClosedAgainWhenItReturns) {
  const Scenario before = town;
  std::erase_if(spec.links, [](const Link& link) { return link.id == "BC"; });
  Rebuild(spec);
  const MapUpdate update = Preview();
  EXPECT_THAT(update.edits, ElementsAre(R"(links removed: "BC")"));
  EXPECT_THAT(update.unplaced, ElementsAre(HasSubstr(R"(the closure "BC" names "BC")")));
  EXPECT_EQ(update.dropped, "trips: 1");
  {
    Centre centre(town, folder.path());
    EXPECT_EQ(centre.Alarms(), "state_dropped incident_unplaced");
    EXPECT_THAT(centre->Incidents().incidents.at(0).missing_links, ElementsAre("BC"));
    EXPECT_TRUE(Remembers(centre, "round"));
    centre.AdvanceTo(1200);
  }
  EXPECT_EQ(Centre(town, folder.path()).Alarms(), "state_dropped incident_unplaced");
  town = before;
  Centre centre(town, folder.path());
  EXPECT_THAT(Closed(centre), ElementsAre("BC"));
  EXPECT_EQ(Way(centre, "new"), "A B D E C");
}

TEST_F(EditedMap, SplitLinksCarryTheirClosuresAndPaths) {
  AsciiMap map("A");
  map.spec() = spec;
  Rebuild(map.Cut(2500).spec());
  EXPECT_THAT(Preview().edits, ElementsAre(HasSubstr(R"("BC" by "BC" + "BC.1")")));
  Centre centre(town, folder.path());
  EXPECT_THAT(Closed(centre), ElementsAre("BC", "BC.1"));
  EXPECT_TRUE(Remembers(centre, "round"));
  EXPECT_EQ(Way(centre, "round"), "A B D E C");
  EXPECT_EQ(Counted(centre, 0), 11);
  EXPECT_EQ(centre.Alarms(), "");
}

TEST_F(EditedMap, AClosedTurnFollowsItsLinksAndIsReportedWhileItIsGone) {
  const auto turn = [&](const char* from, const char* to) {
    return TurnEnds{town.network->FindLink(from), town.network->FindLink(to)};
  };
  const auto parade = [](Centre& centre) { return centre->Incidents().incidents.at(0); };
  ASSERT_TRUE(Centre(town, folder.path())
                  ->ReportIncident({.id = "parade", .closed_turns = {turn("AB", "BD")}})
                  .ok());

  NetworkSpec banned = spec;
  banned.links[turn("AB", "BD").from].only_listed_turns = true;
  Rebuild(banned);
  EXPECT_THAT(Preview().unplaced,
              ElementsAre(HasSubstr(R"(the closure "parade" names the turn from "AB" to "BD")")));
  {
    Centre centre(town, folder.path());
    EXPECT_THAT(centre.Alarms(), HasSubstr("incident_unplaced"));
    EXPECT_THAT(parade(centre).closed_turns, ::testing::IsEmpty());
    EXPECT_THAT(parade(centre).missing_turns, ElementsAre(::testing::Pair("AB", "BD")));
  }
  Rebuild(spec);
  {
    Centre centre(town, folder.path());
    EXPECT_THAT(parade(centre).closed_turns, ElementsAre(turn("AB", "BD")));
  }
  AsciiMap map("A");
  map.spec() = spec;
  Rebuild(map.Cut(2500).spec());
  Centre centre(town, folder.path());
  EXPECT_THAT(parade(centre).closed_turns, ElementsAre(turn("AB.1", "BD")));
  EXPECT_TRUE(absl::IsFailedPrecondition(centre->PathsFor(centre.TripOf("")).status()));
}

TEST_F(EditedMap, AnotherStartKeepsEveryMoment) {
  const Calendar first = town.calendar;
  // The second is no multiple of an interval, so the stored plan is of no use.
  for (const Seconds earlier : {kHour, kHour + 7}) {
    town.calendar.start = first.ToTime(-earlier);
    Centre centre(town, folder.path());
    EXPECT_EQ(centre->Now(), earlier + 600);
    EXPECT_EQ(centre->Incidents().incidents.at(0).start, earlier + 600);
    EXPECT_TRUE(Remembers(centre, "round"));
    EXPECT_NEAR(Counted(centre, earlier), 11, 0.01);
    EXPECT_EQ(centre.Alarms(), "");
  }
}

TEST_F(EditedMap, ANameAloneTellsClientsToFetchTheNetworkAgain) {
  EXPECT_EQ(Centre(town, folder.path())->history_id(), history_id);
  spec.links[LinkId(0)].name = "High Street";
  Rebuild(spec);
  const std::string renamed = Centre(town, folder.path())->history_id();
  EXPECT_NE(renamed, history_id);
  Centre(town, folder.path()).AdvanceTo(900);
  EXPECT_EQ(Centre(town, folder.path())->history_id(), renamed);
}

// PS drivers' paths came from the equilibrium on the old roads.
TEST_F(EditedMap, HabitsAreLearnedAnewAfterAnEditOfTheTurns) {
  const auto habit = [&] {
    Centre centre(town, folder.path());
    centre->ClearIncident("BC").value();
    centre.AdvanceTo(centre->Now() + 300);
    const DemandRow& usual = town.demand[0];
    const auto choices = centre->habits()->Choices(usual.origin, usual.destination, 900);
    return NodeNames(*town.network, choices.at(0).path.links());
  };
  EXPECT_EQ(habit(), "A B C");
  spec.movements.push_back(
      {town.network->FindLink("AB"), town.network->FindLink("BC"), 0, 0, kHour});
  Rebuild(spec);
  EXPECT_EQ(habit(), "A B D E C");
}

TEST_F(EditedMap, PathsThatANewBanForbidsAreDropped) {
  const LinkId ab = town.network->FindLink("AB");
  spec.links[ab].only_listed_turns = true;
  spec.movements.push_back({ab, town.network->FindLink("BD")});
  Rebuild(spec);
  Centre centre(town, folder.path());
  centre->ClearIncident("BC").value();
  EXPECT_EQ(Way(centre, "direct"), "A B D E C");
  EXPECT_THAT(centre->Status().alarms.at(0).message, HasSubstr("trips: 1"));
}

}  // namespace
}  // namespace rollway::testing
