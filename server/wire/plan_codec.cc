#include "server/wire/plan_codec.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/base/status.h"

namespace rollway::wire {
namespace {

using Floats = google::protobuf::RepeatedField<float>;

absl::Status Misfit(const std::string& part) {
  return absl::InvalidArgumentError("a plan's " + part + " does not fit its header or the network");
}

void WriteKnots(const Codec& codec, const TimeProfile& profile, v1::Knots& knots) {
  *knots.mutable_start() = codec.Time(profile.start());
  *knots.mutable_spacing() = ToDuration(TimeProfile::kKnotSpacing);
  knots.set_count(profile.knots());
}

absl::StatusOr<TimeProfile> ReadKnots(const Codec& codec, const v1::Knots& knots) {
  constexpr Seconds kLongest = 2 * kDay;
  if (FromDuration(knots.spacing()) != TimeProfile::kKnotSpacing ||
      knots.count() * TimeProfile::kKnotSpacing > kLongest) {
    return absl::InvalidArgumentError("a plan's knots need a newer release of Rollway");
  }
  if (knots.count() == 0) return TimeProfile();
  ASSIGN_OR_RETURN(const Seconds start, codec.ReadTime("knots.start", knots.start()));
  return TimeProfile(start, knots.count(), codec.network().timed_queue_count());
}

void WriteFactors(const TimeRanges::Factors& factors, v1::LinkRange& range) {
  range.mutable_low()->Add(factors.low.begin(), factors.low.end());
  range.mutable_high()->Add(factors.high.begin(), factors.high.end());
}

TimeRanges::Factors ReadFactors(const v1::LinkRange& range) {
  return {{range.low().begin(), range.low().end()}, {range.high().begin(), range.high().end()}};
}

size_t AddRange(const TimeRanges& ranges, LinkId link, v1::PlanChunk& chunk) {
  if (ranges.links[link].low.empty()) return 0;
  v1::LinkRange& added = *chunk.add_ranges();
  added.set_link(link.value());
  WriteFactors(ranges.links[link], added);
  return added.ByteSizeLong();
}

void WriteHeader(const Codec& codec, const Plan& plan, v1::PlanHeader& header) {
  header.set_stage(plan.stage);
  *header.mutable_start() = codec.Time(plan.start);
  *header.mutable_end() = codec.Time(plan.end);
  *header.mutable_interval() = ToDuration(plan.interval);
  *header.mutable_roll() = ToDuration(plan.roll);
  for (const double share : plan.shares.values) header.add_class_shares(share);
  WriteKnots(codec, plan.delays, *header.mutable_delay_knots());
  WriteKnots(codec, plan.marginal_delays, *header.mutable_toll_knots());
  header.set_toll_weight(plan.marginal_weight);
  if (plan.predicted_until) *header.mutable_predicted_until() = codec.Time(*plan.predicted_until);
  for (const MeasuredIncident& incident : plan.measured_incidents) {
    v1::MeasuredIncident& added = *header.add_measured_incidents();
    added.set_link(incident.link.value());
    if (incident.end < kNever) *added.mutable_end() = codec.Time(incident.end);
    added.set_reported_speed(incident.reported.pace);
    added.set_reported_capacity(incident.reported.capacity);
    added.set_speed(incident.measured.pace);
    added.set_capacity(incident.measured.capacity);
  }
  if (plan.ranges.ahead.empty()) return;
  header.mutable_range_moments()->Add(plan.ranges.ahead.begin(), plan.ranges.ahead.end());
  WriteFactors(plan.ranges.others, *header.mutable_default_range());
  const auto& [below, above] = plan.ranges.paths;
  header.mutable_path_range_below()->Add(below.begin(), below.end());
  header.mutable_path_range_above()->Add(above.begin(), above.end());
}

size_t AddPath(const PlannedPath& path, v1::PlanChunk& chunk) {
  v1::PlannedPath& added = *chunk.add_paths();
  added.set_origin(path.origin.value());
  added.set_destination(path.destination.value());
  added.set_user_class(ToMessage(path.user_class));
  added.set_interval(path.interval);
  added.set_vehicles(path.vehicles);
  for (const LinkId link : path.path) added.add_links(link.value());
  return added.ByteSizeLong();
}

size_t AddForecast(const Plan& plan, size_t row, v1::PlanChunk& chunk) {
  const ForecastKey& key = plan.forecast_keys[row];
  v1::PairForecast& added = *chunk.add_forecasts();
  added.set_origin(key.origin.value());
  added.set_destination(key.destination.value());
  added.set_user_class(ToMessage(key.user_class));
  const float* first = plan.forecast.data() + (row * plan.periods());
  added.mutable_vehicles()->Add(first, first + plan.periods());
  return added.ByteSizeLong();
}

void WriteColumn(const TimeProfile& profile, QueueId queue, Floats& values) {
  if (queue.value() >= profile.queues()) return;
  for (size_t knot = 0; knot < profile.knots(); ++knot) {
    values.Add(profile.Knot(knot)[queue.value()]);
  }
  if (std::ranges::all_of(values, [](float value) { return value == 0; })) values.Clear();
}

absl::Status ReadColumn(const Floats& values, QueueId queue, TimeProfile& profile) {
  if (values.empty()) return absl::OkStatus();
  if (std::cmp_not_equal(values.size(), profile.knots()) || queue.value() >= profile.queues()) {
    return Misfit("queue");
  }
  for (int knot = 0; knot < values.size(); ++knot) profile.Knot(knot)[queue.value()] = values[knot];
  return absl::OkStatus();
}

void NameQueue(const Network& network, QueueId queue, v1::QueueCosts& costs) {
  const LinkId link = network.queues()[queue].link;
  costs.set_link(link.value());
  costs.set_at_origin(queue.value() >= network.lane_group_count());
  if (network.LaneGroups(link).size() > 1) {
    for (const TurnId id : network.TurnsFrom(link)) {
      const Turn& turn = network.turns()[id];
      if (turn.queue == queue) costs.add_next_links(turn.to.value());
    }
  }
}

size_t AddQueue(const Network& network, const Plan& plan, QueueId queue, v1::PlanChunk& chunk) {
  v1::QueueCosts costs;
  WriteColumn(plan.delays, queue, *costs.mutable_delays());
  WriteColumn(plan.marginal_delays, queue, *costs.mutable_tolls());
  if (costs.delays().empty() && costs.tolls().empty()) return 0;
  NameQueue(network, queue, costs);
  return (*chunk.add_queues() = std::move(costs)).ByteSizeLong();
}

// Not valid() if the network has no such queue.
QueueId FindQueue(const Network& network, const v1::QueueCosts& costs) {
  if (costs.link() >= network.links().size()) return {};
  const LinkId link(costs.link());
  if (costs.at_origin()) return network.OriginQueue(link);
  if (costs.next_links().empty()) return network.MainGroup(link);
  const TurnId turn = network.FindTurn(link, LinkId(costs.next_links(0)));
  return turn.valid() ? network.turns()[turn].queue : QueueId();
}

size_t AddLink(const Plan& plan, LinkId link, v1::PlanChunk& chunk) {
  v1::LinkTimes& added = *chunk.add_links();
  for (const CurrentTimes& times : plan.current) {
    added.add_travel_times(times.link[link]);
    added.add_origin_waits(times.origin_wait[link]);
  }
  return added.ByteSizeLong();
}

// Sends a chunk whenever it is full.
template <class Chunk>
struct ChunkWriter {
  // `add` puts one item in `chunk`, and returns its size.
  bool AddAll(size_t count, absl::FunctionRef<size_t(size_t)> add) {
    for (size_t i = 0; i < count; ++i) {
      if (bytes >= chunk_bytes && !Flush()) return false;
      bytes += add(i);
    }
    return true;
  }
  bool Flush() {
    if (!send(chunk)) return false;
    chunk.Clear();
    bytes = 0;
    return true;
  }
  bool Finish() {
    chunk.set_last(true);
    return send(chunk);
  }

