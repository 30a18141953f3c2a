#include "core/formats/unit_checks.h"

#include <algorithm>
#include <set>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/base/statistics.h"
#include "core/formats/values.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

constexpr Metres kLongestUsualLink = 20e3;
constexpr MetresPerSecond kTopSpeed = 200 * kKilometrePerHour;

// What a network's open links are like.
struct Measures {
  explicit Measures(const NetworkSpec& spec) {
    for (const Link& link : spec.links) {
      if (!link.open || link.length == 0) continue;
      lengths.push_back(link.length);
      // A centroid's connector is no road, and may have any speed.
      if (link.free_flow_time > 0 && spec.nodes[link.tail].through &&
          spec.nodes[link.head].through) {
        speeds.push_back(link.length / link.free_flow_time);
      }
      const Metres straight = DistanceOnEarth(link, spec).value_or(0);
      if (straight == 0 || straight >= kLongestUsualLink) continue;
      length_ratios.push_back(link.length / std::max(straight, LengthOnEarth(link.shape)));
    }
  }

  std::vector<double> lengths;
  std::vector<double> speeds;
  std::vector<double> length_ratios;  // Lengths, as multiples of what the coordinates imply.
};

struct UnitDoubt {
  std::string text;  // Empty if there is none.
  bool sure = true;
};

bool IsUsualLength(Metres median) { return median > 1 && median < 5 * kLongestUsualLink; }

// Sketches have made-up coordinates, so only a ratio that another unit explains is a sign.
UnitDoubt DoubtByCoordinates(const NetworkFile& file, const Measures& measures) {
  constexpr size_t kFewestToJudge = 5;
  const double stretch = Quantile(measures.length_ratios, 0.5, 1);
  if (stretch > 0.85 && stretch < 1.55) return {};
  const bool few = measures.length_ratios.size() < kFewestToJudge;
  const bool absurd = !IsUsualLength(Quantile(measures.lengths, 0.5, 100));
  // Miles and kilometres are so close that winding roads could be all there is to it.
  const bool close = stretch > 0.5 && stretch < 2.5;
  for (const char* unit : {"m", "km", "ft", "mi"}) {
    const double mended = stretch * ParseLengthUnit(unit).value_or(0) / file.length_unit;
    if (mended < 0.95 || mended > (close ? 1.35 : 1.5) || (few && close)) continue;
    return {
        absl::StrFormat(
            R"(lengths are %.4g times what the coordinates imply; set network.length_unit = "%s")",
            stretch, unit),
        absurd || (!few && (!close || file.units == NetworkFile::Units::kAssumed))};
  }
  return {};
}

// Where times are given apart from lengths, the speeds tell feet from metres.
UnitDoubt DoubtBySize(const NetworkFile& file, const Measures& measures) {
  const Metres usual = Quantile(measures.lengths, 0.5, 100);
  if (IsUsualLength(usual)) return {};
  const char* metric = usual > 1 ? "m" : "km";
  const char* imperial = usual > 1 ? "ft" : "mi";
  const MetresPerSecond if_metric =
      Quantile(measures.speeds, 0.5, 0) * *ParseLengthUnit(metric) / file.length_unit;
  const bool too_fast = if_metric > 110 * kKilometrePerHour && if_metric < 3 * kTopSpeed;
  return {absl::StrFormat(R"(the median link is %.4g km long; set network.length_unit = "%s")",
                          usual / 1000,
                          file.imperial || (usual > 1 && too_fast) ? imperial : metric)};
}

UnitDoubt DoubtSpeeds(const Measures& measures) {
  const MetresPerSecond usual = Quantile(measures.speeds, 0.5, 10);
  if (usual <= 3 * kKilometrePerHour || usual >= kTopSpeed) {
    return {absl::StrFormat(
        "the median free-flow speed is %.4g km/h; set network.length_unit, speed_unit or time_unit",
        usual / kKilometrePerHour)};
  }
  constexpr size_t kFewestToJudge = 20;
  if (measures.speeds.size() < kFewestToJudge) return {};
  const MetresPerSecond high = Quantile(measures.speeds, 0.95, 0);
  if (high <= 155 * kKilometrePerHour) return {};
  return {absl::StrFormat("one link in twenty has a free-flow speed of %.0f km/h or more; see to "
                          "network.speed_unit, length_unit or time_unit",
                          high / kKilometrePerHour),
          false};
}

}  // namespace

absl::Status JudgeUnits(const NetworkFile& file, const NetworkOptions& options,
                        Warnings& warnings) {
  if (file.units == NetworkFile::Units::kFixedByFormat) return absl::OkStatus();
  const Measures measures(file.spec);
  UnitDoubt doubt = DoubtByCoordinates(file, measures);
  if (doubt.text.empty()) doubt = DoubtBySize(file, measures);
  bool stated = options.length_unit.has_value();
  if (doubt.text.empty()) {
    doubt = DoubtSpeeds(measures);
    stated |= options.speed_unit.has_value();
  }
  if (doubt.text.empty()) return absl::OkStatus();
  if (doubt.sure && !stated) return InputError(file.links_file, 0, doubt.text);
  Warn(warnings, file.links_file, 0, doubt.text);
  return absl::OkStatus();
}

CapacityKind JudgeCapacities(std::span<const CapacitySample> samples) {
  constexpr VehiclesPerSecond kMinOfLane = PerHour(600);
  constexpr VehiclesPerSecond kMaxOfLane = PerHour(2600);
  constexpr size_t kMany = 20;
  constexpr double kWidestRoad = 8;  // More lanes mark a connector.
  size_t wide = 0;
  size_t per_link = 0;
  size_t high = 0;
  std::set<double> widths;
  for (const auto& [lanes, capacity] : samples) {
    high += capacity > kMaxOfLane ? 1 : 0;
    if (lanes < 2 || lanes > kWidestRoad) continue;
    ++wide;
    if (capacity <= kMaxOfLane || capacity < lanes * kMinOfLane || capacity > lanes * kMaxOfLane)
      continue;
    ++per_link;
    widths.insert(lanes);
  }
  if (2 * per_link > wide) {
    return wide >= kMany && widths.size() > 1 ? CapacityKind::kSurelyPerLink
                                              : CapacityKind::kLikelyPerLink;
  }
  if (samples.size() < kMany || 2 * high <= samples.size()) return CapacityKind::kPerLane;
  return wide == 0 ? CapacityKind::kWithoutLanes : CapacityKind::kTooHigh;
}

}  // namespace rollway
