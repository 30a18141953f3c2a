#include <gmock/gmock.h>
#include <google/protobuf/empty.pb.h>

#include <bit>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "centre.h"
#include "core/base/random.h"
#include "core/horizon/planner.h"
#include "forecast_adapters/factory.h"
#include "server/replay/day_from_journal.h"
#include "tests/support/ascii_map.h"
#include "tests/support/random_city.h"
#include "tests/support/scratch_folder.h"
#include "tests/support/usual_model.h"

namespace rollway::testing {
namespace {

class Digest {
 public:
  template <class... Values>
  void Add(Values... values) {
    hash_ = HashKeys(hash_, std::bit_cast<uint64_t>(static_cast<double>(values))...);
  }
  void AddLinks(std::span<const LinkId> links) {
    for (const LinkId link : links) Add(link.value());
  }
  void AddAssessment(const TrackingReport& tracking_report) {
    Add(tracking_report.demand_factor, tracking_report.suspects.size());
    for (const auto& [detector, capacity, added, missing_lanes] : tracking_report.detectors) {
      Add(detector.fault.has_value(), detector.fault_since, capacity, added, missing_lanes);
    }
    for (const PredictionScore& score : tracking_report.scores) Add(score.samples, score.rmsn);
    for (const auto& [key, sums] : tracking_report.horizon_scores) {
      Add(key.ahead, sums.counts, sums.times, sums.jams, sums.in_range);
      for (const Estimate each : kEstimates) Add(sums.squared_errors[each], sums.time_errors[each]);
    }
    Add(tracking_report.lost.size());
  }
  void AddPlan(const Plan& plan) {
    Add(plan.revision, plan.stage, plan.start, plan.end, plan.marginal_weight);
    for (const PlannedPath& path : plan.paths) {
      Add(static_cast<int>(path.user_class), path.interval, path.vehicles);
      AddLinks(path.path.links());
    }
    for (const float vehicles : plan.forecast) Add(vehicles);
    for (const TimeProfile* profile : {&plan.delays, &plan.marginal_delays}) {
      for (uint32_t queue = 0; queue < profile->queues(); ++queue) {
        Add(profile->At(QueueId(queue), plan.start + 100));
      }
    }
    for (const float time : plan.current.back().link) Add(time);
    for (const LinkState& state : plan.link_states.front()) Add(state.flow, state.queue);
    for (const LinkState& state : plan.link_states.back()) Add(state.flow, state.travel_time);
    Add(plan.predicted_until.value_or(0), plan.ranges.paths.above.back());
  }
  uint64_t value() const { return hash_; }

