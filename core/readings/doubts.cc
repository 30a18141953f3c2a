#include "core/readings/doubts.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr const char* kHowToTrust = "If the readings are right, add --set readings.trust=true";

}  // namespace

std::string Doubts::NameOf(const DetectorSeries& series) const {
  return absl::StrCat(series.lane ? absl::StrCat("lane ", *series.lane, " of ") : "",
                      series.detector.empty() ? "" : "detector " + Quoted(series.detector) + " on ",
                      "link ", Quoted(scenario_.network->links()[series.link].id));
}

absl::Status Doubts::OfTable(const ReadingsTable& table, size_t line, bool sure,
                             const std::string& cause) {
  if (sure && !trusted())
    return InputError(table.file, line, absl::StrCat(cause, ". ", kHowToTrust));
  Warn(history_.warnings, table.file, line, cause);
  return absl::OkStatus();
}

void Doubts::Mention(const DetectorSeries& series, std::string_view fault) {
  Warn(history_.warnings, series.file, series.line, NameOf(series).append(" ").append(fault));
}

void Doubts::Reject(DetectorSeries& series, std::string cause, std::string_view fault) {
  if (trusted()) return Mention(series, fault);
  Mention(series, absl::StrCat(std::string(fault), ", and is left out. ", kHowToTrust));
  List(series, {0, history_.quarters()}, std::move(cause), fault);
  series.vehicles = series.travel_time = series.speed = series.on_time = {};
}

void Doubts::List(const DetectorSeries& series, QuarterSpan span, std::string cause,
                  std::string_view fault) {
  std::string sentence = NameOf(series).append(" ").append(fault).append(".");
  sentence[0] = absl::ascii_toupper(sentence[0]);
  history_.NoteExclusion(series, span, std::move(cause), std::move(sentence));
}

}  // namespace rollway
