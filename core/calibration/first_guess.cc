#include "core/calibration/first_guess.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <numeric>

#include "core/base/random.h"
#include "core/base/statistics.h"
#include "core/calibration/count_fit.h"
#include "core/calibration/sampling.h"

namespace rollway {
namespace {

// A made-up demand keeps so many paths for each counted link, within these bounds.
constexpr size_t kPathsPerCountedLink = 10;
constexpr size_t kMinPaths = 2500;
constexpr size_t kMaxPaths = 20000;
constexpr size_t kMaxGivenPaths = 150000;
// A pair of the user's demand keeps a path for so many of its vehicles, or else a few.
constexpr size_t kVehiclesPerPath = 40;
constexpr size_t kMinPathsOfPair = 6;
// Each counted link keeps at least about so many paths, however little it carries.
constexpr double kMinPathsOverLink = 6;
// The share of a link's volume that is first laid on the ways through it.
constexpr double kThroughShare = 0.02;
// The user's demand gets those ways only where it explains under this share of the volume.
constexpr double kUnexplainedShare = 0.2;
// The largest paths, with this share of the traffic, vary by the quarter and the rest by the hour.
// All do where only a few hours were counted, as those may be one steep peak.
constexpr double kShareByQuarter = 0.8;
constexpr int kFewQuarters = 24;

// Where all counts lie in the hours of the user's demand, or in so many quarters after them, the
// later ones are mostly of its own trips, and other trips start at this share.
constexpr int kQuartersToClear = 12;
constexpr double kWhileClearing = 0.02;

using ZonePair = std::pair<ZoneId, ZoneId>;

struct GuessedPath {
  std::span<const LinkId> links;
  double vehicles = 0;  // In the whole day.
  // The shares of the quarters, if the user's demand tells them.
  const ByQuarter<double>* shares = nullptr;
};

class DemandGuesser {
 public:
  DemandGuesser(const Network& network, const RoadFit& fit, const MeasuredDay& day,
                const DailyProfile& profile, uint64_t seed)
      : network_(network), fit_(fit), day_(day), profile_(profile), seed_(seed) {}

  FirstGuess Guess(const CandidatePaths& candidates, const GivenDemand& given) {
    const bool own = !given.vehicles.empty();
    if (own) {
      TakeGiven(given);
    } else {
      for (const CandidatePath& path : candidates.gravity)
        paths_.push_back({path.links, path.weight});
    }
    const double scale = ScaleToVolumes();
    AddWaysThroughLinks(candidates, own ? kUnexplainedShare : kNever);
    const auto counted = static_cast<size_t>(
        std::ranges::count_if(profile_.volumes, [](double volume) { return volume > 0; }));
    if (!own) FitToVolumes();
    Thin(own ? kMaxGivenPaths : std::clamp(kPathsPerCountedLink * counted, kMinPaths, kMaxPaths));
    if (!own) FitToVolumes();
    return {Spread(), own ? scale : 1};
  }

 private:
  // Outside its hours, a pair's trips follow the counts, in those hours that have any.
  void FindSharesOfPairs(const GivenDemand& given) {
    ByQuarter<bool> covered{};
    for (const DemandRow& row : given.rows) {
      ByQuarter<double>& shares = pair_shares_[{row.origin, row.destination}];
      const Seconds end = given.time_of_day + row.end;
      for (Seconds time = given.time_of_day + row.start; time < end;) {
        const Seconds next = std::min(end, (std::floor(time / kQuarter) + 1) * kQuarter);
        shares[QuarterOf(time + kDay)] += row.vehicles * (next - time) / (row.end - row.start);
        covered[QuarterOf(time + kDay)] = true;
        time = next;
      }
    }
    double covered_share = 0;
    for (const size_t quarter : kQuarters)
      covered_share += covered[quarter] ? profile_.shares[quarter] : 0;
    covered_share =
        std::max(covered_share, 0.5 * std::ranges::count(covered, true) / kQuartersInDay);
    const auto beyond_its_trips = [&](size_t quarter) {
      return profile_.counted[quarter] &&
             std::ranges::none_of(std::views::iota(0, kQuartersToClear + 1),
                                  [&](int back) { return covered[QuarterAfter(quarter, -back)]; });
    };
    const double outside = std::ranges::any_of(kQuarters, beyond_its_trips) ? 1 : kWhileClearing;
    for (auto& [pair, shares] : pair_shares_) {
      const double own = std::accumulate(shares.begin(), shares.end(), 0.0);
      for (const size_t quarter : kQuarters) {
        if (covered[quarter] || !profile_.counted[quarter]) continue;
        shares[quarter] = outside * own * profile_.shares[quarter] / covered_share;
      }
    }
  }

