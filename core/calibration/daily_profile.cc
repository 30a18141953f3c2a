#include "core/calibration/daily_profile.h"

#include <algorithm>
#include <numeric>

#include "core/base/statistics.h"

namespace rollway {
namespace {

// Traffic in each hour as a share of that by day: a round figure for any town.
double DaytimeShare(size_t quarter) {
  constexpr std::array<double, 24> kByHour = {0.15, 0.1, 0.1, 0.1, 0.15, 0.35, 0.7,  1,
                                              1,    0.8, 0.8, 0.8, 0.8,  0.8,  0.8,  0.9,
                                              1,    1,   0.9, 0.7, 0.55, 0.45, 0.35, 0.25};
  return kByHour.at(quarter / kQuartersInHour);
}

void FillUncounted(DailyProfile& profile) {
  for (const size_t quarter : kQuarters) {
    if (profile.counted[quarter]) continue;
    Average share;
    for (const int step : {-1, 1}) {
      int apart = 1;
      while (!profile.counted[QuarterAfter(quarter, step * apart)]) ++apart;
      const size_t nearest = QuarterAfter(quarter, step * apart);
      share.Add(
          profile.shares[nearest] * std::min(1.0, DaytimeShare(quarter) / DaytimeShare(nearest)),
          1.0 / apart);
    }
    profile.shares[quarter] = share.Or(0);
  }
}

}  // namespace

// Links may be counted at different hours, so the two factors are fitted in turn.
DailyProfile FitDailyProfile(const AverageDay& day) {
  DailyProfile profile{.volumes = IdVector<LinkId, double>(day.links.size())};
  profile.shares.fill(1.0 / kQuartersInDay);
  const auto fit_volumes = [&] {
    for (const LinkId link : day.links.ids()) {
      Average volume;
      for (const size_t quarter : kQuarters) {
        const QuarterTraffic& traffic = day.links[link][quarter];
        const double share = profile.shares[quarter];
        if (traffic.counted()) volume.Add(traffic.vehicles / share, share);
      }
      profile.volumes[link] = volume.Or(NAN);
    }
  };
  for (int round = 0; round < 4; ++round) {
    fit_volumes();
    for (const size_t quarter : kQuarters) {
      Average share;
      for (const LinkId link : day.links.ids()) {
        const QuarterTraffic& traffic = day.links[link][quarter];
        const double volume = profile.volumes[link];
        profile.counted[quarter] |= traffic.counted();
        if (traffic.counted() && volume > 0) share.Add(traffic.vehicles / volume, volume);
      }
      profile.shares[quarter] = std::max(1e-7, share.Or(0));
    }
  }
  if (std::ranges::count(profile.counted, true) > 0) FillUncounted(profile);
  const double total = std::accumulate(profile.shares.begin(), profile.shares.end(), 0.0);
  for (double& share : profile.shares) share /= total;
  fit_volumes();
  return profile;
}

}  // namespace rollway
