#include "core/formats/osm/lanes.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "absl/strings/str_split.h"
#include "core/formats/osm/access.h"
#include "core/formats/osm/tags.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr size_t kMaxLanesOfWay = 50;

class OsmLaneReader {
 public:
  OsmLaneReader(const OsmTags& way, bool forward, OsmDoubts& doubts)
      : way_(way), forward_(forward), doubts_(doubts) {}

  CarLanes Read(int usual) const {
    // Unless it is divided, a road with no word on its lanes mostly has one each way.
    if (std::ranges::none_of(way_.pairs, [](const auto& tag) {
          return tag.first.find("lanes") != std::string::npos;
        }))
      return {.count = one_way_ ? usual : 1, .shared = flow_ == OsmFlow::kAlternating};
    if (!one_way_ && (flow_ == OsmFlow::kForward || flow_ == OsmFlow::kBackward))
      return {.count = std::max(1, Count(way_.Get({"lanes", direction_})).value_or(1))};

    const std::vector<std::string> arrows = ByLane("turn");
    const std::vector<CarAccess> access = AccessByLane();
    const std::optional<int> stated = StatedLanes();
    const auto listed = static_cast<int>(std::max(arrows.size(), access.size()));
    const int all = stated.value_or(listed > 0 ? listed : one_way_ ? usual : 1);
    CarLanes lanes{.shared = flow_ == OsmFlow::kAlternating ||
                             (!one_way_ && Count(way_["lanes"]) == 1 && all == 1)};
    // The lists have an entry for each cycle lane too, which the count leaves out.
    const auto open = [&](LinkAccess up_to) {
      const auto barred =
          std::ranges::count_if(access, [&](CarAccess lane) { return !lane || *lane > up_to; });
      return std::min(all,
                      std::max(all, static_cast<int>(access.size())) - static_cast<int>(barred));
    };
    lanes.local = open(LinkAccess::kPublic) == 0;
    lanes.count = open(lanes.local ? LinkAccess::kPrivate : LinkAccess::kPublic);
    // A count of bus lanes closes the road only if the count of all lanes is known too.
    lanes.count =
        std::min(lanes.count, std::max(stated && !lanes.shared ? 0 : 1, all - ReservedLanes(all)));
    for (size_t lane = 0; lane < arrows.size(); ++lane) {
      if (lane >= access.size() || access[lane] == LinkAccess::kPublic)
        lanes.arrows.push_back(arrows[lane]);
    }
    if (std::ssize(lanes.arrows) != lanes.count) lanes.arrows.clear();
    return lanes;
  }

 private:
  std::optional<int> Count(std::string_view value) const {
    if (value.empty()) return std::nullopt;
    const std::optional<double> count = ParseNumber(Trim(value.substr(0, value.find(';'))));
    if (count >= 0.0 && count <= static_cast<double>(kMaxLanesOfWay))
      return static_cast<int>(*count);
    doubts_.Note("lane tags that cannot be read, and so are not applied");
    return std::nullopt;
  }

  // A value for each lane, empty ones included.
  std::vector<std::string> ByLane(std::string_view key) const {
    std::string_view list = way_.Get({key, ":lanes", direction_});
    if (list.empty()) {
      list = way_.Get({key, ":lanes"});
      if (!one_way_ && !list.empty()) return HalfOf(list);
    }
    return SplitLanes(list);
  }

  static std::vector<std::string> SplitLanes(std::string_view list) {
    if (list.empty() || std::cmp_greater_equal(std::ranges::count(list, '|'), kMaxLanesOfWay))
      return {};
    std::vector<std::string> lanes = absl::StrSplit(std::string(list), '|');
    for (std::string& lane : lanes) lane = std::string(Trim(lane));
    return lanes;
  }

  // A two-way road's list needs a direction. Without one, it is clear only if it reads the same
  // from both kerbs.
  std::vector<std::string> HalfOf(std::string_view list) const {
    std::vector<std::string> lanes = SplitLanes(list);
    if (lanes.size() % 2 != 0 || Count(way_["lanes"]) != std::ssize(lanes) ||
        !std::equal(lanes.begin(), lanes.end(), lanes.rbegin())) {
      doubts_.Note("lane tags that cannot be read, and so are not applied");
      return {};
    }
    lanes.erase(lanes.begin(), lanes.begin() + (std::ssize(lanes) / 2));
    return lanes;
  }

