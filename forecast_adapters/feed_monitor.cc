#include "forecast_adapters/feed_monitor.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"

namespace rollway {
namespace {

constexpr Seconds kMinPatience = 10 * kMinute;
// An origin's silence means something once it should have sent this many vehicles.
constexpr double kMissedVehicles = 10;

}  // namespace

FeedMonitor::FeedMonitor(Steps steps, ZoneNames zone_names)
    : steps_(steps), zone_names_(std::move(zone_names)), origins_(zone_names_.size()) {}

void FeedMonitor::Heard(const CountReport& report, Seconds open, Seconds now) {
  for (const DemandRow& count : report.counts) {
    if (IsAnnounced(count, now)) continue;
    any_ = origins_[count.origin] = {now, count.end - count.start};
    if (report.complete) complete_ = any_;
    if (count.end <= open) too_late_ = any_;
  }
}

// Long enough for one report to go missing and the next to be a little late.
Seconds FeedMonitor::Patience(const Contact& contact) const {
  return std::max(kMinPatience, 2 * std::max(contact.period, steps_.length)) + kMinute;
}

std::optional<std::string> FeedMonitor::Silence(Seconds now, const Pairs& pairs,
                                                const PerPair<float>& expected) const {
  IdVector<ZoneId, double> leaving(origins_.size());
  for (const PairId pair : expected.ids()) leaving[pairs[pair].origin] += expected[pair];
  if (now - any_.at > Patience(any_) && std::accumulate(leaving.begin(), leaving.end(), 0.0) > 0) {
    return absl::StrFormat("no counts for %.0f minutes; the forecast stands in for them",
                           (now - any_.at) / kMinute);
  }
  std::vector<ZoneId> silent;
  for (const ZoneId zone : origins_.ids()) {
    if (origins_[zone].at == -kNever) continue;
    const Contact& last = complete_.at > origins_[zone].at ? complete_ : origins_[zone];
    const Seconds patience = Patience(last);
    if (now - last.at > patience && leaving[zone] * patience / steps_.length >= kMissedVehicles) {
      silent.push_back(zone);
    }
  }
  if (silent.empty()) return std::nullopt;
  return absl::StrFormat(
      "counts have stopped for zone %s%s; the forecast stands in for them", zone_names_[silent[0]],
      silent.size() > 1 ? absl::StrFormat(" and %d more", silent.size() - 1) : "");
}

std::vector<SolveAlarm> FeedMonitor::Alarms(Seconds now, const Pairs& pairs,
                                            const PerPair<float>& expected,
                                            std::span<const Outlier> outliers) {
  // The wait begins with the first look, and again if the clock has been set back.
  if (any_.at == -kNever || any_.at > now) any_.at = now;
  std::vector<SolveAlarm> alarms;
  if (auto message = Silence(now, pairs, expected)) alarms.push_back({kFeedSilent, *message});
  if (std::abs(now - too_late_.at) <= Patience(too_late_)) {
    alarms.push_back({"count_too_late", "counts came too long after their period to be used"});
  }

  const Outlier* worst = nullptr;
  size_t recent = 0;
  const auto miss = [](const Outlier& count) { return std::abs(count.vehicles - count.predicted); };
  for (const Outlier& count : outliers) {
    if (now - steps_[count.step].end > Patience(any_)) continue;
    ++recent;
    if (worst == nullptr || miss(count) > miss(*worst)) worst = &count;
  }
  if (worst != nullptr) {
    const OdPair& ends = pairs[worst->pair];
    alarms.push_back(
        {"count_wild",
         absl::StrFormat("%.0f vehicles counted from zone %s to %s, where %.0f were forecast%s; "
                         "not believed unless the next count bears it out",
                         worst->vehicles, zone_names_[ends.origin], zone_names_[ends.destination],
                         worst->predicted,
                         recent > 1 ? absl::StrFormat(" (the wildest of %d)", recent) : "")});
  }
  return alarms;
}

}  // namespace rollway