  void TakeGiven(const GivenDemand& given) {
    FindSharesOfPairs(given);
    std::map<ZonePair, std::vector<const Vehicle*>> by_pair;
    for (const Vehicle& vehicle : given.vehicles) {
      by_pair[{vehicle.origin, vehicle.destination}].push_back(&vehicle);
    }
    std::map<ZonePair, double> stated;
    for (const DemandRow& row : given.rows) stated[{row.origin, row.destination}] += row.vehicles;
    for (const auto& [pair, vehicles] : by_pair) {
      AddPathsOfPair(pair, vehicles, stated[pair], given.time_of_day);
    }
  }

  // Whole vehicles stand for the pair's stated trips. In each quarter, its paths have the shares
  // that they had among the vehicles of that quarter, drawn a little towards those of the whole
  // day.
  void AddPathsOfPair(ZonePair pair, std::span<const Vehicle* const> vehicles, double stated,
                      Seconds time_of_day) {
    std::vector<Path> paths;
    std::vector<ByQuarter<double>> taken;
    std::vector<double> totals;
    for (const Vehicle* vehicle : vehicles) {
      const size_t place = std::ranges::find(paths, vehicle->path) - paths.begin();
      if (place == paths.size()) {
        paths.push_back(vehicle->path);
        taken.emplace_back();
        totals.emplace_back();
      }
      taken[place][QuarterOf(time_of_day + vehicle->depart + kDay)] += 1;
      totals[place] += 1;
    }
    ThinWeights(
        totals, std::max(kMinPathsOfPair, vehicles.size() / kVehiclesPerPath),
        Uniform(seed_, Purpose("paths of a pair"), pair.first.value(), pair.second.value()));
    const auto count = static_cast<double>(vehicles.size());
    ByQuarter<double> sums{};
    for (size_t i = 0; i < paths.size(); ++i) {
      for (const size_t quarter : kQuarters) {
        taken[i][quarter] = totals[i] > 0 ? taken[i][quarter] + (totals[i] / count) : 0;
        sums[quarter] += taken[i][quarter];
      }
    }
    for (size_t i = 0; i < paths.size(); ++i) {
      if (totals[i] == 0) continue;
      ByQuarter<double>& shares = path_shares_.emplace_back();
      for (const size_t quarter : kQuarters) {
        shares[quarter] = pair_shares_[pair][quarter] * taken[i][quarter] / sums[quarter];
      }
      const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
      for (double& share : shares) share /= total;
      paths_.push_back({paths[i].links(), total * count / stated, &shares});
    }
  }

  // What each link would count in a day, going by the quarters in which it has counts.
  IdVector<LinkId, double> GuessedVolumes() const {
    IdVector<LinkId, double> volumes(network_.links().size());
    for (const GuessedPath& path : paths_) {
      for (const LinkId link : path.links) {
        if (std::isnan(profile_.volumes[link])) continue;
        Average emphasis;
        for (size_t quarter = 0; path.shares != nullptr && quarter < kQuartersInDay; ++quarter) {
          if (!day_.counts.links[link][quarter].counted()) continue;
          emphasis.Add((*path.shares)[quarter] / profile_.shares[quarter],
                       profile_.shares[quarter]);
        }
        volumes[link] += path.vehicles * emphasis.Or(1);
      }
    }
    return volumes;
  }

  double ScaleToVolumes() {
    const IdVector<LinkId, double> guessed = GuessedVolumes();
    Average ratio;
    for (const LinkId link : guessed.ids()) {
      if (guessed[link] > 0) ratio.Add(profile_.volumes[link] / guessed[link], guessed[link]);
    }
    for (GuessedPath& path : paths_) path.vehicles *= ratio.Or(1);
    return ratio.Or(1);
  }

  void AddWaysThroughLinks(const CandidatePaths& candidates, double explained_share) {
    const IdVector<LinkId, double> guessed = GuessedVolumes();
    for (const LinkId link : guessed.ids()) {
      const double volume = profile_.volumes[link];
      if (!(volume > 0) || guessed[link] >= explained_share * volume) continue;
      for (const CandidatePath& path : candidates.through[link]) {
        paths_.push_back({path.links, kThroughShare * volume * path.weight});
      }
    }
    std::ranges::stable_sort(paths_, [](const GuessedPath& a, const GuessedPath& b) {
      return std::ranges::lexicographical_compare(a.links, b.links);
    });
    for (size_t i = paths_.size(); i-- > 1;) {
      if (!std::ranges::equal(paths_[i].links, paths_[i - 1].links)) continue;
      paths_[i - 1].vehicles += std::exchange(paths_[i].vehicles, 0);
    }
  }

