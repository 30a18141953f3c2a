#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/base/ids.h"
#include "core/network/network_spec.h"

namespace rollway {

// Degrees clockwise from north, over a link's first or last dozen metres. Nothing if it has no
// line.
std::optional<double> HeadingAtStart(const NetworkSpec& spec, const Link& link);
std::optional<double> HeadingAtEnd(const NetworkSpec& spec, const Link& link);

// The open links at a node.
struct NodeLinks {
  std::vector<LinkId> in;
  std::vector<LinkId> out;
};
IdVector<NodeId, NodeLinks> LinksAtNodes(const NetworkSpec& spec);

// Whether most roundabouts, and most places where a road divides, are those of left-hand traffic.
bool LooksLikeLeftHandTraffic(const NetworkSpec& spec, const IdVector<NodeId, NodeLinks>& nodes);

// In the order of their right of way. The near side is the right in right-hand traffic.
enum class TurnSide : uint8_t { kStraight, kNear, kFar };

// Where the links of one node lie around it, and which ways across it meet.
class JunctionLayout {
 public:
  struct Way {
    LinkId from;
    LinkId to;
  };

  JunctionLayout(const NetworkSpec& spec, const NodeLinks& links, bool keep_left);

  // Without coordinates, every way is straight and only Meet tells anything.
  bool drawn() const { return drawn_; }
  TurnSide SideOf(Way way) const;
  // For ways from two different links: whether they cross or merge.
  bool Meet(Way a, Way b) const;
  // For links that lead in.
  bool Opposite(LinkId a, LinkId b) const;
  bool OnNearSideOf(LinkId link, LinkId other) const;
  // Whether traffic that circles the node on `way` passes where `entry` leads in.
  bool CirclesPast(Way way, LinkId entry) const;

 private:
  struct Arm {
    LinkId link;
    double bearing = 0;  // From the node, and mirrored for left-hand traffic.
  };

  double In(LinkId link) const;
  double Out(LinkId link) const;

  const NetworkSpec& spec_;
  std::vector<Arm> in_;
  std::vector<Arm> out_;
  bool drawn_ = true;
};

}  // namespace rollway
