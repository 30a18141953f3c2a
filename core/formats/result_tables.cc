#include "core/formats/result_tables.h"

#include <optional>
#include <string>

namespace rollway {
namespace {

constexpr int kTimeDecimals = 2;
constexpr int kGapDecimals = 6;

// Writes each vehicle's row. Vehicles must come in order.
class TripWriter {
 public:
  TripWriter(const Network& network, const RunResults& results, OutputFile& out)
      : network_(network),
        results_(results),
        out_(out),
        exits_(results.exits),
        unfinished_(results.unfinished) {
    for (const Zone& zone : network.zones()) zones_.push_back(CsvCell(zone.id));
    for (const Link& link : network.links()) {
      links_.push_back(WithoutFormula(link.id) + ';');
      needs_quotes_ |= CsvQuoted(link.id) != link.id;
    }
  }

  void Write(uint32_t index) {
    const Vehicle& vehicle = results_.vehicles[index];
    size_t count = 0;
    while (count < exits_.size() && exits_[count].vehicle == index) ++count;
    std::span<const Exit> driven = exits_.first(count);
    exits_ = exits_.subspan(count);
    Path planned = driven.empty() ? vehicle.path : Path();
    if (!unfinished_.empty() && unfinished_.front().vehicle == index) {
      planned = unfinished_.front().path;
      unfinished_ = unfinished_.subspan(1);
    }
    Seconds enter = kNever;
    while (!driven.empty() && driven.front().queue.value() >= network_.lane_group_count()) {
      enter = driven.front().time;
      driven = driven.subspan(1);
    }

    out_.Integer(vehicle.key) << ',' << Name(vehicle.user_class) << ',';
    for (const ZoneId zone : {vehicle.origin, vehicle.destination}) {
      if (zone.valid()) out_ << zones_[zone];
      out_ << ',';
    }
    for (const Seconds time : {vehicle.depart, enter, results_.arrivals[index]}) {
      if (time != kNever) out_.Fixed(time, kTimeDecimals);
      out_ << ',';
    }
    WriteLinks(driven, planned);
    for (const Exit& exit : driven) {
      if (&exit != driven.data()) out_ << ';';
      out_.Fixed(exit.time, kTimeDecimals);
    }
    out_ << '\n';
  }

 private:
  void WriteLinks(std::span<const Exit> driven, Path planned) {
    cell_.clear();
    for (const Exit& exit : driven) cell_ += links_[network_.queues()[exit.queue].link];
    for (const LinkId link : planned) cell_ += links_[link];
    if (!cell_.empty()) cell_.pop_back();
    if (needs_quotes_) cell_ = CsvQuoted(cell_);
    out_ << cell_ << ',';
  }

  const Network& network_;
  const RunResults& results_;
  OutputFile& out_;
  std::span<const Exit> exits_;  // Those not yet written.
  std::span<const LoadResult::Unfinished> unfinished_;
  IdVector<ZoneId, std::string> zones_;
  IdVector<LinkId, std::string> links_;
  bool needs_quotes_ = false;
  std::string cell_;
};

// An idle link has its free-flow time. One on which vehicles stand and none leaves has no time.
void WriteTimeAndSpeed(const Link& link, const LinkFlow& flow, OutputFile& out) {
  if (flow.left == 0 && (flow.queue > 0 || !link.open)) {
    out << (link.open ? ",0.0" : ",");
    return;
  }
  const Seconds time = flow.left > 0 ? double{flow.travel_time} / flow.left : link.free_flow_time;
  out.Fixed(time, kTimeDecimals) << ',';
  if (link.free_flow_time > 0 && time > 0) out.Fixed(link.length / time * kHour / 1000, 1);
}

}  // namespace

absl::Status WriteTrips(const Network& network, const RunResults& results, OutputFile out) {
  out << "vehicle_id,class,origin,destination,depart_s,enter_s,arrive_s,links,exit_s\n";
  TripWriter writer(network, results, out);
  for (uint32_t index = 0; index < results.vehicles.size(); ++index) writer.Write(index);
  return out.Commit();
}

absl::Status WriteLinkFlows(const Network& network, const LinkFlows& flows, OutputFile out) {
  out << "link_id,start_s,end_s,entered,left,flow_vph,travel_time_s,speed_kph,queue\n";
  for (const LinkId id : network.links().ids()) {
    const Link& link = network.links()[id];
    const std::string name = CsvCell(link.id) + ',';
    for (size_t i = 0; i < flows.intervals.size(); ++i) {
      const LinkFlow& flow = flows.intervals[i][id];
      const Seconds start = flows.start + (static_cast<double>(i) * flows.interval);
      (out << name).Fixed(start, kTimeDecimals) << ',';
      out.Fixed(start + flows.interval, kTimeDecimals) << ',';
      out.Integer(flow.entered) << ',';
      out.Integer(flow.left) << ',';
      out.Fixed(flow.left * kHour / flows.interval, 0) << ',';
      WriteTimeAndSpeed(link, flow, out);
      (out << ',').Integer(flow.queue) << '\n';
    }
  }
  return out.Commit();
}

absl::Status WriteIterations(std::span<const Iteration> iterations, OutputFile out) {
  out << "solve,iteration,gap_ue,gap_so,gap_sampled,vehicle_hours,moved\n";
  uint64_t solve = 0;
  for (const Iteration& iteration : iterations) {
    if (iteration.number == 1) ++solve;
    out.Integer(solve) << ',';
    out.Integer(iteration.number) << ',';
    for (const std::optional<double>& gap : {iteration.gap.ue, iteration.gap.so}) {
      if (gap) out.Fixed(*gap, kGapDecimals);
      out << ',';
    }
    out << (iteration.gap.sampled ? "1," : "0,");
    out.Fixed(iteration.total_time / kHour, 3) << ',';
    out.Integer(iteration.moved) << '\n';
  }
  return out.Commit();
}

}  // namespace rollway