  absl::FunctionRef<bool(Chunk&)> send;
  size_t chunk_bytes = 0;
  Chunk chunk;
  size_t bytes = 0;
};

bool AreAmounts(const Floats& values) {
  return std::ranges::all_of(values,
                             [](float value) { return std::isfinite(value) && value >= 0; });
}

bool AddTraffic(const Network& network, const UsualTraffic& day, uint32_t type,
                ChunkWriter<v1::UsualDayChunk>& out) {
  const auto add_delays = [&](size_t queue) -> size_t {
    const std::vector<float>& delays = day.delays[QueueId(queue)];
    if (delays.empty()) return 0;
    out.chunk.set_day_type(type);
    v1::QueueCosts& added = *out.chunk.add_queues();
    NameQueue(network, QueueId(queue), added);
    added.mutable_delays()->Add(delays.begin(), delays.end());
    return added.ByteSizeLong();
  };
  const auto add_flows = [&](size_t link) -> size_t {
    const std::vector<float>& flows = day.flows[LinkId(link)];
    if (flows.empty()) return 0;
    out.chunk.set_day_type(type);
    v1::UsualFlows& added = *out.chunk.add_flows();
    added.set_link(link);
    added.mutable_flows()->Add(flows.begin(), flows.end());
    return added.ByteSizeLong();
  };
  return out.AddAll(day.delays.size(), add_delays) && out.AddAll(day.flows.size(), add_flows);
}

// From a first chunk, with no traffic yet.
absl::StatusOr<UsualDay> ReadDates(const Codec& codec, const v1::UsualDayChunk& chunk) {
  UsualDay day{.holiday = chunk.holiday_type(),
               .holidays = {chunk.holidays().begin(), chunk.holidays().end()}};
  for (const auto& start : chunk.day_starts()) {
    day.day_starts.push_back(codec.calendar().ToSeconds(FromTimestamp(start)));
  }
  std::copy_n(chunk.week_types().begin(),
              std::min<size_t>(day.week.size(), chunk.week_types_size()), day.week.begin());
  const uint32_t last_type = std::max(day.holiday, std::ranges::max(day.week));
  if (!std::ranges::is_sorted(day.day_starts) || !std::ranges::is_sorted(day.holidays) ||
      last_type >= kDayTypes.size()) {
    return absl::InvalidArgumentError("the usual day's dates are out of order or of no type");
  }
  for (uint32_t type = 0; type <= last_type; ++type) {
    day.traffic.push_back(std::make_shared<UsualTraffic>(codec.network()));
  }
  return day;
}

}  // namespace

bool WritePlan(const Codec& codec, const Plan& plan, absl::FunctionRef<bool(v1::PlanChunk&)> send,
               size_t chunk_bytes) {
  const Network& network = codec.network();
  const auto send_with_revision = [&](v1::PlanChunk& chunk) {
    chunk.set_revision(plan.revision);
    return send(chunk);
  };
  ChunkWriter<v1::PlanChunk> out{send_with_revision, chunk_bytes};
  v1::PlanChunk& chunk = out.chunk;
  WriteHeader(codec, plan, *chunk.mutable_header());
  return out.AddAll(plan.paths.size(), [&](size_t i) { return AddPath(plan.paths[i], chunk); }) &&
         out.AddAll(plan.forecast_keys.size(),
                    [&](size_t i) { return AddForecast(plan, i, chunk); }) &&
         out.AddAll(network.timed_queue_count(),
                    [&](size_t i) { return AddQueue(network, plan, QueueId(i), chunk); }) &&
         out.AddAll(plan.current.empty() ? 0 : network.links().size(),
                    [&](size_t i) { return AddLink(plan, LinkId(i), chunk); }) &&
         out.AddAll(plan.ranges.links.size(),
                    [&](size_t i) { return AddRange(plan.ranges, LinkId(i), chunk); }) &&
         out.Finish();
}

bool WriteUsualDay(const Codec& codec, const UsualDay& day,
                   absl::FunctionRef<bool(v1::UsualDayChunk&)> send, size_t chunk_bytes) {
  ChunkWriter<v1::UsualDayChunk> out{send, chunk_bytes};
  for (const Seconds start : day.day_starts) *out.chunk.add_day_starts() = codec.Time(start);
  out.chunk.mutable_week_types()->Add(day.week.begin(), day.week.end());
  out.chunk.mutable_holidays()->Add(day.holidays.begin(), day.holidays.end());
  out.chunk.set_holiday_type(day.holiday);
  for (uint32_t type = 0; type < day.traffic.size(); ++type) {
    if (type > 0 && !out.Flush()) return false;
    if (!AddTraffic(codec.network(), *day.traffic[type], type, out)) return false;
  }
  return out.Finish();
}

absl::Status ReadUsualDay(const Codec& codec, const v1::UsualDayChunk& chunk,
                          std::shared_ptr<UsualDay>& day) {
  const auto misfit = [](const std::string& field) {
    return absl::InvalidArgumentError("the usual day's " + field + " do not fit the network");
  };
  if (!chunk.day_starts().empty()) {
    ASSIGN_OR_RETURN(UsualDay dates, ReadDates(codec, chunk));
    day = std::make_shared<UsualDay>(std::move(dates));
  }
  if (!day) return absl::InvalidArgumentError("the usual day's day_starts are missing");
  if (chunk.day_type() >= day->traffic.size()) return absl::OkStatus();  // No date has it.
  // ReadDates made it, and nobody reads it before the last chunk.
  UsualTraffic& traffic = *std::const_pointer_cast<UsualTraffic>(day->traffic[chunk.day_type()]);
  for (const v1::QueueCosts& costs : chunk.queues()) {
    const QueueId queue = FindQueue(codec.network(), costs);
    if (queue.value() >= traffic.delays.size() || !AreAmounts(costs.delays()))
      return misfit("queues");
    traffic.delays[queue].assign(costs.delays().begin(), costs.delays().end());
  }
  for (const v1::UsualFlows& link : chunk.flows()) {
    if (link.link() >= traffic.flows.size() || !AreAmounts(link.flows())) return misfit("flows");
    traffic.flows[LinkId(link.link())].assign(link.flows().begin(), link.flows().end());
  }
  return absl::OkStatus();
}

absl::StatusOr<std::shared_ptr<Plan>> PlanReader::Add(const v1::PlanChunk& chunk) {
  if (chunk.has_header()) RETURN_IF_ERROR(Begin(chunk.revision(), chunk.header()));
  if (!plan_ || plan_->revision != chunk.revision()) return Misfit("chunk");
  for (const v1::PlannedPath& path : chunk.paths()) RETURN_IF_ERROR(Add(path));
  for (const v1::PairForecast& forecast : chunk.forecasts()) RETURN_IF_ERROR(Add(forecast));
  for (const v1::QueueCosts& costs : chunk.queues()) RETURN_IF_ERROR(Add(costs));
  for (const v1::LinkTimes& times : chunk.links()) RETURN_IF_ERROR(Add(times));
  for (const v1::LinkRange& range : chunk.ranges()) RETURN_IF_ERROR(Add(range));
  if (!chunk.last()) return nullptr;
  std::shared_ptr<Plan> plan = std::move(plan_);
  RETURN_IF_ERROR(CheckPlan(*plan, codec_.network()));
  return plan;
}

absl::Status PlanReader::Begin(uint64_t revision, const v1::PlanHeader& header) {
  pool_ = std::make_shared<PathPool>();
  plan_ = std::make_shared<Plan>(Plan{.revision = revision,
                                      .stage = header.stage(),
                                      .interval = FromDuration(header.interval()),
                                      .roll = FromDuration(header.roll()),
                                      .owners = {pool_},
                                      .marginal_weight = header.toll_weight()});
  ASSIGN_OR_RETURN(plan_->start, codec_.ReadTime("start", header.start()));
  ASSIGN_OR_RETURN(plan_->end, codec_.ReadTime("end", header.end()));
  ASSIGN_OR_RETURN(plan_->delays, ReadKnots(codec_, header.delay_knots()));
  ASSIGN_OR_RETURN(plan_->marginal_delays, ReadKnots(codec_, header.toll_knots()));
  if (header.class_shares_size() != kUserClasses.size()) return Misfit("class_shares");
  std::ranges::copy(header.class_shares(), plan_->shares.values.begin());
  if (header.has_predicted_until()) {
    ASSIGN_OR_RETURN(plan_->predicted_until,
                     codec_.ReadTime("predicted_until", header.predicted_until()));
  }
  for (const v1::MeasuredIncident& each : header.measured_incidents()) {
    MeasuredIncident incident{.link = LinkId(each.link()),
                              .reported = {each.reported_speed(), each.reported_capacity()},
                              .measured = {each.speed(), each.capacity()}};
    if (each.has_end()) {
      ASSIGN_OR_RETURN(incident.end, codec_.ReadTime("end", each.end()));
    }
    plan_->measured_incidents.push_back(incident);
  }
  if (!header.range_moments().empty()) {
    plan_->ranges = {{header.range_moments().begin(), header.range_moments().end()},
                     IdVector<LinkId, TimeRanges::Factors>(codec_.network().links().size()),
                     ReadFactors(header.default_range())};
    auto& [below, above] = plan_->ranges.paths;
    if (header.path_range_below_size() != std::ssize(below) ||
        header.path_range_above_size() != std::ssize(above)) {
      return Misfit("path_range_below");
    }
    std::ranges::copy(header.path_range_below(), below.begin());
    std::ranges::copy(header.path_range_above(), above.begin());
  }
  return absl::OkStatus();
}

absl::Status PlanReader::Add(const v1::LinkRange& range) {
  if (range.link() >= plan_->ranges.links.size()) return Misfit("range");
  plan_->ranges.links[LinkId(range.link())] = ReadFactors(range);
  return absl::OkStatus();
}

absl::Status PlanReader::Add(const v1::PlannedPath& path) {
  ASSIGN_OR_RETURN(const auto user_class, ReadUserClass(path.user_class()));
  std::vector<LinkId> links;
  links.reserve(path.links_size());
  for (const uint32_t link : path.links()) {
    if (link >= codec_.network().links().size()) return Misfit("path");
    links.emplace_back(link);
  }
  if (!user_class) return Misfit("path");
  plan_->paths.push_back({.origin = ZoneId(path.origin()),
                          .destination = ZoneId(path.destination()),
                          .user_class = *user_class,
                          .interval = path.interval(),
                          .vehicles = path.vehicles(),
                          .path = pool_->Intern(links)});
  return absl::OkStatus();
}

absl::Status PlanReader::Add(const v1::PairForecast& forecast) {
  ASSIGN_OR_RETURN(const auto user_class, ReadUserClass(forecast.user_class()));
  plan_->forecast_keys.push_back(
      {ZoneId(forecast.origin()), ZoneId(forecast.destination()), user_class});
  plan_->forecast.insert(plan_->forecast.end(), forecast.vehicles().begin(),
                         forecast.vehicles().end());
  return absl::OkStatus();
}

absl::Status PlanReader::Add(const v1::QueueCosts& costs) {
  const QueueId queue = FindQueue(codec_.network(), costs);
  RETURN_IF_ERROR(ReadColumn(costs.delays(), queue, plan_->delays));
  return ReadColumn(costs.tolls(), queue, plan_->marginal_delays);
}

absl::Status PlanReader::Add(const v1::LinkTimes& times) {
  std::vector<CurrentTimes>& current = plan_->current;
  const int moments = times.travel_times_size();
  if (current.empty()) current.resize(moments);
  if (std::cmp_not_equal(moments, current.size()) || times.origin_waits_size() != moments) {
    return Misfit("link");
  }
  for (int i = 0; i < moments; ++i) {
    current[i].link.push_back(times.travel_times(i));
    current[i].origin_wait.push_back(times.origin_waits(i));
  }
  return absl::OkStatus();
}

}  // namespace rollway::wire
