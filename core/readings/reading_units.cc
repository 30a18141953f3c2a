#include "core/readings/reading_units.h"

#include <algorithm>
#include <bitset>

#include "absl/strings/str_format.h"
#include "core/base/statistics.h"
#include "core/base/status.h"
#include "core/feed_checks/unit_errors.h"
#include "core/tracking/measurement.h"

namespace rollway {
namespace {

// Vehicles in a quarter of an hour in one lane: 2,400 an hour is a good freeway's capacity, and
// 3,300 is a headway of 1.1 s throughout.
constexpr double kFullLane = 600;
constexpr double kImpossibleLane = 825;
// A lane at half of that holds no more than 300 vehicles a kilometre, twice the usual jam density.
constexpr VehiclesPerMetre kImpossibleDensity = 0.3;
constexpr MetresPerSecond kImpossibleSpeed = 200 / 3.6;  // As a mean over a quarter of an hour.
constexpr MetresPerSecond kAboveAnyLimit = 145 / 3.6;
constexpr double kMilesInKilometre = 0.621;
// The quantile of a detector's values that stands for its best, with outliers left aside.
constexpr double kNearTop = 0.95;

MetresPerSecond FreeSpeedOf(const Link& link) {
  return link.free_flow_time > 0 ? link.length / link.free_flow_time : 0;
}

// The most lanes that a detector may cover, where the network's number is wrong.
int MostLanes(const Link& link, const DetectorSeries& series) {
  return series.lane ? 1 : std::max(2 * link.lanes, link.lanes + 3);
}

double FullQuarter(const Link& link, const DetectorSeries& series) {
  if (series.lane) return kFullLane;
  // One lane on a fast road is often a default that stands for any number.
  const bool unstated = link.lanes == 1 && FreeSpeedOf(link) >= kFastRoadSpeed;
  return std::max(kFullLane * (unstated ? MostLanes(link, series) : link.lanes),
                  link.capacity * kQuarter);
}

// One number for each of a table's detectors that has any.
template <class Measure>
std::vector<float> OfEach(const Network& network, std::span<const DetectorSeries* const> series,
                          Measure measure) {
  std::vector<float> values;
  for (const DetectorSeries* one : series) {
    const auto value = static_cast<float>(measure(network.links()[one->link], *one));
    if (std::isfinite(value)) values.push_back(value);
  }
  return values;
}

class TableUnits {
 public:
  TableUnits(const Network& network, const ReadingsTable& table,
             std::span<const DetectorSeries* const> series, Doubts& doubts)
      : network_(network), table_(table), series_(series), doubts_(doubts) {}

  absl::Status CheckCounts() const {
    const double periods_in_hour = kHour / table_.period;
    const double load = Median([&](const Link& link, const DetectorSeries& one) {
      return QuantileOf(one.vehicles, table_.span, kNearTop) / FullQuarter(link, one);
    });
    const auto doubt = [&](bool sure, const std::string& cause) {
      return doubts_.OfTable(table_, table_.count_line, sure, cause);
    };
    const bool may_be_rates = !table_.from_flow_vph && periods_in_hour > 1;
    const char* rename = "; if they are hourly rates, name the column flow_vph";
    if (may_be_rates && periods_in_hour >= 3 &&
        static_cast<double>(table_.divisor) == periods_in_hour) {
      return doubt(true,
                   absl::StrFormat("all counts are multiples of %d%s", table_.divisor, rename));
    }
    if (load > 1.25) {
      return doubt(
          load > 2,
          absl::StrFormat("counts reach %.1f times what the lanes of their links can carry%s", load,
                          may_be_rates ? rename : ""));
    }
    // Rates from short counts are multiples of the periods in an hour, and counts are not.
    if (table_.from_flow_vph && periods_in_hour >= 4 && table_.divisor == 1 &&
        load * periods_in_hour < 1) {
      return doubt(
          load < 0.1 && OnFastRoads() && HasHours(7, 19),
          absl::StrFormat("flow_vph reaches only %.0f%% of what the links can carry; if it "
                          "holds each period's count, name the column vehicles",
                          100 * load));
    }
    return absl::OkStatus();
  }

