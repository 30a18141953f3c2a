#include "core/validation/markup.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"

namespace rollway::markup {
namespace {

constexpr size_t kMostRows = 400;  // Room for a year of days.
constexpr size_t kMostSegments = 12'000;

// Whether a column holds only figures, and so is set to the right.
bool IsNumeric(const TextTable& table, size_t column) {
  return column > 0 && std::ranges::all_of(table.rows, [&](const std::vector<std::string>& row) {
           return column >= row.size() ||
                  row[column].find_first_not_of("0123456789+-.,% min") == std::string::npos;
         });
}

// The data of a path for each shade, or nothing if they have too many segments.
std::optional<std::vector<std::string>> PathsOnGrid(std::span<const Stroke> strokes, size_t shades,
                                                    int grid) {
  using Cell = std::pair<int64_t, int64_t>;
  const auto snap = [&](Point point) {
    return Cell(std::llround(point.x / grid) * grid, std::llround(point.y / grid) * grid);
  };
  absl::flat_hash_set<std::pair<Cell, Cell>> drawn;
  std::vector<std::string> paths(shades);
  for (const Stroke& stroke : strokes) {
    std::vector<Cell> cells(stroke.points.size());
    std::ranges::transform(stroke.points, cells.begin(), snap);
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
    if (cells.size() == 1) cells.push_back(cells.front());
    bool joined = false;
    for (size_t i = 1; i < cells.size(); ++i) {
      const Cell from = cells[i - 1];
      const Cell to = cells[i];
      const bool fresh = drawn.emplace(std::min(from, to), std::max(from, to)).second;
      std::string& path = paths[stroke.shade];
      if (fresh && !joined) absl::StrAppend(&path, "M", from.first, " ", from.second, "l");
      if (fresh)
        absl::StrAppend(&path, joined ? " " : "", to.first - from.first, " ",
                        to.second - from.second);
      joined = fresh;
    }
    if (drawn.size() > kMostSegments) return std::nullopt;
  }
  return paths;
}

}  // namespace

std::string Escaped(std::string_view text) {
  return absl::StrReplaceAll(std::string(text),
                             {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}});
}

std::string TableSection(const TextTable& table, int level, std::string_view if_empty) {
  std::string html = absl::StrFormat("<h%d>%s</h%d>\n", level, Escaped(table.title), level);
  if (!table.note.empty()) absl::StrAppend(&html, "<p>", Escaped(table.note), "</p>\n");
  if (table.rows.empty()) return absl::StrCat(html, "<p>", Escaped(if_empty), "</p>\n");
  std::vector<bool> numeric;
  const auto add_row = [&](const char* tag, const std::vector<std::string>& cells) {
    html += "<tr>";
    for (size_t i = 0; i < cells.size(); ++i) {
      if (i == numeric.size()) numeric.push_back(IsNumeric(table, i));
      const bool verdict = i > 0 && (cells[i] == "pass" || cells[i] == "fail");
      const std::string style = verdict ? " class=" + cells[i] : numeric[i] ? " class=number" : "";
      absl::StrAppend(&html, "<", tag, style, ">", Escaped(cells[i]), "</", tag, ">");
    }
    html += "</tr>\n";
  };
  html += "<div class=table><table>\n";
  if (!table.columns.empty()) add_row("th", table.columns);
  for (size_t i = 0; i < std::min(table.rows.size(), kMostRows); ++i) add_row("td", table.rows[i]);
  html += "</table></div>\n";
  if (table.rows.size() > kMostRows) {
    absl::StrAppend(&html, "<p>These are the first ", kMostRows, " of ", table.rows.size(),
                    ".</p>\n");
  }
  return html;
}

std::string Legend(std::span<const Shade> shades) {
  std::string html = "<div class=legend>";
  for (const Shade& shade : shades) {
    absl::StrAppendFormat(&html, R"(<span><i style="background:%s"></i>%s</span>)", shade.colour,
                          Escaped(shade.meaning));
  }
  return html + "</div>\n";
}

std::string Svg(double width, double height, const std::string& content) {
  return absl::StrFormat("<svg viewBox=\"0 0 %.0f %.0f\">%s</svg>\n", width, height, content);
}

std::string Figure(std::string_view text, const std::string& content) {
  return absl::StrCat("<figure><figcaption>", Escaped(text), "</figcaption>\n", content,
                      "</figure>\n");
}

std::string Label(Point at, const char* anchor, std::string_view text) {
  return absl::StrFormat(R"(<text x="%.0f" y="%.0f" text-anchor="%s">%s</text>)", at.x, at.y,
                         anchor, Escaped(text));
}

std::string Strokes(std::span<const Stroke> strokes, std::span<const Shade> shades, double width) {
  std::optional<std::vector<std::string>> paths;
  for (int grid = 1; !paths; grid += (grid + 1) / 2)
    paths = PathsOnGrid(strokes, shades.size(), grid);
  std::string svg;
  for (size_t i = 0; i < shades.size(); ++i) {
    if ((*paths)[i].empty()) continue;
    absl::StrAppendFormat(&svg, R"(<path class="line" stroke="%s" stroke-width="%g" d="%s"/>)",
                          shades[i].colour, width, (*paths)[i]);
  }
  return svg;
}

}  // namespace rollway::markup
