#include "core/formats/wkt.h"

#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {

// Boost.Geometry's reader must be told the kind of geometry beforehand, and refuses a third
// coordinate, which GMNS files have.
std::optional<std::vector<std::vector<Point>>> ParseWkt(std::string_view text) {
  std::vector<std::vector<Point>> parts;
  if (Lower(Trim(text.substr(text.find_last_of(' ') + 1))) == "empty") return parts;
  for (size_t close = text.find(')'); close != text.npos; close = text.find(')')) {
    const size_t open = text.rfind('(', close);
    if (open != text.npos) {
      std::vector<Point>& part = parts.emplace_back();
      for (const std::string_view pair : Split(text.substr(open + 1, close - open - 1), ",")) {
        const std::vector<std::string_view> numbers = Split(pair, " \t\n");
        if (numbers.size() < 2) return std::nullopt;
        const std::optional<double> x = ParseNumber(numbers[0]);
        const std::optional<double> y = ParseNumber(numbers[1]);
        if (!x || !y) return std::nullopt;
        part.push_back({*x, *y});
      }
    }
    text.remove_prefix(close + 1);
  }
  if (parts.empty() || !Trim(text).empty()) return std::nullopt;
  return parts;
}

std::string WktLine(std::span<const Point> line) {
  std::string text;
  for (const Point& point : line) {
    text += (text.empty() ? "" : ", ") + FormatNumber(point.x) + ' ' + FormatNumber(point.y);
  }
  return "LINESTRING (" + text + ')';
}

}  // namespace rollway
