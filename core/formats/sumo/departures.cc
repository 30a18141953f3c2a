#include "core/formats/sumo/departures.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/formats/values.h"

namespace rollway {
namespace {

// The vehicles of a row leave at a random phase of their period, so from this period on each gets a
// row of its own, up to a day of them.
constexpr Seconds kSparsePeriod = kMinute;
constexpr double kMaxSparseVehicles = kDay / kSparsePeriod;

// SUMO keeps times in whole milliseconds, which decides whether a flow's last vehicle leaves.
double SumoMilliseconds(Seconds time) { return std::round(time * 1000); }

// The flow itself, or the interval around it.
pugi::xml_node HolderOf(pugi::xml_node node, const char* attribute) {
  const bool inherits = node.attribute(attribute).empty() && IsElement(node.parent(), "interval");
  return inherits ? node.parent() : node;
}

bool IsOneVehicle(pugi::xml_node node) {
  return IsElement(node, "vehicle") || IsElement(node, "trip");
}

class SumoDepartureReader {
 public:
  SumoDepartureReader(SumoXml& xml, pugi::xml_node node, const SumoRun& run, double scale,
                      std::vector<DemandRow>& rows)
      : xml_(xml), node_(node), run_(run), scale_(scale * run.scale), rows_(rows) {}

  void Read() {
    if (IsOneVehicle(node_)) return AddEvenly(scale_, begin_, begin_);
    const std::optional<double> rate = RateOf();
    const double number = xml_.Amount(node_, IsElement(node_, "flow") ? "number" : "count",
                                      rate ? std::optional(kNever) : std::nullopt);
    Seconds end = xml_.Time(HolderOf(node_, "end"), "end", kNever);
    if (end == kNever && (!rate || number == kNever)) {
      end = run_.end < kNever ? std::max(run_.end, begin_) : begin_ + kDay;
    }
    if (end < begin_) xml_.Fail(node_, "it ends before it begins");
    if (rate == 0.0 || number == 0 || scale_ == 0 || !xml_.status().ok()) return;
    if (!IsElement(node_, "flow")) return AddEvenly(scale_ * number, begin_, end);
    if (!IsRandom()) return AddRegularly(rate, number, end);
    const double vehicles = std::min(number, *rate * (end - begin_));
    AddEvenly(scale_ * vehicles, begin_, std::min(end, begin_ + (number / *rate)));
  }

 private:
  bool IsRandom() const {
    return !node_.attribute("probability").empty() ||
           AttributeOf(node_, "period").starts_with("exp(");
  }

  // Vehicles a second, if the flow gives a rate.
  std::optional<double> RateOf() {
    for (const char* name : {"vehsPerHour", "perHour"}) {
      if (!node_.attribute(name).empty()) return PerHour(xml_.Amount(node_, name));
    }
    if (!node_.attribute("probability").empty()) return xml_.Amount(node_, "probability");
    const std::string_view period = AttributeOf(node_, "period");
    if (period.empty()) return std::nullopt;
    const double rate = period.starts_with("exp(") && period.ends_with(')')
                            ? ParseNumber(period.substr(4, period.size() - 5)).value_or(-1)
                            : 1 / xml_.Time(node_, "period");
    if (rate >= 0 && rate < kNever) return rate;
    xml_.Fail(node_, "period " + Quoted(period) + " is not above zero");
    return 0;
  }

  // The first vehicle leaves at the begin, and one more after each period. A scale shortens the
  // period.
  void AddRegularly(std::optional<double> rate, double number, Seconds end) {
    const double span = SumoMilliseconds(end - begin_);
    const double given =
        rate ? std::max(1.0, SumoMilliseconds(1 / *rate)) : std::floor(span / number);
    const double count =
        std::round(scale_ * (rate ? std::min(number, std::ceil(span / given)) : number));
    const double step = std::floor(given / scale_);
    if (step == 0) return AddEvenly(count, begin_, std::min(end, begin_ + (count * kSumoInstant)));
    const auto leave_before = [&](Seconds time) {
      return std::clamp(std::ceil(SumoMilliseconds(time - begin_) / step), 0.0, count);
    };
    const auto time_of = [&](double vehicle) { return begin_ + (vehicle * step / 1000); };
    const Seconds stop = std::min(end, run_.end);
    const double first = leave_before(run_.begin);
    const double vehicles = leave_before(stop) - first;
    if (vehicles <= 0) return leave_before(end) > 0 ? DoubtTimes() : void();
    if (step < SumoMilliseconds(kSparsePeriod) || vehicles > kMaxSparseVehicles) {
      return AddEvenly(vehicles, time_of(first), std::min(stop, time_of(first + vehicles)));
    }
    for (int i = 0; i < vehicles; ++i) AddEvenly(1, time_of(first + i), time_of(first + i));
  }

  // Keeps the part that leaves within the run.
  void AddEvenly(double vehicles, Seconds from, Seconds to) {
    to = std::max(to, from + kSumoInstant);
    const Seconds start = std::max(from, run_.begin);
    const Seconds end = std::min(to, run_.end);
    if (end <= start) return DoubtTimes();
    if (start != from || end != to) vehicles *= (end - start) / (to - from);
    if (!(vehicles > 0)) return;
    if (end - run_.begin > 366 * kDay) xml_.Fail(node_, "it departs over a year after the start");
    rows_.push_back({.vehicles = vehicles, .start = start - run_.begin, .end = end - run_.begin});
  }

  void DoubtTimes() {
    xml_.Doubt("vehicles and flows that depart outside begin and end, which are left out");
  }

  SumoXml& xml_;
  const pugi::xml_node node_;
  const SumoRun& run_;
  const double scale_;
  std::vector<DemandRow>& rows_;
  const Seconds begin_ = SumoBeginOf(xml_, node_, run_);
};

}  // namespace

Seconds SumoBeginOf(SumoXml& xml, pugi::xml_node node, const SumoRun& run) {
  const bool one = IsOneVehicle(node);
  const char* const name = one ? "depart" : "begin";
  const pugi::xml_node holder = HolderOf(node, name);
  const std::string_view text = AttributeOf(holder, name);
  if (text == "begin" || text == "now") return run.begin;
  return xml.Time(holder, name, one ? std::nullopt : std::optional(run.begin));
}

void ReadSumoDepartures(SumoXml& xml, pugi::xml_node node, const SumoRun& run, double scale,
                        std::vector<DemandRow>& rows) {
  rows.clear();
  SumoDepartureReader(xml, node, run, scale, rows).Read();
}

}  // namespace rollway
