#include "core/validation/error_map.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <optional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/network/geometry.h"
#include "core/tracking/geh.h"
#include "core/validation/markup.h"
#include "core/validation/score_tables.h"

namespace rollway {
namespace {

constexpr double kMapWidth = 1000;
constexpr double kMapMargin = 40;
constexpr double kRoadWidth = 5;
constexpr size_t kMostTooltips = 400;

using ErrorShades = std::array<markup::Shade, 5>;
constexpr ErrorShades kCountShades = {{{"#5fb48c", "GEH under 5"},
                                       {"#8fb8e8", "too few, 5 to 10"},
                                       {"#f2b25c", "too many, 5 to 10"},
                                       {"#2456b0", "too few, over 10"},
                                       {"#c9302c", "too many, over 10"}}};
constexpr ErrorShades kTimeShades = {{{"#5fb48c", "within 15%"},
                                      {"#8fb8e8", "too fast, to 30%"},
                                      {"#f2b25c", "too slow, to 30%"},
                                      {"#2456b0", "too fast, over 30%"},
                                      {"#c9302c", "too slow, over 30%"}}};

// `error` is in units of what still matches.
size_t ErrorShade(double error, double bias) {
  if (error < 1) return 0;
  return (error < 2 ? 1 : 3) + (bias > 0 ? 1 : 0);
}

}  // namespace

ErrorMap::ErrorMap(const Network& network, std::span<const LinkComparison> measured)
    : network_(network) {
  Point low{kNever, kNever};
  Point high{-kNever, -kNever};
  for (const LinkComparison& link : measured) {
    for (const Point point : LineOf(network.spec(), network.links()[link.link])) {
      low = {std::min(low.x, point.x), std::min(low.y, point.y)};
      high = {std::max(high.x, point.x), std::max(high.y, point.y)};
    }
  }
  centre_ = {(low.x + high.x) / 2, (low.y + high.y) / 2};
  const double east = network.spec().geographic ? std::cos(centre_.y * std::numbers::pi / 180) : 1;
  const double extent = std::max((high.x - low.x) * east, (high.y - low.y) / 1.2);
  if (!(extent > 0)) return;
  const double scale = (kMapWidth - (2 * kMapMargin)) / extent;
  scale_ = {scale * east, -scale};
  height_ = std::max(((high.y - low.y) * scale) + (2 * kMapMargin), kMapWidth / 4);
}

std::vector<Point> ErrorMap::Line(LinkId link) const {
  std::vector<Point> line = LineOf(network_.spec(), network_.links()[link]);
  if (line.empty()) return line;
  const Point along{(line.back().x - line.front().x) * scale_.x,
                    (line.back().y - line.front().y) * scale_.y};
  const double length = std::hypot(along.x, along.y);
  const double aside = length > 0 ? 0.65 * kRoadWidth / length : 0;
  for (Point& point : line) {
    point = {(kMapWidth / 2) + ((point.x - centre_.x) * scale_.x) - (along.y * aside),
             (height_ / 2) + ((point.y - centre_.y) * scale_.y) + (along.x * aside)};
  }
  return line;
}

std::string ErrorMap::Background() const {
  if (height_ == 0) return "";
  std::vector<markup::Stroke> roads;
  for (const LinkId link : network_.links().ids()) {
    std::vector<Point> line = Line(link);
    const bool in_view = std::ranges::any_of(line, [&](Point point) {
      return point.x >= 0 && point.x <= kMapWidth && point.y >= 0 && point.y <= height_;
    });
    if (in_view && network_.links()[link].open) roads.push_back({.points = std::move(line)});
  }
  constexpr std::array<markup::Shade, 1> kRoads = {{{"#d9dde3", "not measured"}}};
  return absl::StrCat(R"(<svg class="shared"><defs><g id="roads">)",
                      markup::Strokes(roads, kRoads, 2), "</g></defs></svg>\n");
}

std::string ErrorMap::Tooltips(std::span<const ScoredLink> links) const {
  std::string svg;
  for (const auto& [link, scores] : links.first(std::min(links.size(), kMostTooltips))) {
    const std::vector<Point> line = Line(link->link);
    if (line.empty()) continue;
    const Point middle = line[line.size() / 2];
    absl::StrAppendFormat(
        &svg, R"(<path class="tip" d="M%.0f %.0fL%.0f %.0f %.0f %.0f"><title>%s</title></path>)",
        line.front().x, line.front().y, middle.x, middle.y, line.back().x, line.back().y,
        markup::Escaped(Describe(network_.links()[link->link])));
  }
  return svg;
}

std::string ErrorMap::Figures(std::span<const ScoredLink> links) const {
  if (height_ == 0) return "";
  std::vector<markup::Stroke> counts;
  std::vector<markup::Stroke> times;
  for (const auto& [link, scores] : links) {
    if (const std::optional<double> geh = scores.mean_geh()) {
      counts.push_back({ErrorShade(*geh / kGoodGeh, scores.flow_error_sum), Line(link->link)});
    }
    if (const std::optional<double> error = scores.time_error()) {
      times.push_back(
          {ErrorShade(*error / kGoodTimeError, scores.time_error_sum), Line(link->link)});
    }
  }
  const auto figure = [&](const char* caption, const std::vector<markup::Stroke>& strokes,
                          const ErrorShades& shades) -> std::string {
    if (strokes.empty()) return "";
    const std::string drawing = absl::StrCat(
        R"(<use href="#roads"/>)", markup::Strokes(strokes, shades, kRoadWidth), Tooltips(links));
    return markup::Figure(caption,
                          markup::Svg(kMapWidth, height_, drawing) + markup::Legend(shades));
  };
  return figure("Counts: each link's mean GEH", counts, kCountShades) +
         figure("Travel times: each link's mean error", times, kTimeShades);
}

}  // namespace rollway
