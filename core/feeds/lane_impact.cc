#include "core/feeds/lane_impact.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "core/formats/input.h"
#include "core/network/supply_change.h"

namespace rollway::feeds {
namespace {

// Of one lane's capacity, for each of two directions that take turns: half, less a fifth of that
// for clearing the lane between turns.
constexpr double kAlternatingShare = 0.4;

// 0 for any other word.
int LaneCount(std::string_view word) {
  constexpr std::array<std::string_view, 5> kCounts = {"one", "two", "three", "four", "five"};
  for (int count = 1; count <= static_cast<int>(kCounts.size()); ++count) {
    if (word == kCounts[count - 1] || word == std::to_string(count)) return count;
  }
  return word == "single" ? 1 : 0;
}

// Whether the words from `at` on give a cause, a place, an end or advice, and so leave the impact
// as it is.
bool BeginsAside(const std::vector<std::string_view>& words, size_t at) {
  if (OneOf(words[at], {"due", "because", "until", "near", "expect", "detour", "use", "watch"}))
    return true;
  // "Between 9 and 5" and "at night" are times, which the event's schedule may not know of.
  return OneOf(words[at], {"between", "at"}) && at + 1 < words.size() &&
         !absl::ascii_isdigit(words[at + 1][0]) &&
         !OneOf(words[at + 1], {"night", "times", "noon", "midnight", "dusk", "weekends"});
}

Impact ImpactOfPhrase(const std::string& phrase, int count) {
  using Kind = Impact::Kind;
  if (OneOf(phrase, {"closed", "road closed", "highway closed", "street closed", "bridge closed",
                     "tunnel closed", "road closure", "full closure", "full road closure",
                     "road blocked", "all lane closed", "all lane blocked"})) {
    return {Kind::kClosed};
  }
  if (OneOf(phrase, {"lane alternating traffic", "lane alternating", "alternating traffic",
                     "alternating way traffic", "alternating lane traffic"})) {
    return {Kind::kAlternating};
  }
  if (OneOf(phrase, {"lane closed", "lane blocked", "lane closure", "lane closures"})) {
    return {Kind::kSomeLanes, count};
  }
  if (count > 0 && OneOf(phrase, {"reduced to lane", "traffic reduced to lane",
                                  "road reduced to lane", "lane traffic"})) {
    return {Kind::kSomeLanes, 0, count};
  }
  if (OneOf(phrase, {"shoulder closed", "shoulder blocked", "all lane open", "road open"})) {
    return {Kind::kOpen};
  }
  return {};
}

StatedImpact ReadClause(std::string_view clause) {
  StatedImpact stated;
  std::string phrase;
  int count = 0;
  int sides = 0;
  bool several = false;
  const std::vector<std::string_view> words = Split(clause, " \t-,");
  for (size_t i = 0; i < words.size() && !BeginsAside(words, i); ++i) {
    const std::string_view word = words[i];
    if (word.ends_with("bound") && CompassHeading(word)) {
      stated.heading = stated.heading ? std::nullopt : CompassHeading(word);
    } else if (OneOf(word, {"left", "right", "centre", "center", "middle", "curb", "hov"})) {
      ++sides;
    } else if (LaneCount(word) > 0) {
      count = LaneCount(word);
    } else if (!OneOf(word, {"the", "is", "are", "now", "remains", "and", "in", "effect", "each",
                             "direction", "both", "directions"})) {
      several |= word == "lanes";
      phrase.append(phrase.empty() ? "" : " ").append(word == "lanes" ? "lane" : word);
    }
  }
  // "Both lanes" may be all that there are, or two of three.
  if (clause.find("both lanes") != clause.npos) count = 2;
  if (count == 0 && sides > 0) count = std::max(sides, several ? 2 : 1);
  stated.impact = ImpactOfPhrase(phrase, count);
  // "Left closed" and "two closed" are not about the whole road.
  if (stated.impact.kind == Impact::Kind::kClosed && count > 0) stated.impact = {};
  return stated;
}

}  // namespace

bool OneOf(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, word) > 0;
}

double Impact::ShareLeft(const Link& link) const {
  if (kind == Kind::kClosed) return 0;
  if (share) return *share;
  if (kind == Kind::kUnstated || kind == Kind::kOpen) return 1;
  // Opposing traffic never takes turns on a freeway; there, feeds mean one lane after another.
  if (kind == Kind::kAlternating && !link.freeway) {
    return kAlternatingShare / std::max(link.lanes, 1);
  }
  const int uncounted = std::max(link.lanes - lanes_open - lanes_closed, 0);
  int closed = lanes_closed + std::min(uncounted, lanes_barred);
  if (closed == 0 && lanes_barred > 0) return 1;
  if (closed == 0) closed = lanes_open > 0 ? std::max(uncounted, 1) : 1;
  const Link road{.lanes = lanes_open > 0 ? lanes_open + closed : std::max(link.lanes, closed + 1),
                  .freeway = link.freeway};
  return RemainingCapacity({.lanes_blocked = closed}, road);
}

std::optional<double> CompassHeading(std::string_view word) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 8> kPoints = {
      {{"n", "north"},
       {"ne", "northeast"},
       {"e", "east"},
       {"se", "southeast"},
       {"s", "south"},
       {"sw", "southwest"},
       {"w", "west"},
       {"nw", "northwest"}}};
  std::string name = Lower(word);
  std::erase_if(name, [](char letter) { return letter == ' ' || letter == '-' || letter == '_'; });
  for (const std::string_view ending : {"bound", "b"}) {
    if (name.ends_with(ending)) name.resize(name.size() - ending.size());
  }
  for (size_t i = 0; i < kPoints.size(); ++i) {
    if (name == kPoints[i].first || name == kPoints[i].second) return 45.0 * static_cast<double>(i);
  }
  return std::nullopt;
}

std::vector<StatedImpact> ImpactsInProse(std::string_view text) {
  std::vector<StatedImpact> impacts;
  const std::string lower = Lower(text);
  for (const std::string_view clause : Split(lower, ".;!\n")) {
    const StatedImpact stated = ReadClause(clause);
    if (stated.impact.kind != Impact::Kind::kUnstated) impacts.push_back(stated);
  }
  return impacts;
}

}  // namespace rollway::feeds
