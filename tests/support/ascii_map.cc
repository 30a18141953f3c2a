#include "tests/support/ascii_map.h"

#include <algorithm>
#include <cctype>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace rollway::testing {
namespace {

bool IsNode(char c) { return c != 'v' && std::isalpha(static_cast<unsigned char>(c)) != 0; }

char CharAt(const std::vector<std::string>& rows, size_t row, size_t column) {
  return row < rows.size() && column < rows[row].size() ? rows[row][column] : ' ';
}

// Follows a road to the right or down. `marks` holds its line, forward arrow and backward arrow.
void FollowRoad(const std::vector<std::string>& rows, size_t row, size_t column, bool down,
                AsciiMap& map) {
  const std::string_view marks = down ? "|v^" : "-><";
  const char from = rows[row][column];
  std::string road;
  char next = ' ';
  while (true) {
    ++(down ? row : column);
    next = CharAt(rows, row, column);
    if (marks.find(next) == std::string_view::npos) break;
    road += next;
  }
  if (road.empty() || !IsNode(next)) return;
  if (road.find(marks[2]) == std::string::npos) map.Connect(from, next);
  if (road.find(marks[1]) == std::string::npos) map.Connect(next, from);
}

}  // namespace

AsciiMap::AsciiMap(std::string_view drawing) {
  const std::vector<std::string> rows = absl::StrSplit(std::string(drawing), '\n');
  std::vector<std::pair<size_t, size_t>> places;
  for (size_t row = 0; row < rows.size(); ++row) {
    for (size_t column = 0; column < rows[row].size(); ++column) {
      if (!IsNode(rows[row][column])) continue;
      const std::string name(1, rows[row][column]);
      const Point position{static_cast<double>(column) * 250, static_cast<double>(row) * -500};
      spec_.zones.Add({name, {spec_.nodes.Add({.id = name, .position = position})}});
      places.emplace_back(row, column);
    }
  }
  for (const auto& [row, column] : places) {
    FollowRoad(rows, row, column, false, *this);
    FollowRoad(rows, row, column, true, *this);
  }
}

NodeId AsciiMap::node(char name) const {
  for (const NodeId id : spec_.nodes.ids()) {
    if (spec_.nodes[id].id == std::string(1, name)) return id;
  }
  throw std::invalid_argument(std::string("no node ") + name);
}

LinkId AsciiMap::link_id(std::string_view id) const {
  for (const LinkId link : spec_.links.ids()) {
    if (spec_.links[link].id == id) return link;
  }
  throw std::invalid_argument("no link " + std::string(id));
}

Link& AsciiMap::link(std::string_view id) { return spec_.links[link_id(id)]; }

AsciiMap& AsciiMap::Road(std::string_view id, Seconds free_flow_time, double vehicles_per_hour) {
  Link& road = link(id);
  road.free_flow_time = free_flow_time;
  road.length = free_flow_time * 1000 / kMinute;
  road.capacity = PerHour(vehicles_per_hour);
  road.lanes = std::max(1, static_cast<int>(std::lround(vehicles_per_hour / 1800)));
  return *this;
}

AsciiMap& AsciiMap::Connect(char tail, char head) {
  const std::string id{tail, head};
  spec_.links.Add({.id = id, .tail = node(tail), .head = node(head)});
  return Road(id, kMinute, 1800);
}

Movement& AsciiMap::movement(std::string_view nodes) {
  const LinkId from = link_id(nodes.substr(0, 2));
  const LinkId to = link_id(nodes.substr(1, 2));
  for (Movement& movement : spec_.movements) {
    if (movement.from == from && movement.to == to) return movement;
  }
  return spec_.movements.emplace_back(Movement{.from = from, .to = to});
}

AsciiMap& AsciiMap::Ban(std::string_view nodes) {
  const LinkId from = link_id(nodes.substr(0, 2));
  const LinkId to = link_id(nodes.substr(1, 2));
  if (!spec_.links[from].only_listed_turns) {
    spec_.links[from].only_listed_turns = true;
    for (const Link& out : spec_.links) {
      if (out.tail == spec_.links[from].head && out.head != spec_.links[from].tail) {
        movement(nodes[0] + out.id);
      }
    }
  }
  std::erase_if(spec_.movements, [&](const Movement& m) { return m.from == from && m.to == to; });
  return *this;
}

AsciiMap& AsciiMap::Cut(Metres length) {
  for (const LinkId id : spec_.links.ids()) {
    const Link whole = spec_.links[id];
    const int pieces = std::max(1, static_cast<int>(std::lround(whole.length / length)));
    spec_.links[id].length /= pieces;
    spec_.links[id].free_flow_time /= pieces;
    spec_.links[id].slowdown /= pieces;
    LinkId last = id;
    for (int piece = 1; piece < pieces; ++piece) {
      Link next = spec_.links[last];
      next.id = absl::StrCat(whole.id, ".", piece);
      next.tail = spec_.links[last].head = spec_.nodes.Add({.id = next.id});
      spec_.links[last].only_listed_turns = false;
      last = spec_.links.Add(next);
    }
    for (Movement& movement : spec_.movements) {
      if (movement.from == id) movement.from = last;
    }
  }
  return *this;
}

Network AsciiMap::Build() const { return Network::Build(spec_).value(); }

std::string NodeNames(const Network& network, std::span<const LinkId> links) {
  if (links.empty()) return "";
  std::string names = network.nodes()[network.links()[links.front()].tail].id;
  for (const LinkId link : links) {
    const std::string& name = network.nodes()[network.links()[link].head].id;
    if (name.size() == 1) absl::StrAppend(&names, " ", name);
  }
  return names;
}

std::vector<LinkId> LinksAlong(const Network& network, std::string_view nodes) {
  std::vector<LinkId> links;
  for (size_t i = 0; i + 1 < nodes.size(); ++i) {
    const std::string id(nodes.substr(i, 2));
    if (!network.FindLink(id).valid()) throw std::invalid_argument("no link " + id);
    LinkId link = network.FindLink(id);
    for (int piece = 1; link.valid(); ++piece) {
      links.push_back(link);
      link = network.FindLink(absl::StrCat(id, ".", piece));
    }
  }
  return links;
}

}  // namespace rollway::testing
