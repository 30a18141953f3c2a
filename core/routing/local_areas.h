#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/ids.h"
#include "core/network/network.h"

namespace rollway {

// The roads that are not for through traffic, in areas. Links of one kind of access form an area
// where they meet at nodes that no more public road touches, and those nodes lie in it. So a
// junction with a public road lies in none. Immutable, so any thread may read it.
class LocalAreas {
 public:
  using Area = uint32_t;
  static constexpr Area kPublic = 0;

  // What a search for the path with the fewest borders adds for each. No path takes this long.
  static constexpr Seconds kBorderPenalty = 1 << 20;

  explicit LocalAreas(const Network& network);

  const Network& network() const { return network_; }
  // Whether every road is public.
  bool empty() const { return of_link_.empty(); }
  Area Of(LinkId link) const { return empty() ? kPublic : of_link_[link]; }
  Area Of(NodeId node) const { return empty() ? kPublic : of_node_[node]; }

  // How many areas are left and entered between two links, or a node and a link.
  template <class From, class To>
  int Borders(From from, To to) const {
    return Of(from) == Of(to) ? 0 : (Of(from) == kPublic ? 0 : 1) + (Of(to) == kPublic ? 0 : 1);
  }

  // Whether a way leads from there to the largest connected set of public roads, or from that to
  // there, through no area but its own. Not for use if empty().
  bool HasWayOut(LinkId link) const { return way_out_[link] != 0; }
  bool HasWayIn(LinkId link) const { return way_in_[link] != 0; }
  bool HasWayOut(NodeId node) const { return AnyOwn(node, network_.LinksOut(node), way_out_); }
  bool HasWayIn(NodeId node) const { return AnyOwn(node, network_.LinksIn(node), way_in_); }

 private:
  void NumberAreas();
  void FindWaysInAndOut();
  bool AnyOwn(NodeId node, std::span<const LinkId> links,
              const IdVector<LinkId, char>& marked) const;

  const Network& network_;
  IdVector<LinkId, Area> of_link_;
  IdVector<NodeId, Area> of_node_;
  IdVector<LinkId, char> way_out_;
  IdVector<LinkId, char> way_in_;
};

// The areas that one trip may enter and leave.
class AreaPermit {
 public:
  using Area = LocalAreas::Area;

  void Clear() {
    enter_.clear();
    leave_.clear();
  }
  void AllowEntering(Area area) { Add(area, enter_); }
  void AllowLeaving(Area area) { Add(area, leave_); }
  // Whatever it takes to drive `path`, from its first node or else from a start on its first link.
  // Where that passes an area on its way to public roads that only areas lead to, the others that
  // lead to the same node serve too, and likewise on the way from such roads.
  void AllowAlong(const LocalAreas& areas, std::span<const LinkId> path, bool starts_on_link);

  bool Allows(Area from, Area to) const {
    return from == to || (Holds(leave_, from) && Holds(enter_, to));
  }

 private:
  static bool Holds(const std::vector<Area>& areas, Area area);
  static void Add(Area area, std::vector<Area>& areas);

  std::vector<Area> enter_;
  std::vector<Area> leave_;
};

}  // namespace rollway
