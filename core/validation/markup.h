#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/network/network_spec.h"
#include "core/validation/text_table.h"

// The pieces of HTML and SVG that the report is made of. What a function takes as `text` it
// escapes.

namespace rollway::markup {

std::string Escaped(std::string_view text);

// A heading of the given level, the note and the first rows. `if_empty` stands in for no rows.
std::string TableSection(const TextTable& table, int level, std::string_view if_empty);

// A colour of a chart, and what it stands for.
struct Shade {
  const char* colour;
  const char* meaning;
};
std::string Legend(std::span<const Shade> shades);

// A drawing that scales to the width of its place.
std::string Svg(double width, double height, const std::string& content);
std::string Figure(std::string_view text, const std::string& content);
// `anchor` is "start", "middle" or "end".
std::string Label(Point at, const char* anchor, std::string_view text);

// A line, or a dot if it has one point.
struct Stroke {
  size_t shade = 0;
  std::vector<Point> points;
};

// Draws `strokes`, the later shades on top. They are snapped to a grid that is as coarse as it must
// be to keep the drawing small, and where several fall together the first is kept.
std::string Strokes(std::span<const Stroke> strokes, std::span<const Shade> shades, double width);

}  // namespace rollway::markup
