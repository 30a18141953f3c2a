#include "core/guidance/trip.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace rollway {

std::optional<std::vector<LinkId>> Splice(std::span<const LinkId> remaining,
                                          std::span<const LinkId> reroute) {
  if (remaining.empty() || reroute.empty()) return std::nullopt;
  if (const auto on = std::ranges::find(reroute, remaining.front()); on != reroute.end()) {
    return std::vector(on, reroute.end());
  }
  const auto joins = std::ranges::find(remaining, reroute.front());
  if (joins == remaining.end()) return std::nullopt;
  std::vector links(remaining.begin(), joins);
  links.insert(links.end(), reroute.begin(), reroute.end());
  return links;
}

absl::Status CheckJoined(const Network& network, std::span<const LinkId> links) {
  if (!links.empty() && !network.links()[links.front()].open) {
    return absl::InvalidArgumentError(absl::StrCat(
        "link_ids: link \"", network.links()[links.front()].id, "\" is not open to cars"));
  }
  for (size_t i = 1; i < links.size(); ++i) {
    if (network.FindTurn(links[i - 1], links[i]).valid()) continue;
    return absl::InvalidArgumentError(
        absl::StrCat("link_ids: no turn leads from link \"", network.links()[links[i - 1]].id,
                     "\" to link \"", network.links()[links[i]].id, "\""));
  }
  return absl::OkStatus();
}

absl::Status CheckFits(const Network& network, const TripEnds& ends,
                       std::span<const LinkId> links) {
  if (links.empty()) {
    if (ends.origin.valid() && ends.origin == ends.destination) return absl::OkStatus();
    return absl::InvalidArgumentError("link_ids: missing");
  }
  if (ends.origin.valid() ? network.ZoneOf(network.links()[links.front()].tail) != ends.origin
                          : links.front() != ends.origin_link) {
    return absl::InvalidArgumentError("link_ids: the path does not start at the origin");
  }
  if (ends.destination.valid()
          ? network.ZoneOf(network.links()[links.back()].head) != ends.destination
          : links.back() != ends.destination_link) {
    return absl::InvalidArgumentError("link_ids: the path does not end at the destination");
  }
  return CheckJoined(network, links);
}

}  // namespace rollway
