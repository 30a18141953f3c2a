#pragma once

#include <string>
#include <vector>

#include "core/calibration/calibration.h"
#include "core/formats/gmns/writer.h"
#include "core/formats/json.h"
#include "core/validation/text_table.h"

namespace rollway {

// What a calibration found, left out and assumed, for the engineer who must answer for it.
struct FitReport {
  std::vector<std::string> assumptions;
  std::vector<TextTable> tables;  // For report.html.
  Json summary;                   // For summary.json.
  CsvText links;                  // The fitted links, before and after.
};

FitReport DescribeFit(const Scenario& given, const TrafficHistory& history,
                      const CalibratedScenario& fit);

}  // namespace rollway
