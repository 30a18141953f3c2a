// web/report/data.ts reads what this writes.
#include "server/console/report.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>
#include <vector>

#include "absl/strings/str_replace.h"
#include "server/console/bundled_files.h"

namespace rollway::console {
namespace {

constexpr size_t kMaxFrames = 120;
constexpr size_t kMinFrames = 24;
constexpr size_t kMaxLinkFrames = 200'000;

double Rounded(double value, double per_unit) { return std::round(value * per_unit) / per_unit; }

void AddPoint(const Point& point, std::vector<Json>& row) {
  row.insert(row.end(), {Rounded(point.x, 1e6), Rounded(point.y, 1e6)});
}

Json NodesJson(const Network& network) {
  std::vector<Json> rows;
  for (const Node& node : network.nodes()) {
    std::vector<Json> row = {node.id, node.through ? 0 : 1};
    if (node.position) AddPoint(*node.position, row);
    rows.push_back(Json::Array(row));
  }
  return Json::Array(rows);
}

Json LinksJson(const Network& network) {
  std::vector<Json> rows;
  for (const Link& link : network.links()) {
    std::vector<Json> shape;
    for (const Point& point : link.shape) AddPoint(point, shape);
    rows.push_back(Json::Array({link.id, link.name, link.tail.value(), link.head.value(),
                                Rounded(link.length, 10), Rounded(link.free_flow_time, 1000),
                                std::lround(link.capacity * kHour), link.lanes, link.open ? 1 : 0,
                                Json::Array(shape)}));
  }
  return Json::Array(rows);
}

Json IncidentsJson(const Scenario& scenario, Seconds end) {
  std::vector<Json> rows;
  for (const SupplyChange& incident : scenario.incidents) {
    if (incident.end <= 0 || incident.start >= end) continue;
    std::vector<Json> links;
    std::vector<Json> capacities;
    for (const LinkId link : incident.links) {
      links.emplace_back(link.value());
      capacities.emplace_back(
          Rounded(RemainingCapacity(incident, scenario.network->links()[link]), 1000));
    }
    rows.push_back(Json::Array({incident.id, incident.description, Json::Array(links),
                                incident.start, incident.end, Json::Array(capacities),
                                incident.speed.value_or(kNever) * kHour / 1000}));
  }
  return Json::Array(rows);
}

// How many of the flows' intervals make one frame.
size_t IntervalsInFrame(const Network& network, const LinkFlows& flows) {
  const size_t frames = std::clamp(kMaxLinkFrames / std::max<size_t>(1, network.links().size()),
                                   kMinFrames, kMaxFrames);
  const size_t least = (flows.intervals.size() + frames - 1) / frames;
  constexpr std::array<size_t, 7> kRound = {1, 2, 3, 5, 10, 15, 30};
  const auto* round = std::ranges::lower_bound(kRound, least);
  return round == kRound.end() ? least : *round;
}

// The percentage of free-flow speed, by the rule of links.csv.
int64_t PaceOf(const Link& link, const LinkFlow& flow) {
  if (flow.left == 0) return flow.queue > 0 ? 0 : 100;
  if (flow.travel_time <= 0) return 100;
  return std::lround(100 * std::min(1.0, link.free_flow_time * flow.left / flow.travel_time));
}

Json FramesJson(const Network& network, const LinkFlows& flows, size_t width) {
  std::vector<Json> frames;
  for (size_t first = 0; first < flows.intervals.size(); first += width) {
    std::vector<Json> cells;
    for (const LinkId id : network.links().ids()) {
      LinkFlow sum;
      for (size_t i = first; i < std::min(first + width, flows.intervals.size()); ++i) {
        const LinkFlow& flow = flows.intervals[i][id];
        sum.left += flow.left;
        sum.travel_time += flow.travel_time;
        sum.queue = std::max(sum.queue, flow.queue);
      }
      cells.insert(cells.end(), {sum.left, PaceOf(network.links()[id], sum), sum.queue});
    }
    frames.push_back(Json::Array(cells));
  }
  return Json::Array(frames);
}

Json ResultsJson(const Scenario& scenario, const RunResults& results, const Json& summary) {
  const Network& network = *scenario.network;
  const LinkFlows& flows = *results.flows;
  const size_t width = IntervalsInFrame(network, flows);
  std::vector<Json> iterations;
  for (const Iteration& iteration : results.iterations) {
    iterations.push_back(Json::Array({iteration.gap.ue, iteration.total_time / kHour}));
  }
  return Json::Object({{"name", scenario.name},
                       {"start", absl::ToUnixSeconds(scenario.calendar.start)},
                       {"timezone", scenario.calendar.zone.name()},
                       {"summary", summary},
                       {"iterations", Json::Array(iterations)},
                       {"geographic", Json::Boolean(network.spec().geographic)},
                       {"nodes", NodesJson(network)},
                       {"links", LinksJson(network)},
                       {"incidents", IncidentsJson(scenario, results.end)},
                       {"frameStart", flows.start},
                       {"frameSeconds", static_cast<double>(width) * flows.interval},
                       {"frames", FramesJson(network, flows, width)}});
}

}  // namespace

ReportWriter Report(const Scenario& scenario, const RunResults& results) {
  return [&scenario, &results](const Json& summary, OutputFile& out) {
    constexpr std::string_view kMark = "@RESULTS@";
    const std::string_view page = ReportPage();
    const size_t at = page.find(kMark);
    // In JSON a "<" can only be in a string, where it might end the script element.
    out << page.substr(0, at)
        << absl::StrReplaceAll(ResultsJson(scenario, results, summary).Compact(),
                               {{"<", "\\u003c"}})
        << page.substr(at + kMark.size());
  };
}

}  // namespace rollway::console
