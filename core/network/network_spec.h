#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/bottleneck.h"
#include "core/network/signal.h"
#include "core/network/signal_controller.h"

namespace rollway {

// A longitude and a latitude in WGS84 if the network is `geographic`, and else as its files give
// it.
struct Point {
  double x = 0;
  double y = 0;
  bool operator==(const Point&) const = default;
};

struct Node {
  std::string id;
  std::optional<Point> position;
  bool through = true;     // False for a centroid: trips may start and end here but not pass.
  std::string controller;  // Of its signal, where the input names one. Nodes may share it.
};

// What a sign or a marking asks of the traffic that reaches a junction.
enum class JunctionControl : uint8_t {
  kUnknown,  // The input does not say, so the classes of the roads decide.
  kNone,
  kGiveWay,
  kStop,
  kAllWayStop,
  kMiniRoundabout,
};

// Who may drive on a link, from the most open down.
enum class LinkAccess : uint8_t {
  kPublic,
  kPartTime,     // Public but for the hours of a closure, in which a copy serves local traffic.
  kDestination,  // Only trips that start or end there, or at places with no other way in or out.
  kPrivate,      // The same, and no short cut for the trips of the kDestination roads around it.
};

// One direction of a road.
struct Link {
  std::string id;
  std::string name;
  NodeId tail;
  NodeId head;
  Metres length = 0;
  Seconds free_flow_time = 0;      // May be zero.
  VehiclesPerSecond capacity = 0;  // Over all lanes. Positive on an open link.
  int lanes = 1;
  bool freeway = false;
  bool open = true;                // False if cars can never use it.
  bool only_listed_turns = false;  // Turns off this link without a Movement are banned.
  std::vector<Point> shape;  // From tail to head, both ends included; empty if it is straight.
  // What flowing traffic takes beyond the free-flow time at capacity. It grows with the square of
  // the flow. Not negative.
  Seconds slowdown = 0;

  // What DeriveJunctionRules goes by. The simulator reads only the movements that it makes of them.
  JunctionControl control = JunctionControl::kUnknown;  // At its head.
  uint8_t road_class = 0;   // 1 for a motorway, more for lesser roads; 0 if unknown.
  bool roundabout = false;  // It is part of the circle.

  LinkAccess access = LinkAccess::kPublic;
  bool no_u_turn = false;  // At its head, not even as a last resort, unless a Movement lists it.
};

struct Zone {
  std::string id;
  std::vector<NodeId> nodes;  // At least one. A node lies in at most one zone.
  std::string name;           // May be empty.
};

// An id that an earlier release gave to a stretch of road, and that users' files may still hold.
struct FormerLink {
  std::string id;
  std::vector<LinkId> links;  // At least one, in driving order.
};

inline constexpr Seconds kMinFollowUp = 0.1;

// The gaps in its foes' traffic that a turn needs. By default, those of the Highway Capacity Manual
// for crossing a major road.
struct GapAcceptance {
  Seconds critical = 6.5;
  Seconds follow_up = 4;  // Between the vehicles of one lane that take the same gap.
  Seconds stop_loss = 0;  // What having to stop adds to the turn's delay.
  bool operator==(const GapAcceptance&) const = default;
};

// What the input says about one turn. Listing a U-turn allows it.
struct Movement {
  LinkId from;
  LinkId to;
  uint32_t lanes = 0;  // A bit for each lane of `from` that serves it, pockets too; 0 if unknown.
  VehiclesPerSecond capacity = 0;  // While it is green; 0 for no limit of its own.
  Seconds delay = 0;
  bool yields = false;  // Takes only the room that movements with priority leave.
  std::optional<Signal> signal;
  // The turns at its node, as the links from and to, in whose traffic it has to find a gap.
  // At a signal they count on red if it may go then, and otherwise in its permitted greens.
  std::vector<std::pair<LinkId, LinkId>> foes;
  GapAcceptance gap;
  bool on_red = false;      // It may go on red, after a stop.
  double through_cars = 1;  // How many of those that go straight on it counts as at a signal.
  Metres bay_length = 0;    // Of its lanes, if they are a pocket; 0 if they are not.
  // Set if one of the spec's controllers times it. `signal` is then its FirstTiming.
  SignalGroup signal_group;
};

// A network as a reader describes it. Network::Build derives turns and queues from it.
struct NetworkSpec {
  IdVector<NodeId, Node> nodes;
  IdVector<LinkId, Link> links;
  IdVector<ZoneId, Zone> zones;
  std::vector<Movement> movements;       // At most one for each turn.
  VehiclesPerMetre jam_density = 0.150;  // In one lane.
  bool geographic = false;               // Whether the network has a known place on Earth.
  Bottlenecks bottlenecks;
  std::vector<FormerLink> former_links;                  // In order of id.
  IdVector<ControllerId, SignalController> controllers;  // They go by the bottlenecks' calendar.
};

}  // namespace rollway
