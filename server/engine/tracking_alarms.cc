#include "server/engine/tracking_alarms.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

std::string AndMore(size_t count) {
  return count > 1 ? absl::StrCat(" and ", count - 1, " more") : "";
}

// It has no figures, since an alarm is logged again whenever its words change.
std::string LossMessage(const Comparison& lost) {
  return absl::StrFormat(
      "the prediction loses to the %susual day on %s%s %.0f minutes ahead; see the scores in "
      "`rollway status`",
      lost.baseline == kScaledDay ? "scaled " : "", lost.key.withheld ? "withheld " : "",
      lost.quantity == ScoredQuantity::kCount ? "counts" : "travel times",
      lost.key.ahead / kMinute);
}

}  // namespace

std::string DescribeFeedFault(const Network& network, const FeedFault& fault) {
  const std::string link = "link " + Quoted(network.links()[fault.link].id);
  if (!fault.by_stamps) {
    return absl::StrCat(Describe(fault.error), ", so these values are ignored on ", link,
                        AndMore(fault.links));
  }
  return absl::StrCat(Describe(fault.error),
                      fault.error.size > 0
                          ? ", so readings are refused"
                          : ", or the feed is that late, so readings correct nothing",
                      ", as on ", link);
}

void AddTrackingAlarms(const Network& network, const TrackingReport& report,
                       std::vector<SolveAlarm>& alarms) {
  const auto on = [&](LinkId link) { return " on link " + Quoted(network.links()[link].id); };
  if (!report.feed_faults.empty()) {
    alarms.push_back(
        {"detector_feed_faulty",
         absl::StrJoin(report.feed_faults, "; ", [&](std::string* text, const FeedFault& fault) {
           text->append(DescribeFeedFault(network, fault));
         })});
  }
  // Detectors whose readings come with such times fall silent.
  const bool by_stamps = std::ranges::any_of(report.feed_faults, &FeedFault::by_stamps);
  const auto flagged = [&](const TrackingReport::Entry& entry) {
    return entry.detector.fault && !(by_stamps && entry.detector.fault == DetectorFault::kSilent);
  };
  if (const auto first = std::ranges::find_if(report.detectors, flagged);
      first != report.detectors.end()) {
    const Detector& detector = first->detector;
    alarms.push_back(
        {"detector_faulty",
         absl::StrCat(detector.id.empty() ? "a faulty detector"
                                          : "the faulty detector " + Quoted(detector.id),
                      " is ignored", detector.lane ? absl::StrCat(" in lane ", *detector.lane) : "",
                      on(detector.link),
                      AndMore(std::ranges::count_if(report.detectors, flagged)))});
  }
  if (!report.suspects.empty()) {
    alarms.push_back({"incident_suspected",
                      absl::StrCat("no incident explains the drop in flow",
                                   on(report.suspects[0].link), AndMore(report.suspects.size()))});
  }
  if (!report.lost.empty())
    alarms.push_back({"prediction_loses", LossMessage(report.lost.front())});
  if (const std::optional<MissedTraffic>& missed = report.missed_traffic) {
    alarms.push_back(
        {"twin_empty",
         absl::StrFormat("the twin has next to none of the traffic that detectors count%s (%.0f of "
                         "%.0f vehicles an hour)%s; the nightly refit or `rollway calibrate` fits "
                         "a demand to past readings",
                         on(missed->link), missed->simulated * kHour, missed->counted * kHour,
                         AndMore(missed->links))});
  }
}

}  // namespace rollway