  absl::Status CheckSpeeds() const {
    const auto best = [&](const Link& /*link*/, const DetectorSeries& one) {
      return QuantileOf(one.speed, table_.span, kNearTop);
    };
    const auto share_of_free = [&](const Link& link, const DetectorSeries& one) {
      return best(link, one) / FreeSpeedOf(link);
    };
    const double speed = Median(best);
    const double share = Median(share_of_free);
    const bool mph = table_.from_speed_mph;
    const auto doubt = [&](bool sure, const char* advice) {
      return doubts_.OfTable(
          table_, table_.speed_line, sure,
          absl::StrFormat("the highest values of %s are about %.0f, which is %.0f%% of the links' "
                          "free speeds; %s",
                          mph ? "speed_mph" : "speed_kph",
                          speed * 3.6 * (mph ? kMilesInKilometre : 1), 100 * share, advice));
    };
    if (mph && (share > 1.45 || (share > 1.2 && speed > kAboveAnyLimit))) {
      return doubt(speed > kAboveAnyLimit, "if they are km/h, name the column speed_kph");
    }
    if (speed > kImpossibleSpeed) return doubt(true, "check their unit");
    // Queues and signals slow traffic too, but not on fast roads, nor that much, all night long.
    const bool night = HasHours(0, 5);
    if (share < (mph ? 0.55 : 0.38) && (night || OnFastRoads())) {
      return doubt(night, "if they are m/s, convert them to km/h");
    }
    // Streets may be slow, so the fast roads among them are judged by themselves.
    const std::vector<float> on_fast_roads =
        OfEach(network_, series_, [&](const Link& link, const DetectorSeries& one) {
          return FreeSpeedOf(link) >= kFastRoadSpeed ? share_of_free(link, one) : NAN;
        });
    const bool fast_roads_slow =
        (OnFastRoads() || on_fast_roads.size() >= 3) && Quantile(on_fast_roads, 0.5) < 0.72;
    if (!mph && share < 0.75 && (night || OnFastRoads())) {
      return doubt(night && fast_roads_slow, "if they are mph, name the column speed_mph");
    }
    return absl::OkStatus();
  }

  absl::Status CheckTravelTimes() const {
    const double share = Median([&](const Link& link, const DetectorSeries& one) {
      return QuantileOf(one.travel_time, table_.span, 1 - kNearTop) / link.free_flow_time;
    });
    if (std::isnan(share) || (share >= 0.2 && share <= 100)) return absl::OkStatus();
    return doubts_.OfTable(
        table_, table_.travel_time_line, true,
        absl::StrFormat(
            "the least values of travel_time_s are %.3g times the links' free-flow times; "
            "if they are %s, convert them to seconds",
            share, share < 1 ? "minutes" : "milliseconds"));
  }

 private:
  template <class Measure>
  double Median(Measure measure) const {
    return Quantile(OfEach(network_, series_, measure), 0.5);
  }

  bool OnFastRoads() const {
    return Median([](const Link& link, const DetectorSeries&) { return FreeSpeedOf(link); }) >=
           kFastRoadSpeed;
  }

  // Whether most detectors have readings of most of these hours of the day.
  bool HasHours(size_t from, size_t to) const {
    const auto covered = [&](const Link& /*link*/, const DetectorSeries& one) {
      std::bitset<kHoursInDay> hours;
      for (size_t quarter = table_.span.begin; quarter < table_.span.end && !hours.all();
           ++quarter) {
        if (std::isnan(ValueAt(one.vehicles, quarter)) && std::isnan(ValueAt(one.speed, quarter)))
          continue;
        hours.set(quarter / kQuartersInHour % kHoursInDay);
      }
      return ((hours >> from) << (kHoursInDay - (to - from))).count();
    };
    return 2 * Median(covered) > static_cast<double>(to - from);
  }

