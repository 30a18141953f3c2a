#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "core/formats/scenario.h"
#include "core/readings/detector_series.h"

namespace rollway {

// Acts on what the checks of readings find. Under `readings.trust`, what they find by comparing
// readings with the network or with the usual run of a day is only a warning.
class Doubts {
 public:
  // Both must outlive it.
  Doubts(const Scenario& scenario, DetectorHistory& history)
      : scenario_(scenario), history_(history) {}

  // About a whole table: an error if the check is `sure`, and else a warning.
  absl::Status OfTable(const ReadingsTable& table, size_t line, bool sure,
                       const std::string& cause);

  // About one detector. Each `fault` goes on from its name, as in "counts no vehicles".
  void Mention(const DetectorSeries& series, std::string_view fault);
  // Leaves out all of its readings, unless they are trusted.
  void Reject(DetectorSeries& series, std::string cause, std::string_view fault);
  // Lists a span whose values the caller removes.
  void List(const DetectorSeries& series, QuarterSpan span, std::string cause,
            std::string_view fault);

  bool trusted() const { return scenario_.trust_readings; }

 private:
  std::string NameOf(const DetectorSeries& series) const;

  const Scenario& scenario_;
  DetectorHistory& history_;
};

}  // namespace rollway
