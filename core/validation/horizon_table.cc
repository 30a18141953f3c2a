#include "core/validation/horizon_table.h"

#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace rollway {
namespace {

std::string ThreeDecimals(std::optional<double> value) {
  return absl::StrFormat("%.3f", value.value_or(0));
}

std::string BesideBaselines(const HorizonRow::Errors& errors,
                            std::string (*format)(std::optional<double>)) {
  if (!errors[kPrediction]) return "-";
  return absl::StrCat(format(errors[kPrediction]), " (", format(errors[kUsualDay]), ", ",
                      format(errors[kScaledDay]), ")");
}

}  // namespace

HorizonRow HorizonRow::Of(ScoreKey key, const ScoreSums& sums) {
  HorizonRow row{
      .key = key, .counts = sums.counts, .times = sums.times, .in_range = sums.ShareInRange()};
  for (const Estimate estimate : kEstimates) {
    row.rmsn[estimate] = sums.Rmsn(estimate);
    row.time_error[estimate] = sums.TimeError(estimate);
    row.jam_time_error[estimate] = sums.JamTimeError(estimate);
  }
  return row;
}

TextTable HorizonTable(std::span<const HorizonRow> rows) {
  TextTable table{
      .columns = {"Ahead", "Counts", "RMSN", "Times", "Time error", "In jams", "In range"}};
  for (const HorizonRow& row : rows) {
    table.rows.push_back({absl::StrFormat("%.0f min, %s", row.key.ahead / kMinute,
                                          row.key.withheld ? "withheld" : "heard"),
                          absl::StrCat(row.counts), BesideBaselines(row.rmsn, ThreeDecimals),
                          absl::StrCat(row.times), BesideBaselines(row.time_error, Percent),
                          BesideBaselines(row.jam_time_error, Percent), Percent(row.in_range)});
  }
  return table;
}

}  // namespace rollway
