#include "core/validation/charts.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/tracking/geh.h"
#include "core/validation/markup.h"

namespace rollway {
namespace {

using markup::Shade;
using markup::Stroke;

constexpr double kKph = 3.6;

constexpr std::array<Shade, 2> kFlowDots = {{{"#3d9970", "GEH under 5"}, {"#d9534f", "5 or more"}}};
constexpr std::array<Shade, 2> kTimeDots = {
    {{"#3d9970", "time within 15%"}, {"#d9534f", "further off"}}};
constexpr std::array<Shade, 2> kProfileLines = {{{"#20262e", "measured"}, {"#e07b1a", "modelled"}}};

// By the share of the speed in the link's best measured hour, from these limits up.
constexpr std::array kSpeedLimits = {0.9, 0.8, 1 / kCongestedRatio, 0.5, 0.3, 0.0};
constexpr std::array<Shade, kSpeedLimits.size()> kSpeedShades = {
    {{"#dcefe2", "over 90% of the best hour's speed"},
     {"#f7f0b5", "80 to 90%"},
     {"#fbd07c", "67 to 80%"},
     {"#f28f4b", "50 to 67%"},
     {"#d6402f", "30 to 50%"},
     {"#7a1230", "under 30%"}}};

struct Axis {
  // From zero to `most` or a little more, in round steps.
  static Axis UpTo(double most, std::string title) {
    most = std::max(most, 1e-3);
    const double power = std::pow(10, std::floor(std::log10(most / 5)));
    const double least = most / 5 / power;
    const double step = power * (least <= 1 ? 1 : least <= 2 ? 2 : least <= 5 ? 5 : 10);
    return {0, std::ceil(most / step) * step, step, std::move(title)};
  }
  // In quarters of the day.
  static Axis Clock(size_t first, size_t end) {
    const size_t hours = (end - first) / kQuartersInHour;
    const double step = kQuartersInHour * (hours > 12 ? 3 : hours > 6 ? 2 : 1);
    return {static_cast<double>(first), static_cast<double>(end), step, "", true};
  }

  double from = 0;
  double to = 0;
  double step = 0;
  std::string title;
  bool clock = false;
};

// Two axes, and the area between them.
class Plot {
 public:
  Plot(double height, Axis x, Axis y) : height_(height), x_(std::move(x)), y_(std::move(y)) {}

  Point At(double x, double y) const {
    const double bottom = height_ - (x_.title.empty() ? 40 : 76);
    return {std::lerp(kLeft, kRight, (x - x_.from) / (x_.to - x_.from)),
            std::lerp(bottom, kTop, (y - y_.from) / (y_.to - y_.from))};
  }

  std::string Draw(const std::string& content) const {
    std::string grid;
    std::string labels;
    for (const double x : Ticks(x_)) {
      const Point at = At(x, y_.from);
      absl::StrAppendFormat(&grid, "M%.0f %.0fV%.0f", at.x, at.y, kTop);
      labels += markup::Label({at.x, at.y + 30}, "middle",
                              x_.clock ? ClockTime(static_cast<size_t>(x)) : absl::StrCat(x));
    }
    for (const double y : Ticks(y_)) {
      const Point at = At(x_.from, y);
      absl::StrAppendFormat(&grid, "M%.0f %.0fH%.0f", at.x, at.y, kRight);
      labels += markup::Label({at.x - 10, at.y + 7}, "end", absl::StrCat(y));
    }
    labels += markup::Label({(kLeft + kRight) / 2, height_ - 10}, "middle", x_.title);
    absl::StrAppend(&labels, R"svg(<g transform="rotate(-90)">)svg",
                    markup::Label({-At(0, (y_.from + y_.to) / 2).y, 22}, "middle", y_.title),
                    "</g>");
    return markup::Svg(1000, height_,
                       absl::StrCat(content, R"(<path class="grid" d=")", grid, R"("/>)", labels));
  }

 private:
  static constexpr double kLeft = 110;
  static constexpr double kRight = 960;
  static constexpr double kTop = 16;

  static std::vector<double> Ticks(const Axis& axis) {
    std::vector<double> ticks;
    for (double i = std::ceil(axis.from / axis.step); i <= (axis.to / axis.step) + 1e-6; ++i) {
      ticks.push_back(i * axis.step);
    }
    return ticks;
  }

  double height_;
  Axis x_;
  Axis y_;
};

// Each dot is a measured and a modelled value.
std::string Scatter(const char* caption, const std::string& unit, std::vector<Stroke> dots,
                    std::span<const Shade> shades) {
  if (dots.empty()) return "";
  double most = 0;
  for (const Stroke& dot : dots) most = std::max({most, dot.points[0].x, dot.points[0].y});
  const Axis axis = Axis::UpTo(most, "Measured, " + unit);
  const Plot plot(760, axis, Axis::UpTo(most, "Modelled, " + unit));
  for (Stroke& dot : dots) dot.points[0] = plot.At(dot.points[0].x, dot.points[0].y);
  const std::array<Stroke, 1> diagonal = {{{0, {plot.At(0, 0), plot.At(axis.to, axis.to)}}}};
  return markup::Figure(caption,
                        plot.Draw(markup::Strokes(dots, shades, dots.size() > 1000 ? 5 : 9) +
                                  markup::Strokes(diagonal, kProfileLines, 1)) +
                            markup::Legend(shades));
}

// The whole hours around the quarters for which `known` holds.
template <class Known>
std::optional<Axis> HoursWith(const Known& known) {
  std::optional<size_t> first;
  size_t last = 0;
  for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
    if (!known(quarter)) continue;
    last = quarter / kQuartersInHour;
    if (!first) first = last;
  }
  if (!first) return std::nullopt;
  return Axis::Clock(*first * kQuartersInHour, (last + 1) * kQuartersInHour);
}

std::string Profile(const LinkComparison& link, float QuarterTraffic::* value, double factor,
                    const char* unit) {
  const auto known = [&](size_t quarter) {
    return !std::isnan(link.measured[quarter].*value + link.modelled[quarter].*value);
  };
  const std::optional<Axis> hours = HoursWith(known);
  if (!hours) return "";
  std::vector<Stroke> lines;
  double most = 0;
  for (const size_t shade : {0, 1}) {
    const DayTraffic& day = shade == 0 ? link.measured : link.modelled;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      if (!known(quarter)) continue;
      if (quarter == 0 || !known(quarter - 1)) lines.push_back({.shade = shade});
      lines.back().points.push_back({quarter + 0.5, factor * (day[quarter].*value)});
      most = std::max(most, lines.back().points.back().y);
    }
  }
  const Plot plot(300, *hours, Axis::UpTo(most, unit));
  for (Stroke& line : lines) {
    for (Point& point : line.points) point = plot.At(point.x, point.y);
  }
  return "<figure>" + plot.Draw(markup::Strokes(lines, kProfileLines, 3.5)) + "</figure>\n";
}

