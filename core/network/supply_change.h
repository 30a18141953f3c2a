#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// Who an incident belongs to.
struct SupplySource {
  // kUnknown is a token whose roles were not stored.
  enum class Kind : uint8_t { kUnknown, kScenario, kFeed, kOperator, kControl, kDetection };

  Kind kind = Kind::kScenario;
  std::string name;  // A token's group, or "feed ID" for a polled feed.

  bool operator==(const SupplySource&) const = default;
};

// Something that takes capacity or speed from links, or lends them lanes, during [start, end).
struct SupplyChange {
  std::string id;
  std::string description;
  std::vector<LinkId> links;
  Seconds start = 0;
  Seconds end = kNever;
  // At most one of these two. A share of 0, or every lane blocked, is a full closure.
  std::optional<double> remaining_capacity;
  std::optional<int> lanes_blocked;
  std::optional<MetresPerSecond> speed;  // Positive; traffic drives no faster on the links.
  std::optional<int> lanes_opened;       // Such as a shoulder; with neither of the two above.
  SupplySource source;
  std::vector<std::string> missing_links;  // Ids that it names and an edit of the map has removed.

  bool operator==(const SupplyChange&) const = default;
};

inline constexpr int kMaxLanesOpened = 4;

// Whether it keeps the rules above and does something. An error names the field as the API does.
absl::Status CheckIncident(const SupplyChange& incident);

// When an incident that is reported with no start begins. `held` is the one with its id, or null.
Seconds ImpliedStart(const SupplyChange& incident, const SupplyChange* held, Seconds now);

// The share of a link's capacity that an incident leaves. Blocked lanes follow the Highway
// Capacity Manual 2010 on freeways, and the open share of lanes elsewhere.
double RemainingCapacity(const SupplyChange& incident, const Link& link);

// Those of its links that it closes altogether.
std::vector<LinkId> ClosedLinks(const SupplyChange& incident, const Network& network);

// What a set of incidents does to each link over time. Where they overlap, the tightest wins.
// Immutable, so any thread may read it.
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

  SupplyOverlay() = default;
  SupplyOverlay(const Network& network, std::span<const SupplyChange> incidents);

  // The links that some incident touches, in order.
  std::span<const LinkId> links() const { return links_; }
  bool Touches(LinkId link) const { return !periods_.empty() && !periods_[link].empty(); }

  bool any_closure() const { return any_closure_; }
  bool any_slowdown() const { return any_slowdown_; }

  // In order of time.
  std::span<const Period> Periods(LinkId link) const;
  // The normal condition where no period covers `time`.
  Period At(LinkId link, Seconds time) const;

  bool Closed(LinkId link, Seconds time) const { return Touches(link) && At(link, time).closed; }
  // Whether the link is closed at any moment of [from, to].
  bool ClosedDuring(LinkId link, Seconds from, Seconds to) const;
  // The first moment from `time` on at which the link can be entered; may be kNever.
  Seconds Reopens(LinkId link, Seconds time) const;

  // When a vehicle that enters at `enter` reaches the link's end if nothing is in its way.
  Seconds ReachesEnd(LinkId link, Seconds enter, Seconds free_flow_time) const;

  // The first moment after `time` at which any link's condition changes; may be kNever.
  Seconds NextChange(Seconds time) const;

 private:
  std::vector<LinkId> links_;
  IdVector<LinkId, std::vector<Period>> periods_;
  std::vector<Seconds> changes_;
  bool any_closure_ = false;
  bool any_slowdown_ = false;
};

}  // namespace rollway
