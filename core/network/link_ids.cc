#include "core/network/link_ids.h"

#include <algorithm>
#include <charconv>
#include <vector>

namespace rollway {
namespace {

std::string_view WithoutCopyMark(std::string_view id) {
  return id.substr(0, std::min(id.find(kViaCopy), id.find(kLocalCopy)));
}

// All links over a link's stretch. It comes first.
std::vector<LinkId> WithCopies(const Network& network, LinkId link) {
  std::vector<LinkId> links = {link};
  const std::string_view id = WithoutCopyMark(network.links()[link].id);
  for (const LinkId other : network.LinksOut(network.links()[link].tail)) {
    const Link& road = network.links()[other];
    if (other != link && road.head == network.links()[link].head && WithoutCopyMark(road.id) == id)
      links.push_back(other);
  }
  return links;
}

}  // namespace

std::optional<OsmLinkId> OsmLinkId::Parse(std::string_view id) {
  OsmLinkId parsed{.former = !id.starts_with('w')};
  const size_t copy = WithoutCopyMark(id).size();
  parsed.copy = id.substr(copy);
  id = id.substr(0, copy).substr(parsed.former ? 0 : 1);
  const auto [end, error] = std::from_chars(id.data(), id.data() + id.size(), parsed.way);
  const std::string_view rest = id.substr(end - id.data());
  const auto nodes = std::ranges::count(rest, '_');
  const bool fits = parsed.former ? rest.empty() || rest.starts_with(':') : nodes >= 2;
  if (error != std::errc() || !fits) return std::nullopt;
  parsed.against = rest.ends_with('r');
  parsed.directed = parsed.former || nodes > 2;
  return parsed;
}

void IncludeCopies(const Network& network, SupplyChange& change) {
  if (change.id.starts_with(kTimetablePrefix)) return;
  std::vector<LinkId> copies;
  for (const LinkId link : change.links) {
    const std::vector<LinkId> all = WithCopies(network, link);
    copies.insert(copies.end(), all.begin() + 1, all.end());
  }
  for (const LinkId copy : copies) {
    if (std::ranges::count(change.links, copy) == 0) change.links.push_back(copy);
  }
  for (const TurnEnds named : std::vector(change.closed_turns)) {
    for (const LinkId from : WithCopies(network, named.from)) {
      for (const LinkId to : WithCopies(network, named.to)) {
        if (network.FindTurn(from, to).valid() &&
            std::ranges::count(change.closed_turns, TurnEnds{from, to}) == 0) {
          change.closed_turns.push_back({from, to});
        }
      }
    }
  }
}

std::string FormerIdAdvice(const Network& network, std::string_view id) {
  const std::optional<OsmLinkId> named = OsmLinkId::Parse(id);
  if (!named || !named->former || network.links().empty() || !network.spec().former_links.empty())
    return "";
  const std::optional<OsmLinkId> present = OsmLinkId::Parse(network.links().front().id);
  return present && !present->former
             ? "; if an earlier release gave that id, run `rollway keep-ids` on the scenario"
             : "";
}

LinkId FindLinkAt(const Network& network, std::string_view id, Metres& setback) {
  if (network.spec().former_links.empty()) return network.FindLink(id);
  std::span<const LinkId> links = network.FindLinks(id);
  for (; links.size() > 1 && setback > network.links()[links.back()].length;
       links = links.first(links.size() - 1)) {
    setback -= network.links()[links.back()].length;
  }
  return links.empty() ? LinkId() : links.back();
}

double ShareOfLastLink(const Network& network, std::string_view id) {
  if (network.spec().former_links.empty()) return 1;
  const std::span<const LinkId> links = network.FindLinks(id);
  Seconds whole = 0;
  for (const LinkId link : links) whole += network.links()[link].free_flow_time;
  return whole > 0 ? network.links()[links.back()].free_flow_time / whole : 1;
}

}  // namespace rollway