std::optional<size_t> SpeedShade(const LinkComparison& link, const DayTraffic& day,
                                 size_t quarter) {
  if (quarter >= kQuartersInDay || !link.Timed(quarter)) return std::nullopt;
  return std::ranges::count_if(kSpeedLimits, [&](double limit) {
    return link.best_time < limit * day[quarter].travel_time;
  });
}

std::string SpeedCells(const Plot& plot, std::span<const Corridor::Section> sections,
                       std::span<const LinkComparison> links, DayTraffic LinkComparison::* side) {
  std::array<std::string, kSpeedShades.size()> paths;
  const auto km = [&](Metres place) { return (place - sections.front().start) / 1000; };
  for (const Corridor::Section& section : sections) {
    const LinkComparison& link = links[section.index];
    for (size_t first = 0, end = 0; first < kQuartersInDay; first = end) {
      const std::optional<size_t> shade = SpeedShade(link, link.*side, first);
      end = first + 1;
      if (!shade) continue;
      while (SpeedShade(link, link.*side, end) == shade) ++end;
      const Point from = plot.At(first, km(section.start));
      const Point to = plot.At(end, km(section.end));
      absl::StrAppendFormat(&paths[*shade], "M%.0f %.0fH%.0fV%.0fH%.0fz", from.x, from.y, to.x,
                            to.y, from.x);
    }
  }
  std::string svg;
  for (size_t i = 0; i < paths.size(); ++i) {
    absl::StrAppendFormat(&svg, R"(<path class="cells" fill="%s" d="%s"/>)", kSpeedShades[i].colour,
                          paths[i]);
  }
  return svg;
}

}  // namespace

std::string FlowScatter(std::span<const LinkComparison> links) {
  std::vector<Stroke> dots;
  for (const LinkComparison& link : links) {
    for (size_t i = 0; i < kHoursInDay; ++i) {
      const LinkHour hour = link.Hour(i);
      if (!hour.counted()) continue;
      dots.push_back({Geh(hour.modelled_flow, hour.measured_flow) < kGoodGeh ? 0U : 1U,
                      {{hour.measured_flow, hour.modelled_flow}}});
    }
  }
  return Scatter("Flows, by link and hour", "vehicles an hour", std::move(dots), kFlowDots);
}

std::string TimeScatter(const Network& network, std::span<const LinkComparison> links) {
  std::vector<Stroke> dots;
  for (const LinkComparison& link : links) {
    const Metres length = network.links()[link.link].length;
    for (size_t i = 0; i < kHoursInDay; ++i) {
      const LinkHour hour = link.Hour(i);
      if (!hour.timed() || hour.modelled_time <= 0) continue;
      dots.push_back({std::abs(hour.time_error()) <= kGoodTimeError ? 0U : 1U,
                      {{kKph * length / hour.measured_time, kKph * length / hour.modelled_time}}});
    }
  }
  return Scatter("Speeds, by link and hour", "km/h", std::move(dots), kTimeDots);
}

std::string FlowProfile(const LinkComparison& link) {
  return Profile(link, &QuarterTraffic::vehicles, kQuartersInHour, "Vehicles an hour");
}

std::string TimeProfileChart(const LinkComparison& link) {
  return Profile(link, &QuarterTraffic::travel_time, 1, "Travel time, s");
}

std::string ProfileLegend() { return markup::Legend(kProfileLines); }

std::string SpeedDiagrams(std::span<const Corridor::Section> sections,
                          std::span<const LinkComparison> links) {
  const std::optional<Axis> hours = HoursWith([&](size_t quarter) {
    return std::ranges::any_of(sections, [&](const Corridor::Section& section) {
      return links[section.index].Timed(quarter);
    });
  });
  if (!hours) return "";
  const double length = std::max(sections.back().end - sections.front().start, 1.0) / 1000;
  Axis distance = Axis::UpTo(length, "km, driving up");
  distance.to = length;
  const Plot plot(std::clamp(200 + (20.0 * sections.size()), 260.0, 700.0), *hours, distance);
  return markup::Figure("Measured",
                        plot.Draw(SpeedCells(plot, sections, links, &LinkComparison::measured))) +
         markup::Figure("Modelled",
                        plot.Draw(SpeedCells(plot, sections, links, &LinkComparison::modelled)));
}

std::string SpeedLegend() { return markup::Legend(kSpeedShades); }

}  // namespace rollway
