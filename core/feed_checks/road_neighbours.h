#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "core/network/network.h"
#include "core/network/road_index.h"

namespace rollway {

inline constexpr size_t kUpstream = 0;
inline constexpr size_t kDownstream = 1;

// The links before, after and opposite each other along a road. A road goes on through a junction
// by the link that is most like it. One call at a time.
class RoadNeighbours {
 public:
  // `network` must outlive it.
  explicit RoadNeighbours(const Network& network);

  const Network& network() const { return network_; }

  enum class Step : uint8_t { kStop, kCounted, kUncounted };
  // Visits the links on one side of `link` in turn, until the road ends or has gone uncounted for
  // so long that its traffic is other traffic. `same_traffic` holds while no vehicle could join or
  // leave on the way.
  void Walk(LinkId link, size_t side,
            absl::FunctionRef<Step(LinkId next, bool same_traffic)> visit) const;

  // The link that runs the other way beside it; not valid() if there is none.
  LinkId Opposite(LinkId link) const;
  // Whether it is also the opposite of its opposite.
  bool HasTwoDirections(LinkId link) const {
    const LinkId other = Opposite(link);
    return other.valid() && Opposite(other) == link;
  }

 private:
  struct Continuation {
    LinkId link;
    double unlikeness = kNever;
    int choices = 0;
  };

  LinkId FindOpposite(LinkId id) const;

  const Network& network_;
  std::array<IdVector<LinkId, Continuation>, 2> continuations_;
  mutable std::optional<RoadIndex> roads_;  // Built when it is first needed.
  mutable absl::flat_hash_map<LinkId, LinkId> opposites_;
};

}  // namespace rollway