  const Network& network_;
  const ReadingsTable& table_;
  std::span<const DetectorSeries* const> series_;
  Doubts& doubts_;
};

// Removes the values that are `impossible`, and lists those within a day of each other as one.
template <class Impossible>
void DropValues(DetectorSeries& series, QuarterValues& values, const char* cause, const char* fault,
                Doubts& doubts, Impossible impossible) {
  QuarterSpan span;
  size_t dropped = 0;
  const auto list = [&] {
    if (dropped == 0) return;
    doubts.List(series, span, cause,
                absl::StrFormat("%s in %d of these quarters of an hour", fault, dropped));
    dropped = 0;
  };
  for (size_t quarter = 0; quarter < values.size(); ++quarter) {
    if (!impossible(values[quarter], quarter)) continue;
    if (quarter > span.end + kQuartersInDay) list();
    if (dropped++ == 0) span.begin = quarter;
    span.end = quarter + 1;
    values[quarter] = QuarterTraffic::kUnknown;
  }
  list();
}

void DropImpossibleCounts(const Link& link, DetectorSeries& series, Doubts& doubts) {
  const double busy = QuantileOf(series.vehicles, {0, series.vehicles.size()}, 0.75);
  const double most = std::max(kImpossibleLane * MostLanes(link, series),
                               2 * link.capacity * kQuarter / (series.lane ? link.lanes : 1));
  if (busy > most) {
    return doubts.Reject(
        series, "implausible count",
        absl::StrFormat("often counts over %.0f vehicles an hour, which its lanes cannot carry",
                        busy * kQuartersInHour));
  }
  // What the stated lanes cannot carry is a fault where the detector seldom comes near it.
  const double limit =
      std::min(most, std::max(3 * busy, FullQuarter(link, series) * kImpossibleLane / kFullLane));
  DropValues(series, series.vehicles, "implausible count", "counts more than its lanes can carry",
             doubts, [&](float vehicles, size_t /*quarter*/) { return vehicles > limit; });
}

void DropImpossibleSpeeds(const Link& link, DetectorSeries& series, Doubts& doubts) {
  const MetresPerSecond fastest = std::max(kImpossibleSpeed, 1.5 * FreeSpeedOf(link));
  const int lanes = MostLanes(link, series);
  DropValues(series, series.speed, "implausible speed", "has a speed that its traffic cannot have",
             doubts, [&](float speed, size_t quarter) {
               const double vehicles = ValueAt(series.vehicles, quarter);
               return speed > fastest || (vehicles > kFullLane / 2 &&
                                          vehicles / kQuarter > speed * kImpossibleDensity * lanes);
             });
  // Times are often whole seconds, and a short link's length may include its junctions.
  const Seconds least = (link.length / fastest) - 2;
  DropValues(series, series.travel_time, "implausible speed",
             "has a travel time too short for its length", doubts,
             [&](float time, size_t /*quarter*/) { return time < least; });
  DropValues(series, series.travel_time, "implausible speed", "has a travel time of over a day",
             doubts, [](float time, size_t /*quarter*/) { return time > kLongestTravelTime; });
}

}  // namespace

absl::Status CheckUnits(const Network& network, const DetectorHistory& history, Doubts& doubts) {
  for (size_t i = 0; i < history.tables.size(); ++i) {
    const ReadingsTable& table = history.tables[i];
    const std::vector<const DetectorSeries*> series = history.SeriesOf(i);
    const TableUnits units(network, table, series, doubts);
    if (table.count_line > 0) RETURN_IF_ERROR(units.CheckCounts());
    if (table.speed_line > 0) RETURN_IF_ERROR(units.CheckSpeeds());
    if (table.travel_time_line > 0) RETURN_IF_ERROR(units.CheckTravelTimes());
  }
  return absl::OkStatus();
}

void DropImpossibleValues(const Network& network, DetectorHistory& history, Doubts& doubts) {
  if (doubts.trusted()) return;
  for (DetectorSeries& series : history.series) {
    DropImpossibleCounts(network.links()[series.link], series, doubts);
    DropImpossibleSpeeds(network.links()[series.link], series, doubts);
  }
}

}  // namespace rollway
