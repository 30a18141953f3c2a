#include "forecast_adapters/daily_scenario_demand.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/demand/day_parts.h"

namespace rollway {
namespace {

// A row without length still departs, all at once.
constexpr Seconds kShortestRow = 1e-3;
// A pair's rows mostly come in order of time, so a period misses most blocks of so many.
constexpr size_t kRowsInBlock = 16;

// Where a type's midnight lies among the rows' times. The types are far enough apart not to touch.
Seconds MidnightOf(DayType type) { return static_cast<int>(type) * 2 * kDay; }

std::vector<DemandRow> RowsOfAll(std::span<const DayDemand> days) {
  std::vector<DemandRow> rows;
  for (const DayDemand& day : days) {
    for (DemandRow row : day.rows) {
      row.start += MidnightOf(day.type);
      row.end += MidnightOf(day.type);
      rows.push_back(row);
    }
  }
  return rows;
}

}  // namespace

UsualDemand::UsualDemand(const ForecastInputs& inputs, Pairs& pairs)
    : calendar_(inputs.calendar), shares_(inputs.shares) {
  if (!inputs.days.empty()) day_types_ = inputs.day_types;
  const std::vector<DemandRow> by_day = RowsOfAll(inputs.days);
  std::vector<const DemandRow*> sorted;
  for (const DemandRow& row : day_types_ ? std::span(by_day) : inputs.demand) {
    if (row.vehicles > 0) sorted.push_back(&row);
  }
  std::stable_sort(sorted.begin(), sorted.end(), [](const DemandRow* a, const DemandRow* b) {
    return OdPair{a->origin, a->destination} < OdPair{b->origin, b->destination};
  });
  rows_.reserve(sorted.size());
  for (const DemandRow* row : sorted) {
    first_row_.resize(pairs.Add(row->origin, row->destination).value() + 1, rows_.size());
    const Period period{row->start, std::max(row->end, row->start + kShortestRow)};
    if (rows_.empty()) span_ = period;
    if (rows_.size() % kRowsInBlock == 0) block_spans_.push_back(period);
    for (Period* span : {&span_, &block_spans_.back()}) {
      *span = {std::min(span->start, period.start), std::max(span->end, period.end)};
    }
    has_classes_ |= row->user_class.has_value();
    rows_.push_back({period, row->vehicles, row->user_class});
  }
  first_row_.push_back(rows_.size());
}

std::span<const UsualDemand::Row> UsualDemand::Rows(PairId pair) const {
  if (pair.value() + 1 >= first_row_.size()) return {};
  return {rows_.data() + first_row_[pair.value()], rows_.data() + first_row_[pair.value() + 1]};
}

std::vector<UsualDemand::ShiftedPeriod> UsualDemand::ShiftedPeriods(Period period) const {
  std::vector<ShiftedPeriod> shifted_periods;
  if (day_types_) {
    for (const DayPart& part : DayParts(calendar_, *day_types_, period.start, period.end)) {
      shifted_periods.push_back({{part.start, part.end}, part.midnight - MidnightOf(part.type)});
    }
    return shifted_periods;
  }
  const Seconds cycle = std::max(1.0, std::ceil(span_.length() / kDay)) * kDay;
  const int first_offset = calendar_.zone.At(calendar_.start).offset;
  for (Seconds start = period.start; start < period.end;) {
    // Looking just past `start` keeps rounding from choosing the period that ends there.
    const Seconds inside = start + (kShortestRow / 2);
    const absl::Time time = calendar_.ToTime(inside);
    const Seconds clocks_ahead = calendar_.zone.At(time).offset - first_offset;
    const Seconds shift =
        (std::floor((inside + clocks_ahead - span_.start) / cycle) * cycle) - clocks_ahead;
    Seconds end = std::min(period.end, span_.start + cycle + shift);
    if (absl::TimeZone::CivilTransition change; calendar_.zone.NextTransition(time, &change)) {
      end = std::min(end, calendar_.ToSeconds(calendar_.zone.At(change.to).trans));
    }
    shifted_periods.push_back({{start, end}, shift});
    start = end;
  }
  return shifted_periods;
}

bool UsualDemand::Departures(Period period, PerPair<float>& vehicles) const {
  std::fill(vehicles.begin(), vehicles.end(), 0.0F);
  bool any = false;
  for (const ShiftedPeriod& shifted : ShiftedPeriods(period)) {
    if (shifted.Of({span_}).empty()) continue;
    size_t pair = 0;
    for (size_t block = 0; block < block_spans_.size(); ++block) {
      if (shifted.Of({block_spans_[block]}).empty()) continue;
      const size_t end = std::min(rows_.size(), (block + 1) * kRowsInBlock);
      for (size_t i = block * kRowsInBlock; i < end; ++i) {
        const Period part = shifted.Of(rows_[i]);
        if (part.empty()) continue;
        while (first_row_[pair + 1] <= i) ++pair;
        if (pair >= vehicles.size()) break;
        vehicles[PairId(pair)] += rows_[i].vehicles * part.length() / rows_[i].period.length();
        any = true;
      }
    }
  }
  return any;
}

std::optional<PerClass<double>> UsualDemand::OwnShares(PairId pair) const {
  const std::span<const Row> rows = Rows(pair);
  if (!has_classes_ ||
      std::ranges::none_of(rows, [](const Row& row) { return row.user_class.has_value(); })) {
    return std::nullopt;
  }
  PerClass<double> own;
  for (const Row& row : rows) {
    for (const UserClass c : kUserClasses) {
      own[c] += row.vehicles * (row.user_class ? (row.user_class == c ? 1 : 0) : shares_[c]);
    }
  }
  const double total = std::accumulate(own.values.begin(), own.values.end(), 0.0);
  for (double& share : own.values) share /= total;
  return own;
}

}  // namespace rollway