 private:
  uint64_t hash_ = 0;
};

Scenario RandomScenario(uint64_t seed) {
  Scenario scenario{.seed = seed, .network = std::make_shared<Network>(RandomNetwork(seed))};
  const size_t zones = scenario.network->zones().size();
  for (size_t i = 0; i < 2 * zones; ++i) {
    scenario.demand.push_back(
        {ZoneId(i % zones), ZoneId(HashKeys(seed, i) % zones), 2500.0 / zones, 0, kHour});
  }
  scenario.incidents = RandomIncidents(*scenario.network, seed);
  scenario.horizon.stage = 15 * kMinute;
  scenario.solver.max_iterations = 3;
  return scenario;
}

// Among the detectors, one is stuck, one withheld, one sees its link jam, and one is hourly.
DetectorReport RandomMeasurements(const Network& network, int step, Seconds now) {
  DetectorReport report;
  for (uint32_t i = 0; i < 12; ++i) {
    const LinkId link(i * network.links().size() / 12);
    const double luck = Uniform(step, Purpose("measured"), i);
    const bool jammed = i == 2 && step > 9;
    const double vehicles = i == 0 ? 30 : jammed ? 2 * luck : 40 + (20 * luck);
    report.readings.push_back({link, now - 170, now, vehicles,
                               i == 0   ? 9
                               : jammed ? 1
                                        : 10 + luck,
                               i == 1});
    DetectorReading& reading = report.readings.back();
    if (i == 3) reading = {link, now - kHour, now, 20 * vehicles};
    if (i > 8) {
      reading = {.link = link,
                 .start = now - 170,
                 .end = now,
                 .vehicles = vehicles / 2,
                 .occupancy = luck / 4,
                 .heavy_vehicles = 2,
                 .detector = "loop",
                 .lane = 1};
      for (int lane = 2; lane <= network.links()[link].lanes; ++lane) {
        report.readings.push_back(DetectorReading(report.readings.back()));
        report.readings.back().lane = lane;
      }
    }
    report.probes.push_back({link,
                             {},
                             now - (i * kMinute),
                             1 + (network.links()[link].free_flow_time * (1 + (i * luck))),
                             5});
  }
  return report;
}

// Feeds and gateways, who do the same in every run. Returns a digest of all that they are told.
uint64_t Drive(Centre& centre, int step, Seconds by) {
  const Network& network = *centre.scenario.network;
  auto below = [&, draws = 0](size_t count) mutable { return HashKeys(step, ++draws) % count; };
  const Seconds now = centre->Now();
  Digest digest;

  CountReport report{.complete = below(6) == 0};
  std::vector<Trip> trips;
  for (size_t i = 0; i < 30; ++i) {
    const DemandRow& usual = centre.scenario.demand[below(centre.scenario.demand.size())];
    const Seconds end = now - (kMinute * below(12));
    const ZoneId to = i % 9 == 0 ? ZoneId(below(network.zones().size())) : usual.destination;
    report.counts.push_back({usual.origin, to, 1.0 * below(i == 1 ? 150 : 20), end - 300, end});
    if (i % 4 == 0) report.counts.back().user_class = kUserClasses[below(4)];
    trips.push_back({std::to_string((20 * step) + i),
                     {.origin = usual.origin, .destination = to},
                     kUserClasses[below(4)],
                     now + below(100)});
  }
  trips.insert(trips.end(), 40, centre.TripOf("", kUserClasses[step % 4]));
  EXPECT_TRUE(centre->ReportCounts(report).value().empty());

  if (centre.scenario.seed == 2) {
    digest.Add(centre->ReportDetectors(RandomMeasurements(network, step, now)).value().size());
  }

  const Assignments answers = centre->Assign(trips);
  std::vector<VehicleUpdate> updates;
  std::vector<AssignedTrip> reported;
  for (size_t i = 0; i < trips.size(); ++i) {
    const auto& answer = answers.assignments[i];
    if (!answer.ok() || answer->links.empty()) continue;
    digest.Add(static_cast<int>(answer->basis), answer->travel_time, answer->repeated);
    if (answer->range) digest.Add(answer->range->low, answer->range->high);
    digest.AddLinks(answer->links);
    if (i % 5 == 0) updates.push_back({trips[i].vehicle_id, now, {answer->links.back()}, i == 5});
    if (i % 7 != 0) continue;
    reported.push_back({trips[i], answer->links});
    reported.back().trip.vehicle_id += " by a gateway";
  }
  digest.Add(centre->UpdateVehicles(updates).value().size());
  digest.Add(centre->ReportAssignments(reported).value().size());
  if (step % 5 == 1) centre.Close(network.links()[LinkId(HashKeys(step) % 20)].id).value();
  if (step % 5 == 3) {
    centre->ClearIncident(network.links()[LinkId(HashKeys(step - 2) % 20)].id).value();
  }
  if (step % 4 != 1) centre.AdvanceTo(now + by);

  digest.Add(centre->Now(), centre->Status().next_solve, centre->guidance()->revision,
             centre->Incidents().incidents.size(), centre->IncidentChanges("", 1000).size());
  for (const auto& plan : centre->guidance()->plans) digest.AddPlan(*plan);
  for (const Stage& stage : centre->Stages()) digest.Add(stage.carried_over, stage.total_time);
  for (const Reroute& reroute : centre->Reroutes(0, UINT64_MAX)) digest.AddLinks(reroute.links);
  if (centre.scenario.seed == 2 && centre->Stages().back().solve_started > now) {
    digest.AddAssessment(*centre->Status().tracking_report);
  }
  return digest.value();
}

// An hour in short steps, hours in which counts settle into history, and that hour a day later.
TEST(Restart, GoesOnExactlyAsAnUnbrokenRun) {
  for (const uint64_t seed : {1, 2}) {
    const Scenario scenario = RandomScenario(seed);
    const ScratchFolder folder;
    Centre unbroken(scenario);
    for (int step = 0; step < (seed == 1 ? 56 : 30); ++step) {
      const Seconds by = step == 44 ? kDay - unbroken->Now() : step > 28 && step < 44 ? 1000 : 170;
      Centre restarted(scenario, folder.path());
      ASSERT_EQ(restarted.started, absl::OkStatus());
      ASSERT_EQ(Drive(restarted, step, by), Drive(unbroken, step, by)) << seed << ", " << step;
      ASSERT_THAT(restarted.Alarms(), ::testing::AnyOf("", seed == 1 ? "" : unbroken.Alarms()));
    }
  }
}

TEST(Restart, GoesOnExactlyWithALearnedModel) {
  Scenario scenario = RandomScenario(2);
  scenario.learned = RandomModel(*scenario.network, 2);
  const ScratchFolder folder;
  Centre unbroken(scenario);
  for (int step = 0; step < 20; ++step) {
    Centre restarted(scenario, folder.path());
    ASSERT_EQ(restarted.started, absl::OkStatus());
    ASSERT_EQ(Drive(restarted, step, 170), Drive(unbroken, step, 170)) << step;
  }
}

class Restarts : public ::testing::Test {
 protected:
  std::string Way(Centre& centre, const std::string& id = "") const {
    return NodeNames(*town.network, centre->Assign({{centre.TripOf(id)}}).assignments[0]->links);
  }
  static double Expected(Centre& centre, Seconds from) {
    double vehicles = 0;
    for (const DemandRow& row : centre.forecaster->Predict(from, from + 600, from).rows) {
      vehicles += row.vehicles;
    }
    return vehicles;
  }

