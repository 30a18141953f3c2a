#include "core/feeds/line_marks.h"

#include <algorithm>
#include <cmath>

#include "core/network/geometry.h"

namespace rollway::feeds {

Point PointAlong(std::span<const Point> line, const std::vector<Metres>& marks, Metres along) {
  if (along <= 0) return line.front();
  if (along >= marks.back()) return line.back();
  const size_t to = std::ranges::upper_bound(marks, along) - marks.begin();
  const double share = (along - marks[to - 1]) / (marks[to] - marks[to - 1]);
  return {std::lerp(line[to - 1].x, line[to].x, share),
          std::lerp(line[to - 1].y, line[to].y, share)};
}

std::vector<Metres> MarksOf(std::span<const Point> line) {
  std::vector<Metres> marks = {0};
  for (size_t i = 1; i < line.size(); ++i) {
    marks.push_back(marks.back() + DistanceOnEarth(line[i - 1], line[i]));
  }
  return marks;
}

double HeadingAlong(std::span<const Point> line, const std::vector<Metres>& marks, Metres along,
                    Metres span) {
  return Heading(PointAlong(line, marks, along - (span / 2)),
                 PointAlong(line, marks, along + (span / 2)));
}

}  // namespace rollway::feeds
