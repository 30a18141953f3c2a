#include "core/network/supply_change.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "absl/strings/str_cat.h"

namespace rollway {
namespace {

// Highway Capacity Manual 2010: freeways of 2 to 8 lanes with 1, 2 and 3 of them blocked.
constexpr int kMinLanes = 2;
constexpr int kMaxLanes = 8;
constexpr int kMaxBlocked = 3;
constexpr std::array<std::array<double, kMaxBlocked>, 7> kFreewayShare = {{{0.35, 0, 0},
                                                                           {0.49, 0.17, 0},
                                                                           {0.58, 0.25, 0.13},
                                                                           {0.65, 0.40, 0.20},
                                                                           {0.71, 0.50, 0.26},
                                                                           {0.75, 0.57, 0.36},
                                                                           {0.78, 0.63, 0.41}}};

double OpenShare(int lanes, int blocked) { return static_cast<double>(lanes - blocked) / lanes; }

// Beyond the table, each open lane works as well as in the nearest entry.
double FreewayShare(int lanes, int blocked) {
  const int listed_lanes = std::min(lanes, kMaxLanes);
  const int listed_blocked = std::min(blocked, kMaxBlocked);
  const double listed = kFreewayShare[listed_lanes - kMinLanes][listed_blocked - 1];
  return listed * (OpenShare(lanes, blocked) / OpenShare(listed_lanes, listed_blocked));
}

std::vector<SupplyOverlay::Period> MakePeriods(const Link& link,
                                               const std::vector<const SupplyChange*>& incidents) {
  std::vector<Seconds> edges;
  for (const SupplyChange* incident : incidents) {
    edges.insert(edges.end(), {incident->start, incident->end});
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  std::vector<SupplyOverlay::Period> periods;
  for (size_t i = 0; i + 1 < edges.size(); ++i) {
    SupplyOverlay::Period period{.start = edges[i], .end = edges[i + 1]};
    for (const SupplyChange* incident : incidents) {
      if (incident->start > period.start || incident->end <= period.start) continue;
      const double share = RemainingCapacity(*incident, link);
      period.closed |= share <= 0;
      if (share > 0) period.capacity = std::min(period.capacity, share);
      period.widening =
          std::max(period.widening, static_cast<double>(incident->lanes_opened.value_or(0)) /
                                        std::max(1, link.lanes));
      if (incident->speed && link.length > 0 && link.free_flow_time > 0) {
        period.pace = std::min(period.pace, *incident->speed * link.free_flow_time / link.length);
      }
    }
    const bool matters =
        period.closed || period.capacity < 1 || period.pace < 1 || period.widening > 0;
    period.capacity += period.widening;
    if (matters && period.start < period.end) periods.push_back(period);
  }
  return periods;
}

SignalOverlay OverlaySignals(const Network& network, std::span<const SupplyChange> changes) {
  std::vector<SignalOverlay::Period> periods;
  for (const SupplyChange& change : changes) {
    if (!change.signal || change.start >= change.end) continue;
    if (auto period = SignalPeriodOf(network, change); period.ok())
      periods.push_back(*std::move(period));
  }
  return SignalOverlay(std::move(periods));
}

}  // namespace

absl::StatusOr<SignalOverlay::Period> SignalPeriodOf(const Network& network,
                                                     const SupplyChange& change) {
  const SignalSetting& setting = change.signal.value();
  absl::StatusOr<SignalPlan> plan = PlanOf(network, setting);
  if (!plan.ok()) return plan.status();
  return SignalOverlay::Period{network.signal_system().Find(setting.controller), change.start,
                               change.end, std::make_shared<const SignalPlan>(*std::move(plan)),
                               change.source.name};
}

absl::Status CheckIncident(const SupplyChange& incident) {
  const auto fault = [](const char* message) { return absl::InvalidArgumentError(message); };
  if (incident.id.empty()) return fault("id: missing");
  if (incident.links.empty() && incident.closed_turns.empty()) return fault("link_ids: missing");
  if (!std::isfinite(incident.start)) return fault("start: not a time");
  if (!(incident.end > incident.start)) return fault("end: must be after start");
  if (incident.remaining_capacity && incident.lanes_blocked) {
    return fault("lanes_blocked: give either this or remaining_capacity");
  }
  if (incident.lanes_opened) {
    if (incident.remaining_capacity || incident.lanes_blocked) {
      return fault("lanes_opened: excludes remaining_capacity and lanes_blocked");
    }
    if (*incident.lanes_opened < 1 || *incident.lanes_opened > kMaxLanesOpened) {
      return fault("lanes_opened: must be from 1 to 4");
    }
  } else if (!incident.links.empty() && !incident.remaining_capacity && !incident.lanes_blocked &&
             !incident.speed) {
    return fault("remaining_capacity: give this or lanes_blocked; 0 closes the links");
  }
  if (const double share = incident.remaining_capacity.value_or(1); !(share >= 0) || share > 1) {
    return fault("remaining_capacity: must be a share from 0 to 1");
  }
  if (incident.lanes_blocked.value_or(0) < 0) return fault("lanes_blocked: must not be negative");
  if (!(incident.speed.value_or(1) > 0)) return fault("speed_kph: must be above 0");
  return absl::OkStatus();
}

Seconds ImpliedStart(const SupplyChange& incident, const SupplyChange* held, Seconds now) {
  // An id that comes back after its end must not close the road for the time in between.
  const bool goes_on = held != nullptr && (held->end > now || incident.end <= now);
  return goes_on ? held->start : now;
}

double RemainingCapacity(const SupplyChange& incident, const Link& link) {
  if (incident.remaining_capacity) return *incident.remaining_capacity;
  const int blocked = incident.lanes_blocked.value_or(0);
  if (blocked <= 0) return 1;
  if (blocked >= link.lanes) return 0;
  return link.freeway ? FreewayShare(link.lanes, blocked) : OpenShare(link.lanes, blocked);
}

std::vector<LinkId> ClosedLinks(const SupplyChange& incident, const Network& network) {
  std::vector<LinkId> closed = incident.links;
  std::erase_if(
      closed, [&](LinkId link) { return RemainingCapacity(incident, network.links()[link]) > 0; });
  return closed;
}

std::vector<SupplyChange> Occurrences(std::span<const SupplyChange> weekly,
                                      const Calendar& calendar, Seconds from, Seconds to) {
  std::vector<SupplyChange> occurrences;
  const absl::CivilDay last(calendar.Local(to));
  // The hours of the day before may pass midnight.
  for (auto day = absl::CivilDay(calendar.Local(from)) - 1; day <= last; ++day) {
    for (const SupplyChange& change : weekly) {
      const auto period = change.hours ? change.hours->On(day, calendar) : std::nullopt;
      const auto holds = [&](const DateRange& dates) { return dates.Holds(day); };
      if (!period || (!change.dates.empty() && std::ranges::none_of(change.dates, holds))) continue;
      const auto [start, end] = *period;
      if (end <= from || start >= to || end <= start) continue;
      SupplyChange& occurrence = occurrences.emplace_back(change);
      absl::StrAppend(&occurrence.id, "/", absl::FormatCivilTime(day));
      occurrence.start = start;
      occurrence.end = end;
      occurrence.hours.reset();
      occurrence.dates.clear();
    }
  }
  return occurrences;
}

SupplyOverlay::SupplyOverlay(const Network& network, std::span<const SupplyChange> incidents)
    : signals_(OverlaySignals(network, incidents)) {
  std::map<LinkId, std::vector<const SupplyChange*>> by_link;
  for (const SupplyChange& incident : incidents) {
    for (const LinkId link : incident.links) by_link[link].push_back(&incident);
    if (incident.start >= incident.end) continue;
    for (const TurnEnds turn : incident.closed_turns) {
      by_link.try_emplace(turn.to);
      turn_closures_.push_back({turn, incident.start, incident.end});
      changes_.insert(changes_.end(), {incident.start, incident.end});
      any_closure_ = true;
    }
  }
  if (by_link.empty()) return;
  std::ranges::sort(turn_closures_, {}, [](const TurnClosure& closure) {
    return std::pair(closure.turn.to, closure.start);
  });
  periods_.resize(network.links().size());
  touched_.resize(network.links().size());
  for (const auto& [link, on_link] : by_link) {
    periods_[link] = MakePeriods(network.links()[link], on_link);
    if (periods_[link].empty() && TurnClosuresInto(link).empty()) continue;
    links_.push_back(link);
    touched_[link] = 1;
    for (const Period& period : periods_[link]) {
      changes_.insert(changes_.end(), {period.start, period.end});
      any_closure_ |= period.closed;
      any_slowdown_ |= period.pace < 1;
    }
  }
  std::ranges::sort(changes_);
}

std::vector<SupplyChange> SupplyOverlay::AsChanges(const Network& network) const {
  std::vector<SupplyChange> changes;
  for (const LinkId id : links_) {
    const Link& link = network.links()[id];
    for (const Period& period : periods_[id]) {
      SupplyChange change{.links = {id}, .start = period.start, .end = period.end};
      if (period.pace < 1) change.speed = period.pace * link.length / link.free_flow_time;
      changes.emplace_back(change).remaining_capacity = period.capacity - period.widening;
      if (period.closed) changes.emplace_back(change).remaining_capacity = 0;
      if (period.widening > 0) {
        changes.emplace_back(change).lanes_opened =
            static_cast<int>(std::lround(period.widening * std::max(1, link.lanes)));
      }
    }
  }
  for (const auto& [turn, start, end] : turn_closures_) {
    changes.push_back({.closed_turns = {turn}, .start = start, .end = end});
  }
  return changes;
}

std::span<const SupplyOverlay::Period> SupplyOverlay::Periods(LinkId link) const {
  if (periods_.empty()) return {};
  return periods_[link];
}

SupplyOverlay::Period SupplyOverlay::At(LinkId link, Seconds time) const {
  for (const Period& period : Periods(link)) {
    if (period.start <= time && time < period.end) return period;
  }
  return {};
}

Seconds SupplyOverlay::Reopens(LinkId link, Seconds time) const {
  for (const Period& period : Periods(link)) {
    if (period.closed && period.start <= time && time < period.end) time = period.end;
  }
  return time;
}

std::span<const SupplyOverlay::TurnClosure> SupplyOverlay::TurnClosuresInto(LinkId link) const {
  return std::ranges::equal_range(turn_closures_, link, {},
                                  [](const TurnClosure& closure) { return closure.turn.to; });
}

bool SupplyOverlay::ClosedDuring(TurnEnds turn, Seconds from, Seconds to) const {
  if (!Touches(turn.to)) return false;
  const auto overlaps = [&](const auto& span) { return span.start <= to && from < span.end; };
  const auto closes_link = [&](const Period& period) { return period.closed && overlaps(period); };
  const auto closes_turn = [&](const TurnClosure& each) {
    return each.turn == turn && overlaps(each);
  };
  return std::ranges::any_of(periods_[turn.to], closes_link) ||
         std::ranges::any_of(TurnClosuresInto(turn.to), closes_turn);
}

Seconds SupplyOverlay::Reopens(TurnEnds turn, Seconds time) const {
  time = Reopens(turn.to, time);
  for (const TurnClosure& closure : TurnClosuresInto(turn.to)) {
    if (closure.turn == turn && closure.start <= time && time < closure.end) {
      time = Reopens(turn.to, closure.end);
    }
  }
  return time;
}

Seconds SupplyOverlay::Finishes(LinkId link, Seconds start, Seconds duration,
                                double Period::* rate) const {
  Seconds now = start;
  Seconds left = duration;
  for (const Period& period : Periods(link)) {
    if (period.*rate == 1 || period.end <= now) continue;
    if (period.start >= now + left) break;
    if (period.start > now) {
      left -= period.start - now;
      now = period.start;
    }
    if (now + (left / period.*rate) <= period.end) return now + (left / period.*rate);
    left -= (period.end - now) * period.*rate;
    now = period.end;
  }
  return now + left;
}

Seconds SupplyOverlay::NextChange(Seconds time) const {
  const auto next = std::ranges::upper_bound(changes_, time);
  return next == changes_.end() ? kNever : *next;
}

}  // namespace rollway
