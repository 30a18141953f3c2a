#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/network/network.h"
#include "core/validation/scores.h"

namespace rollway {

struct ScoredLink {
  const LinkComparison* link = nullptr;
  Scores scores;
};

// Maps of the measured links' errors, over the roads around them.
class ErrorMap {
 public:
  ErrorMap(const Network& network, std::span<const LinkComparison> measured);

  // The roads that all maps share. A page needs it once.
  std::string Background() const;

  // A figure of the counts and one of the times, as far as there are any. `links` has the worst
  // first. Empty if no measured link has a position.
  std::string Figures(std::span<const ScoredLink> links) const;

 private:
  // In the drawing's units, and a little to the right so that both directions show.
  std::vector<Point> Line(LinkId link) const;
  std::string Tooltips(std::span<const ScoredLink> links) const;

  const Network& network_;
  Point centre_;
  Point scale_;
  double height_ = 0;  // 0 if there is nothing to draw.
};

}  // namespace rollway
