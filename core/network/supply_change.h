#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"
#include "core/network/signal_overlay.h"
#include "core/network/signal_setting.h"
#include "core/network/weekly_hours.h"

namespace rollway {

// Who a change of supply belongs to.
struct SupplySource {
  // kUnknown is a token whose roles were not stored.
  enum class Kind : uint8_t { kUnknown, kScenario, kFeed, kOperator, kControl, kDetection };

  Kind kind = Kind::kScenario;
  std::string name;  // A token's group, or "feed ID" for a polled feed.

  bool operator==(const SupplySource&) const = default;
};

// A turn, named by its links.
struct TurnEnds {
  LinkId from;
  LinkId to;

  bool operator==(const TurnEnds&) const = default;
};

// The days from `first` to `last`.
struct DateRange {
  absl::CivilDay first;
  absl::CivilDay last;

  bool Holds(absl::CivilDay day) const { return first <= day && day <= last; }
  bool operator==(const DateRange&) const = default;
  bool operator<(const DateRange& other) const {
    return std::pair(first, last) < std::pair(other.first, other.last);
  }
};

// How the ids of the changes start that a network's own files schedule.
inline constexpr std::string_view kTimetablePrefix = "timetable/";

// Whatever changes the roads for a while: it takes capacity or speed from links, opens lanes on
// them, closes turns, or sets what a signal runs. But for the last, the API calls it an incident.
struct SupplyChange {
  std::string id;
  std::string description;

  // The place. Every turn is one of the network's.
  std::vector<LinkId> links;
  std::vector<TurnEnds> closed_turns;

  // The schedule: [start, end), or else `hours` in every week. See Occurrences.
  Seconds start = 0;
  Seconds end = kNever;
  std::optional<WeeklyHours> hours;
  std::vector<DateRange> dates;  // If there are any, `hours` begin only on these.

  // The effect on `links`, with at most one of the first two. A share of 0, or every lane blocked,
  // is a full closure.
  std::optional<double> remaining_capacity;
  std::optional<int> lanes_blocked;
  std::optional<MetresPerSecond> speed;  // Positive; traffic drives no faster on the links.
  std::optional<int> lanes_opened;       // Such as a shoulder; with neither of the two above.

  SupplySource source;
  // The ids of the links, and of the turns' links, that an edit of the map has removed.
  std::vector<std::string> missing_links;
  std::vector<std::pair<std::string, std::string>> missing_turns;

  std::optional<SignalSetting> signal;  // It has no effect unless PlanOf takes it.

  bool operator==(const SupplyChange&) const = default;
};

inline constexpr int kMaxLanesOpened = 4;

// Whether it keeps the rules above and does something. An error names the field as the API does.
absl::Status CheckIncident(const SupplyChange& incident);

// When an incident that is reported with no start begins. `held` is the one with its id, or null.
Seconds ImpliedStart(const SupplyChange& incident, const SupplyChange* held, Seconds now);

// What a change that sets a signal comes to. An error names the field as the API does.
absl::StatusOr<SignalOverlay::Period> SignalPeriodOf(const Network& network,
                                                     const SupplyChange& change);

// The share of a link's capacity that an incident leaves. Blocked lanes follow the Highway
// Capacity Manual 2010 on freeways, and the open share of lanes elsewhere.
double RemainingCapacity(const SupplyChange& incident, const Link& link);

// Those of its links that it closes altogether.
std::vector<LinkId> ClosedLinks(const SupplyChange& incident, const Network& network);

// A change with one period for each time that a change with weekly hours holds during [from, to).
// Its id is that of the weekly change and the date, as in "timetable/1/2026-03-04".
std::vector<SupplyChange> Occurrences(std::span<const SupplyChange> weekly,
                                      const Calendar& calendar, Seconds from, Seconds to);

// What a set of changes does to each link and turn over time. Where they overlap, the tightest
// wins. Immutable, so any thread may read it.
class SupplyOverlay {
 public:
  // A time in which one link's condition is constant and not normal.
  struct Period {
    Seconds start = 0;
    Seconds end = 0;
    bool closed = false;  // Nobody may enter. Those inside drive off.
    double capacity = 1;  // The share left at the link's end; positive.
    double pace = 1;      // The share of free-flow speed left; positive.
    double widening = 0;  // Opened lanes, as a share of the link's own. `capacity` includes them.
  };

  struct TurnClosure {
    TurnEnds turn;
    Seconds start = 0;
    Seconds end = 0;
  };

  SupplyOverlay() = default;
  // Each change has one period.
  SupplyOverlay(const Network& network, std::span<const SupplyChange> incidents);

  // The same with further plans for signals.
  SupplyOverlay With(const SignalOverlay& signals) const {
    SupplyOverlay both = *this;
    both.signals_ = signals_.With(signals);
    return both;
  }

  // Changes that would make this overlay, but for its signals. They have no ids.
  std::vector<SupplyChange> AsChanges(const Network& network) const;

  // The links that have a period, or a closed turn into them. In order.
  std::span<const LinkId> links() const { return links_; }
  bool Touches(LinkId link) const { return !touched_.empty() && touched_[link] != 0; }

  bool any_closure() const { return any_closure_; }  // Of a link or a turn.
  bool any_turn_closure() const { return !turn_closures_.empty(); }
  bool any_slowdown() const { return any_slowdown_; }

  const SignalOverlay& signals() const { return signals_; }

  // In order of time.
  std::span<const Period> Periods(LinkId link) const;
  // The normal condition where no period covers `time`.
  Period At(LinkId link, Seconds time) const;

  bool Closed(LinkId link, Seconds time) const { return Touches(link) && At(link, time).closed; }
  // The first moment from `time` on at which the link can be entered; may be kNever.
  Seconds Reopens(LinkId link, Seconds time) const;

  // In order of start.
  std::span<const TurnClosure> TurnClosuresInto(LinkId link) const;
  // The same two for entering `turn.to` from `turn.from`, which a closure of that link or of the
  // turn prevents. For a trip that starts on the link, `turn.from` is not valid().
  bool Closed(TurnEnds turn, Seconds time) const { return ClosedDuring(turn, time, time); }
  Seconds Reopens(TurnEnds turn, Seconds time) const;
  // Whether Closed holds at any moment of [from, to].
  bool ClosedDuring(TurnEnds turn, Seconds from, Seconds to) const;

  // When a vehicle that enters at `enter` reaches the link's end if nothing is in its way.
  Seconds ReachesEnd(LinkId link, Seconds enter, Seconds free_flow_time) const {
    return Finishes(link, enter, free_flow_time, &Period::pace);
  }
  // When something ends that begins at `start`, normally takes `duration`, and goes at the share of
  // its normal rate that each period's `rate` gives.
  Seconds Finishes(LinkId link, Seconds start, Seconds duration, double Period::* rate) const;

  // The first moment after `time` at which any link or turn changes; may be kNever.
  Seconds NextChange(Seconds time) const;

 private:
  std::vector<LinkId> links_;
  IdVector<LinkId, std::vector<Period>> periods_;
  std::vector<TurnClosure> turn_closures_;  // In order of the link entered, and then of start.
  IdVector<LinkId, uint8_t> touched_;
  std::vector<Seconds> changes_;
  SignalOverlay signals_;
  bool any_closure_ = false;
  bool any_slowdown_ = false;
};

}  // namespace rollway