  // More specific keys come later, and overwrite.
  std::vector<CarAccess> AccessByLane() const {
    std::vector<CarAccess> access;
    const auto read = [&](std::string_view key, bool for_cars) {
      const std::vector<std::string> values = ByLane(key);
      access.resize(std::max(access.size(), values.size()), LinkAccess::kPublic);
      for (size_t lane = 0; lane < values.size(); ++lane) {
        if (for_cars && IsStated(values[lane])) access[lane] = AccessByValue(values[lane], doubts_);
        if (!for_cars && values[lane] == "designated") access[lane].reset();
      }
    };
    read("access", true);
    for (const std::string_view key : {"bus", "psv", "taxi"}) read(key, false);
    if (way_["bicycle_road"].empty() &&
        ByLane("bicycle").size() > static_cast<size_t>(StatedLanes().value_or(1)))
      read("bicycle", false);
    for (const std::string_view key : {"vehicle", "motor_vehicle"}) read(key, true);
    read("hov", false);
    read("motorcar", true);
    return access;
  }

  // With those for buses and the like.
  std::optional<int> StatedLanes() const {
    if (const std::optional<int> own = Count(way_.Get({"lanes", direction_}))) return own;
    const std::optional<int> total = Count(way_["lanes"]);
    if (!total) return std::nullopt;
    const int both = *total - Count(way_["lanes:both_ways"]).value_or(0);
    if (const auto other = Count(way_.Get({"lanes", DirectionSuffix(!forward_)})))
      return std::max(1, both - *other);
    if (one_way_) return std::max(1, both - ContraflowBusLanes());
    // An odd lane belongs to the direction whose list or whose bus lane says so.
    const int extra = OwnReserved(direction_) - OwnReserved(DirectionSuffix(!forward_));
    for (const std::string_view key : {"turn", "access", "motor_vehicle", "bus", "psv", "hov"}) {
      const auto listed = std::ssize(SplitLanes(way_.Get({key, ":lanes", direction_})));
      if (both % 2 == 1 && listed == (both + 1) / 2) return listed;
    }
    return std::max(1, (both + extra) / 2);
  }

  int OwnReserved(std::string_view direction) const {
    const auto count = [&](std::string_view mode) {
      return Count(way_.Get({"lanes:", mode, direction})).value_or(0);
    };
    return std::max({count("bus"), count("psv"), count("taxi")}) + count("hov");
  }

  int BusWays(std::string_view kind) const {
    int count = 0;
    for (const std::string_view key : {"busway", "busway:left", "busway:right", "busway:both"})
      count += way_[key] == kind ? 1 : 0;
    return count;
  }

  int ContraflowBusLanes() const {
    return std::max(OwnReserved(DirectionSuffix(!forward_)), BusWays("opposite_lane"));
  }

  // By the tags that count them.
  int ReservedLanes(int all) const {
    const int own = OwnReserved(direction_);
    if (own > 0) return own;
    if (const int both = OwnReserved(""); both > 0) {
      return one_way_ ? std::max(0, both - ContraflowBusLanes()) : both / 2;
    }
    const bool both_sides =
        way_["busway"] == "lane" || way_["busway:both"] == "lane" || BusWays("lane") > 1;
    const bool marked = way_["hov"] == "lane" || (one_way_ ? BusWays("lane") > 0 : both_sides);
    return marked && all > 1 ? 1 : 0;
  }

  const OsmTags& way_;
  const bool forward_;
  OsmDoubts& doubts_;
  const std::string_view direction_ = DirectionSuffix(forward_);
  const OsmFlow flow_ = FlowOf(way_);
  const bool one_way_ = flow_ == (forward_ ? OsmFlow::kForward : OsmFlow::kBackward);
};

}  // namespace

CarLanes LanesForCars(const OsmTags& way, bool forward, int usual, OsmDoubts& doubts) {
  return OsmLaneReader(way, forward, doubts).Read(usual);
}

}  // namespace rollway
