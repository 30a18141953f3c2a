#pragma once

#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "forecast_adapters/factory.h"
#include "server/engine/engine.h"
#include "server/replay/replay.h"
#include "simulator/simulator.h"
#include "simulator/tbb_executor.h"
#include "tests/support/ascii_map.h"

namespace rollway::testing {

// A clock that the test moves, and on which solves take time.
class SteppedClock final : public Clock {
 public:
  Seconds Now() const override { return now; }
  double rate() const override { return 1; }

  std::atomic<Seconds> now = 0;
};

// An engine with all its real parts, for UE drivers. The way from A to C takes 10 minutes by BC,
// which carries 1,800 veh/h, or 15 minutes round by D and E.
class TestCity : public ::testing::Test, private Loader {
 protected:
  static constexpr std::string_view kDirect = "A B C";
  static constexpr std::string_view kRound = "A B D E C";

  TestCity() {
    spdlog::set_level(spdlog::level::off);
    scenario.shares = {};
    scenario.shares[UserClass::kUe] = 1;
    scenario.forecast.adapter = "history";
  }

  static Network Roads() {
    AsciiMap map(R"(
        A-->B-->C
            |   |
            D---E )");
    map.Road("AB", 5 * kMinute, 7200).Road("BC", 5 * kMinute, 1800);
    map.Road("BD", 200, 3600).Road("DE", 200, 3600).Road("EC", 200, 3600);
    return map.Build();
  }

  void Usual(double per_hour, Seconds until = kHour) {
    scenario.demand = {{a, c, per_hour * until / kHour, 0, until}};
  }

  void Start(Clock* clock = nullptr) {
    forecaster = MakeForecaster(scenario).value();
    engine.emplace(EngineParts{scenario, router, executor, *this, *forecaster,
                               clock != nullptr ? *clock : manual});
    ASSERT_EQ(engine->Start(), absl::OkStatus());
  }

  void AdvanceTo(Seconds time) {
    ASSERT_EQ(engine->AdvanceClock(time - engine->Now()).value(), time);
  }

  ReplayResult Day(Policy policy, size_t threads = 1) {
    const TbbExecutor arena(threads);
    Simulator loader(router, arena, {});
    const SolverTools tools{router, loader, arena};
    const auto own = MakeForecaster(scenario).value();
    return Replay(scenario, tools, LearnHabitualPaths(scenario, tools),
                  {policy, own.get(), true, true})
        .value();
  }

  SupplyChange Cut(const std::string& link, double share, Seconds start = 0, Seconds end = kNever) {
    return {.id = link,
            .links = {network.FindLink(link)},
            .start = start,
            .end = end,
            .remaining_capacity = share};
  }
  void Close(const std::string& link) {
    ASSERT_TRUE(engine->ReportIncident(Cut(link, 0), false).ok());
  }

  Trip TripOf(std::string id = "") {
    return {std::move(id), {.origin = a, .destination = c}, UserClass::kUe, engine->Now()};
  }
  std::string Assign(std::string id = "") {
    return NodeNames(network,
                     engine->Assign({{TripOf(std::move(id))}}).assignments[0].value().links);
  }

  Stage Latest() { return engine->Stages().back(); }
  std::vector<std::string> Alarms() {
    std::vector<std::string> kinds;
    for (const Alarm& alarm : engine->Status().alarms) {
      if (!alarm.kind.starts_with("feed")) kinds.push_back(alarm.kind);
    }
    return kinds;
  }

  Scenario scenario{.network = std::make_shared<Network>(Roads())};
  const Network& network = *scenario.network;
  const ZoneId a = network.FindZone("A");
  const ZoneId c = network.FindZone("C");
  const SerialExecutor executor;
  const Router router{network, executor};
  Simulator simulator{router, executor, {}};
  // Called before each of the solver's simulations.
  std::function<void(const LoadRequest&)> on_iteration;
  std::unique_ptr<Forecaster> forecaster;
  ManualClock manual;
  SteppedClock stepped;
  std::optional<Engine> engine;

 private:
  LoadResult Load(const LoadRequest& request) override {
    if (on_iteration && request.delays) on_iteration(request);
    return simulator.Load(request);
  }
};

}  // namespace rollway::testing
