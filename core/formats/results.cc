#include "core/formats/results.h"

#include <algorithm>
#include <system_error>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/json.h"
#include "core/formats/output.h"
#include "core/formats/result_tables.h"

namespace rollway {
namespace {

struct Tally {
  uint64_t loaded = 0;
  uint64_t arrived = 0;
  Seconds time = 0;

  double hours() const { return time / kHour; }
  std::optional<Seconds> mean() const {
    return loaded > 0 ? std::optional(time / static_cast<double>(loaded)) : std::nullopt;
  }
};

struct Tallies {
  Tally all;
  PerClass<Tally> by_class;
};

Tallies CountTrips(const RunResults& results) {
  Tallies tallies;
  for (size_t i = 0; i < results.vehicles.size(); ++i) {
    const Vehicle& vehicle = results.vehicles[i];
    const bool arrived = results.arrivals[i] != kNever;
    const Seconds end = arrived ? results.arrivals[i] : std::max(results.end, vehicle.depart);
    for (Tally* tally : {&tallies.all, &tallies.by_class[vehicle.user_class]}) {
      ++tally->loaded;
      tally->arrived += arrived ? 1 : 0;
      tally->time += end - vehicle.depart;
    }
  }
  return tallies;
}

Json GapJson(const Gap& gap) {
  if (!gap.ue && !gap.so) return std::optional<double>();
  return Json::Object({{"ue", gap.ue}, {"so", gap.so}, {"sampled", Json::Boolean(gap.sampled)}});
}

Json ClassesJson(const PerClass<Tally>& tallies) {
  Json::Members classes;
  for (const UserClass user_class : kUserClasses) {
    const Tally& tally = tallies[user_class];
    classes.emplace_back(Name(user_class), Json::Object({{"vehicles", tally.loaded},
                                                         {"arrived", tally.arrived},
                                                         {"vehicle_hours", tally.hours()},
                                                         {"mean_trip_s", tally.mean()}}));
  }
  return Json::Object(classes);
}

Json StagesJson(const std::vector<Stage>& stages) {
  std::vector<Json> items;
  items.reserve(stages.size());
  for (const Stage& stage : stages) {
    items.push_back(Json::Object({{"start_s", stage.start},
                                  {"solve_seconds", stage.solve_seconds},
                                  {"iterations", stage.iterations},
                                  {"gap", GapJson(stage.gap)},
                                  {"carried_over", stage.carried_over},
                                  {"rerouted", stage.rerouted}}));
  }
  return Json::Array(items);
}

Json SummaryJson(const RunResults& results) {
  const auto [all, by_class] = CountTrips(results);
  const bool solved = !results.iterations.empty();
  Json::Members summary(results.labels.begin(), results.labels.end());
  summary.insert(
      summary.end(),
      {{"vehicles",
        Json::Object({{"demanded", all.loaded + results.unroutable + results.intrazonal},
                      {"loaded", all.loaded},
                      {"arrived", all.arrived},
                      {"unfinished", all.loaded - all.arrived},
                      {"unroutable", results.unroutable},
                      {"intrazonal", results.intrazonal}})},
       {"vehicle_hours", all.hours()},
       {"mean_trip_s", all.mean()},
       {"by_class", ClassesJson(by_class)},
       {"iterations", results.iterations.size()},
       {"gap", GapJson(results.gap)},
       {"overflow_moves", results.overflow_moves},
       {"link_traversals", results.link_traversals},
       {"seconds",
        Json::Object({{"read", results.read_seconds},
                      {"load", solved ? std::optional(results.load_seconds) : std::nullopt},
                      {"route", solved ? std::optional(results.route_seconds) : std::nullopt},
                      {"total", results.total_seconds ? std::optional(results.total_seconds())
                                                      : std::nullopt}})}});
  if (results.stages) summary.emplace_back("stages", StagesJson(*results.stages));
  return Json::Object(summary);
}

}  // namespace

absl::Status PrepareResultFolder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    return absl::UnavailableError("cannot make the folder " + folder.string() + ": " +
                                  error.message());
  }
  const std::filesystem::path probe = folder / ".rollway-probe";
  absl::Status status = OutputFile(probe).Commit();
  std::filesystem::remove(probe, error);
  return status;
}

absl::Status WriteResults(const std::filesystem::path& folder, const Network& network,
                          const RunResults& results, bool trips, const ReportWriter& report) {
  RETURN_IF_ERROR(PrepareResultFolder(folder));
  for (const char* name :
       {"summary.json", "report.html", "trips.csv", "iterations.csv", "links.csv"}) {
    std::error_code error;
    std::filesystem::remove(folder / name, error);
    if (!error) continue;
    return absl::UnavailableError("cannot replace " + (folder / name).string() + ": " +
                                  error.message());
  }
  RETURN_IF_ERROR(WriteLinkFlows(network, *results.flows, OutputFile(folder / "links.csv")));
  RETURN_IF_ERROR(WriteIterations(results.iterations, OutputFile(folder / "iterations.csv")));
  if (trips) RETURN_IF_ERROR(WriteTrips(network, results, OutputFile(folder / "trips.csv")));
  if (report) {
    OutputFile page(folder / "report.html");
    report(SummaryJson(results), page);
    RETURN_IF_ERROR(page.Commit());
  }
  return (OutputFile(folder / "summary.json") << SummaryJson(results).Pretty()).Commit();
}

std::string DescribeResults(const RunResults& results) {
  const auto [all, by_class] = CountTrips(results);
  std::string text = absl::StrFormat(
      "Vehicles       %d arrived, %d unfinished, %d unroutable, %d intrazonal\n"
      "Vehicle-hours  %.1f\n",
      all.arrived, all.loaded - all.arrived, results.unroutable, results.intrazonal, all.hours());
  if (const auto mean = all.mean()) absl::StrAppendFormat(&text, "Mean trip      %.1f s\n", *mean);
  for (const UserClass user_class : kUserClasses) {
    const Tally& tally = by_class[user_class];
    const std::optional<Seconds> mean = tally.mean();
    if (!mean) continue;
    absl::StrAppendFormat(&text, "  %s           %.1f s over %d vehicles\n",
                          std::string(Name(user_class)), *mean, tally.loaded);
  }
  if (results.gap.ue) {
    absl::StrAppendFormat(&text, "UE gap         %.2f%%%s\n", 100 * *results.gap.ue,
                          results.gap.sampled ? " (sampled)" : "");
  }
  absl::StrAppendFormat(&text, "Iterations     %d\n", results.iterations.size());
  if (results.stages) absl::StrAppendFormat(&text, "Stages         %d\n", results.stages->size());
  if (results.overflow_moves > 0) {
    absl::StrAppendFormat(&text, "Overflow moves %d, to break gridlock\n", results.overflow_moves);
  }
  return text;
}

}  // namespace rollway
