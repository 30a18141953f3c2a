#include "core/calibration/average_day.h"

#include "core/calibration/quarters.h"
#include "core/validation/mean_traffic.h"

namespace rollway {

std::vector<AverageDay> AverageDays(const TrafficHistory& history, const SortedDays& days,
                                    size_t links) {
  std::vector<AverageDay> means;
  for (const auto& [type, of_type] : days.of_type) {
    AverageDay& mean =
        means.emplace_back(type, of_type.size(), IdVector<LinkId, DayTraffic>(links));
    for (const LinkReadings& link : history.links) {
      for (const size_t quarter : kQuarters) {
        MeanTraffic traffic;
        for (const size_t day : of_type) traffic.Add(link.days[day][quarter]);
        mean.links[link.link][quarter] = traffic.mean();
      }
    }
  }
  return means;
}

IdVector<LinkId, const LinkReadings*> ReadingsByLink(const TrafficHistory& history, size_t links) {
  IdVector<LinkId, const LinkReadings*> readings(links);
  for (const LinkReadings& link : history.links) readings[link.link] = &link;
  return readings;
}

}  // namespace rollway
