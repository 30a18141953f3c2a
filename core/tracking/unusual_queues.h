#pragma once

#include "core/tracking/detector_log.h"
#include "core/tracking/link_sections.h"
#include "core/tracking/twin_comparison.h"
#include "core/tracking/usual_traffic.h"

namespace rollway {

// A daily queue comes and goes up to this much earlier or later than on the usual day.
inline constexpr Seconds kDailyShift = 30 * kMinute;

// The links that were just measured to be jammed, where they usually are not at this hour.
class UnusualQueues {
 public:
  // All but `log` must outlive it.
  UnusualQueues(const TwinComparison& comparison, const DetectorLog& log,
                const LinkSections& sections, const UsualLinkTraffic& usual);

  bool On(LinkId link) const;
  // Whether that rests on probes, and on a time that was learned for the link.
  bool ShownByProbes(LinkId link) const;
  // Whether such a queue ends on the link. Where nobody passes there is no time, and the queue
  // shows on the links before.
  bool HeadOn(LinkId link, bool nobody_passes) const;

 private:
  TimeSum Probes(LinkId link) const;
  // NaN if nothing tells it.
  Seconds MeasuredTime(LinkId link) const;

  const TwinComparison& comparison_;
  const Network& network_;
  const LinkSections& sections_;
  const UsualLinkTraffic& usual_;
  IdVector<QueueId, TimeSum> probes_;
};

}  // namespace rollway
