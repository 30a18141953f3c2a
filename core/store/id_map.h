#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "core/demand/demand.h"
#include "core/network/network.h"
#include "rollway/store/v3/network_ids.pb.h"

namespace rollway {

namespace stored = store::v3;

using Places = google::protobuf::RepeatedField<uint32_t>;

// Changes with anything that bears on traffic: ids and their order, zones, links, turns, signals.
uint64_t RoadsFingerprint(const Network& network);

// Stored messages give a node, link or zone as its *place*: its index in this table, which is the
// value() of its id.
stored::NetworkIds IdsOf(const Network& network, absl::Time start);

// Says what the places and times that were stored under one version of the map are under another.
// Immutable, so any thread may use it.
//
// Nodes and zones resolve by their ids. So does a link, unless it has been renamed, split or
// merged: it is then the links that make up the same road between the same nodes.
class IdMap {
 public:
  // `network` must outlive it. `start` is the present time zero.
  IdMap(stored::NetworkIds from, const Network& network, absl::Time start);

  const stored::NetworkIds& from() const { return from_; }
  const Network& network() const { return network_; }
  // Whether it is the same version.
  bool unchanged() const { return unchanged_; }
  // Whether every place names what it did. Turns, lanes and speeds may still differ.
  bool same_places() const { return same_places_; }
  // What has to be added to a stored time.
  Seconds shift() const { return shift_; }
  Seconds Time(Seconds time) const { return time + shift_; }

  // These are not valid() for what the network no longer has, or for a place outside the table.
  NodeId Node(uint32_t place) const { return place < nodes_.size() ? nodes_[place] : NodeId(); }
  ZoneId Zone(uint32_t place) const { return place < zones_.size() ? zones_[place] : ZoneId(); }
  // Of a link that has been split, the last part.
  LinkId Link(uint32_t place) const {
    return Parts(place).empty() ? LinkId() : Parts(place).back();
  }

  // All that a link has become, in driving order.
  std::span<const LinkId> Parts(uint32_t place) const {
    return place < links_.size() ? links_[place] : std::span<const LinkId>();
  }
  // Nothing unless it can still be driven from end to end.
  std::optional<std::vector<LinkId>> Path(std::span<const uint32_t> places) const;
  std::optional<std::vector<LinkId>> Path(const Places& places) const {
    return Path(std::span(places.data(), places.size()));
  }

 private:
  stored::NetworkIds from_;
  const Network& network_;
  Seconds shift_;
  bool unchanged_;
  bool same_places_ = false;
  std::vector<NodeId> nodes_;
  std::vector<ZoneId> zones_;
  std::vector<std::vector<LinkId>> links_;
};

// Whether the lists of a stored table have a value for each row.
template <class First, class... Others>
bool SameSizes(const First& first, const Others&... others) {
  return (std::cmp_equal(first.size(), others.size()) && ...);
}

inline void AddPlaces(std::span<const LinkId> links, Places& places) {
  places.Reserve(places.size() + static_cast<int>(links.size()));
  for (const LinkId link : links) places.AddAlreadyReserved(link.value());
}

inline stored::UserClass ToStored(std::optional<UserClass> user_class) {
  return static_cast<stored::UserClass>(user_class ? static_cast<int>(*user_class) + 1 : 0);
}

inline std::optional<UserClass> FromStored(stored::UserClass user_class) {
  if (user_class == stored::USER_CLASS_UNSPECIFIED || !UserClass_IsValid(user_class)) return {};
  return static_cast<UserClass>(user_class - 1);
}

}  // namespace rollway