  // An uncounted link takes no more than it could in the busiest quarter.
  void FitToVolumes() {
    CountFit problem;
    const double peak = std::ranges::max(profile_.shares) / kQuarter;
    for (const LinkId link : network_.links().ids()) {
      const double most = network_.links()[link].capacity * fit_.contexts[link].green_share / peak;
      const bool counted = !std::isnan(profile_.volumes[link]);
      problem.targets.push_back({counted ? profile_.volumes[link] : most, !counted});
    }
    for (const GuessedPath& path : paths_) {
      problem.AddTrips(path.vehicles);
      for (const LinkId link : path.links) problem.Pass(static_cast<int>(link.value()), 1);
    }
    const std::vector<double> vehicles = problem.Solve();
    for (size_t i = 0; i < paths_.size(); ++i) paths_[i].vehicles = vehicles[i];
  }

  void Thin(size_t count) {
    std::vector<double> vehicles;
    std::vector<double> certain;
    for (const GuessedPath& path : paths_) {
      vehicles.push_back(path.vehicles);
      double least = kNever;
      for (const LinkId link : path.links) least = std::fmin(least, profile_.volumes[link]);
      certain.push_back(std::max(1.0, least / kMinPathsOverLink));
    }
    ThinWeights(vehicles, count, Uniform(seed_, Purpose("paths")), certain);
    for (size_t i = 0; i < paths_.size(); ++i) paths_[i].vehicles = vehicles[i];
    std::erase_if(paths_, [](const GuessedPath& path) { return path.vehicles <= 0; });
  }

  ByQuarter<double> SharesOf(const GuessedPath& path) const {
    if (path.shares != nullptr) return *path.shares;
    ByQuarter<Average> means;
    for (const size_t quarter : kQuarters) means[quarter].Add(profile_.shares[quarter], 0.1);
    Seconds time = 0;
    for (const LinkId link : path.links) {
      time += fit_.links[link].running.light;
      if (!(profile_.volumes[link] > 0)) continue;
      for (const size_t quarter : kQuarters) {
        const size_t passes = QuarterAfter(quarter, std::lround(time / kQuarter));
        const QuarterTraffic& traffic = day_.counts.links[link][passes];
        if (traffic.counted()) means[quarter].Add(traffic.vehicles / profile_.volumes[link]);
      }
    }
    ByQuarter<double> shares;
    for (const size_t quarter : kQuarters) shares[quarter] = means[quarter].Or(0);
    return shares;
  }

  std::vector<PathFlow> Spread() {
    const auto traversals = [](const GuessedPath& path) {
      return path.vehicles * static_cast<double>(path.links.size());
    };
    std::ranges::stable_sort(paths_, std::greater(), &GuessedPath::vehicles);
    double by_quarter = 0;
    const bool few_hours = std::ranges::count(profile_.counted, true) <= kFewQuarters;
    for (const GuessedPath& path : paths_)
      by_quarter += (few_hours ? kNever : kShareByQuarter) * traversals(path);
    std::vector<PathFlow> flows;
    for (const GuessedPath& path : paths_) {
      const size_t step = by_quarter > 0 && flows.size() < kMaxPaths ? 1 : kQuartersInHour;
      by_quarter -= traversals(path);
      PathFlow flow{{path.links.begin(), path.links.end()}, step};
      const ByQuarter<double> shares = SharesOf(path);
      for (const size_t quarter : kQuarters) {
        const auto* const first = shares.begin() + (quarter / step * step);
        flow.guess[quarter] = static_cast<float>(
            path.vehicles * std::accumulate(first, first + step, 0.0) / static_cast<double>(step));
      }
      flow.vehicles = flow.guess;
      flows.push_back(std::move(flow));
    }
    return flows;
  }

  const Network& network_;
  const RoadFit& fit_;
  const MeasuredDay& day_;
  const DailyProfile& profile_;
  const uint64_t seed_;
  std::vector<GuessedPath> paths_;
  std::map<ZonePair, ByQuarter<double>> pair_shares_;
  std::deque<ByQuarter<double>> path_shares_;
};

}  // namespace

FirstGuess GuessDemand(const Network& network, const RoadFit& fit, const MeasuredDay& day,
                       const DailyProfile& profile, const CandidatePaths& candidates,
                       const GivenDemand& given, uint64_t seed) {
  return DemandGuesser(network, fit, day, profile, seed).Guess(candidates, given);
}

}  // namespace rollway