  Scenario town = ForkedTown();
  const ScratchFolder folder;
};

TEST_F(Restarts, TheFirstAnswerAvoidsAClosureAndNeedsNoSolve) {
  std::string history_id;
  {
    Centre centre(town, folder.path());
    history_id = centre->history_id();
    EXPECT_EQ(centre.Close("BC", "night shift").value(), 2);
  }
  Centre centre(town, folder.path());
  EXPECT_EQ(Way(centre), "A B D E C");
  EXPECT_EQ(centre->Stages().size(), 1);
  EXPECT_EQ(centre->guidance()->revision, 2);
  EXPECT_EQ(centre->history_id(), history_id);
  EXPECT_EQ(centre->IncidentChanges("BC", 9).at(0).by, "night shift");
}

TEST_F(Restarts, ManyIncidentsChangeUnderOneRevision) {
  {
    Centre centre(town, folder.path());
    centre.Close("BD").value();
    const SupplyChange works{.id = "works", .links = {LinkId(0)}, .remaining_capacity = 0.5};
    const IncidentRequest request{
        .reports = {{works}, {}}, .clears = {"BD", "unknown"}, .one_error_fails_all = false};
    const auto rejections = centre->ChangeIncidents(request).value().rejections;
    ASSERT_EQ(rejections.size(), 2);
    EXPECT_EQ(rejections[0].index, 1);
    EXPECT_EQ(rejections[1].index, 3);
  }
  Centre centre(town, folder.path());
  EXPECT_EQ(centre->Incidents().revision, 3);
  ASSERT_EQ(centre->Incidents().incidents.size(), 1);
  EXPECT_EQ(centre->Incidents().incidents[0].id, "works");
  EXPECT_EQ(centre->IncidentChanges("", 9).size(), 3);
}

TEST_F(Restarts, EditsOfTheScenariosIncidentsTakeEffectAndClearedOnesStayCleared) {
  const auto works = [](const char* id, double share) {
    return SupplyChange{.id = id, .links = {LinkId(0)}, .remaining_capacity = share};
  };
  town.incidents = {works("cleared", 0.9), works("edited", 0.9), works("removed", 0.9)};
  Centre(town, folder.path())->ClearIncident("cleared").value();
  town.incidents = {works("cleared", 0.9), works("edited", 0.8), works("added", 0.9)};
  Centre centre(town, folder.path());
  EXPECT_EQ(centre->Incidents().incidents, (std::vector{town.incidents[2], town.incidents[1]}));
  EXPECT_GT(centre->Incidents().revision, 3);
}

// One day of twice the usual 500 in ten minutes weighs as much as the scenario does.
TEST_F(Restarts, HistoryOutlastsAnotherRollPeriodAndNewPairs) {
  town.forecast.adapter = "history";
  {
    Centre centre(town, folder.path());
    centre.AdvanceTo(kHour);
    for (Seconds start = 0; start < kHour; start += 300) {
      ASSERT_TRUE(centre.Count(500, start, start + 300).ok());
    }
    centre.AdvanceTo(4 * kHour);
  }
  town.horizon.roll = 10 * kMinute;
  town.demand.push_back({town.demand[0].origin, town.network->FindZone("B"), 60, 0, kHour});
  Centre centre(town, folder.path());
  centre.AdvanceTo(4 * kHour);
  EXPECT_EQ(centre.Alarms(), "");
  EXPECT_NEAR(Expected(centre, kDay + 1200), 750 + 10, 1);
}

TEST_F(Restarts, AnAnnouncementStillGetsItsSolve) {
  ASSERT_TRUE(Centre(town, folder.path()).Count(400, 600, 900).ok());
  for (int life = 0; life < 2; ++life) {
    Centre centre(town, folder.path());
    centre.AdvanceTo(0);
    EXPECT_EQ(centre->Stages().size(), 2);
  }
}

TEST_F(Restarts, AlarmsAndTheAgeOfTheCountsAreAsTheyWere) {
  const auto describe = [](Centre& centre) {
    const EngineStatus status = centre->Status();
    std::string text = absl::StrCat("counted at ", status.counted_at.value_or(-1));
    for (const Alarm& alarm : status.alarms)
      absl::StrAppend(&text, "; ", alarm.kind, " since ", alarm.since);
    return text;
  };
  std::string before;
  {
    Centre centre(town, folder.path());
    centre.AdvanceTo(300);
    ASSERT_TRUE(centre.Count(250, 0, 300).ok());
    centre.AdvanceTo(45 * kMinute);
    before = describe(centre);
    ASSERT_THAT(before, ::testing::StartsWith("counted at 300; feed_silent"));
  }
  Centre centre(town, folder.path());
  EXPECT_EQ(describe(centre), before);
  centre.AdvanceTo(55 * kMinute);
  EXPECT_EQ(describe(centre), before);
}

// Parsed as any message, all its fields are unknown and keep their bytes.
bool Mentions(const std::string& body, const std::string& text) {
  google::protobuf::Empty message;
  EXPECT_TRUE(Decode(body, message));
  return message.SerializeAsString().find(text) != std::string::npos;
}

TEST_F(Restarts, VehicleIdsAndOldEntriesExpire) {
  Centre centre(town, {.folder = folder.path(), .retain = 3 * kHour});
  const auto holds = [&](const std::string& text) {
    const StoredState state = ReadState(folder.path()).value();
    bool found = false;
    for (const JournalEntry& entry : state.entries) found |= Mentions(entry.body, text);
    for (const auto& part : state.snapshot.parts) found |= Mentions(*part.second.body, text);
    for (const auto& file : FilesIn(folder.path())) found |= file.second.find(text) != SIZE_MAX;
    return found;
  };
  const auto counts = [&] {
    return std::ranges::count(ReadState(folder.path())->entries, true, &JournalEntry::lasts);
  };
  Way(centre, "plate-4711");
  ASSERT_TRUE(centre.Count(10, 0, 60).ok());
  EXPECT_TRUE(holds("plate-4711"));
  centre.AdvanceTo(kHour);
  EXPECT_TRUE(holds("plate-4711"));
  centre.AdvanceTo(90 * kMinute);
  EXPECT_FALSE(holds("plate-4711"));
  EXPECT_EQ(counts(), 1);
  centre.AdvanceTo(190 * kMinute);
  EXPECT_EQ(counts(), 0);
}

TEST_F(Restarts, ARecordedDayHasItsCountsAndEachVersionOfAnIncident) {
  Centre centre(town, folder.path());
  SupplyChange crash{.id = "crash", .links = {LinkId(0)}, .start = 900, .remaining_capacity = 0.2};
  centre.AdvanceTo(1000);
  centre->ReportIncident(crash).value();
  centre.AdvanceTo(1500);
  crash.remaining_capacity = 0.6;
  centre->ReportIncident(crash).value();
  centre.AdvanceTo(1800);
  ASSERT_TRUE(centre.Count(9, 600, 900).ok());
  ASSERT_TRUE(centre.Count(2000, 600, 900).ok());
  ASSERT_TRUE(centre.Count(100, 1500, 1800).ok());
  centre->ClearIncident("crash").value();

  const RecordedDay day = RecordedDayOf(ReadState(folder.path()).value(), town, {}, {}).value();
  const auto total = [](const Scenario& scenario) {
    double vehicles = 0;
    for (const DemandRow& row : scenario.demand) vehicles += row.vehicles;
    return vehicles;
  };
  EXPECT_EQ(day.recorded.calendar.start, town.calendar.ToTime(600));
  EXPECT_NEAR(total(day.usual), 1000, 0.01);
  EXPECT_NEAR(total(day.recorded), 2000 + 500 + 100, 0.01);
  std::vector<std::vector<double>> versions;
  versions.reserve(day.recorded.incidents.size());
  for (const SupplyChange& each : day.recorded.incidents) {
    versions.push_back({each.start, each.end, *each.remaining_capacity});
  }
  EXPECT_EQ(versions, (std::vector<std::vector<double>>{{300, 900, 0.2}, {900, 1200, 0.6}}));
}

// Release d52e9c1 wrote the fixture over a day and a half hour of ForkedTown. It took 300 vehicles
// every five minutes of each morning, and measurements on the second. BC was closed and cleared,
// and then DB closed. One vehicle is in its snapshot, and one only in its journal.
TEST_F(Restarts, Format2OpensWhole) {
  std::filesystem::copy("tests/server/journal/fixtures/format-2", folder.path());
  Centre(town, folder.path()).AdvanceTo(kDay + 1800);
  Centre centre(town, folder.path());
  ASSERT_EQ(centre.started, absl::OkStatus());
  EXPECT_EQ(centre->Now(), kDay + 1800);
  EXPECT_EQ(centre->Stages().size(), 297);  // The first, 294 boundaries, a closure, the upgrade.
  ASSERT_EQ(centre->Incidents().incidents.size(), 1);
  EXPECT_EQ(centre->Incidents().incidents[0].id, "DB");
  const std::vector<IncidentChange> changes = centre->IncidentChanges("BC", 9);
  ASSERT_EQ(changes.size(), 2);
  EXPECT_EQ(changes[0].what, IncidentChange::Kind::kCleared);
  EXPECT_EQ(changes[1].by, "night shift");
  const Assignments again = centre->Assign({{centre.TripOf("saved"), centre.TripOf("journalled")}});
  EXPECT_TRUE(again.assignments[0]->repeated && again.assignments[1]->repeated);
  EXPECT_EQ(NodeNames(*town.network, again.assignments[0]->links), "A B D E C");

  centre.AdvanceTo(centre->Now());
  EXPECT_EQ(centre.Alarms(), "");
  EXPECT_EQ(centre->Status().tracking_report->detectors.size(), 1);
  // A vehicle a second was counted, and the way round takes 750 s.
  EXPECT_GT(centre->Stages().back().carried_over, 700);
  EXPECT_NEAR(centre.forecaster->Predict(kDay + 1500, kDay + 1800, kDay + 1800).rows.at(0).vehicles,
              300, 0.01);
}

}  // namespace
}  // namespace rollway::testing
