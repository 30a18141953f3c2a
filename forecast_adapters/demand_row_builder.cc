#include "forecast_adapters/demand_row_builder.h"

#include <algorithm>

namespace rollway {

DemandRowBuilder::DemandRowBuilder(const UsualDemand& usual, Steps steps, Period period,
                                   std::vector<DemandRow>& rows)
    : usual_(usual),
      steps_(steps),
      period_(period),
      first_step_(steps.At(period.start)),
      shifted_periods_(usual.ShiftedPeriods(period)),
      rows_(rows) {}

void DemandRowBuilder::Begin(PairId pair, const OdPair& ends) {
  pair_ = pair;
  ends_ = ends;
  own_shares_ = usual_.OwnShares(pair);
  first_row_ = rows_.size();
  gaps_.assign(1, {period_});
}

void DemandRowBuilder::End() {
  const auto earlier = [](const DemandRow& a, const DemandRow& b) { return a.start < b.start; };
  const auto first = rows_.begin() + first_row_;
  if (!std::is_sorted(first, rows_.end(), earlier)) std::stable_sort(first, rows_.end(), earlier);
}

void DemandRowBuilder::Write(Period period, double vehicles, std::optional<UserClass> user_class) {
  if ((vehicles <= 0 && !keep_zeros_) || period.empty()) return;
  rows_.push_back(
      {ends_.origin, ends_.destination, vehicles, period.start, period.end, user_class});
}

void DemandRowBuilder::WriteShare(Period period, double vehicles, Classes classes,
                                  const std::optional<PerClass<double>>& own_shares) {
  if (classes == kAllClasses && !own_shares) return Write(period, vehicles, std::nullopt);
  const PerClass<double> shares = own_shares.value_or(usual_.shares());
  for (const UserClass c : kUserClasses) {
    if ((classes & Only(c)) != 0) Write(period, vehicles * shares[c], c);
  }
}

void DemandRowBuilder::WriteCount(const Count& count, const Gap& gap, double scale) {
  const Period part = count.period.Within(gap.period);
  scale *= part.length() / count.period.length();
  WriteShare(part, count.total * scale, gap.classes & count.known() & ~count.named, own_shares_);
  for (const UserClass c : kUserClasses) {
    if ((gap.classes & count.named & Only(c)) != 0) Write(part, count.by_class[c] * scale, c);
  }
}

void DemandRowBuilder::Fill(const CountStore& counts, const Shrinkage& outliers) {
  if (counts.span().Within(period_).empty()) return;
  scratch_.clear();
  const auto leave = [&](Period period, Classes classes) {
    if (period.empty() || classes == 0) return;
    for (const Period complete : counts.CompletePeriods(period)) {
      if (complete.start > period.start)
        scratch_.push_back({{period.start, complete.start}, classes});
      period.start = complete.end;
    }
    if (!period.empty()) scratch_.push_back({period, classes});
  };
  for (const Gap& gap : gaps_) {
    Seconds time = gap.period.start;
    for (const Count& count : counts.Counts(pair_, gap.period)) {
      const auto shrunk = outliers.find({pair_, steps_.From(count.period.end) - 1});
      WriteCount(count, gap, shrunk == outliers.end() ? 1 : shrunk->second);
      leave({time, count.period.start}, gap.classes);
      leave(count.period.Within(gap.period), gap.classes & ~count.known());
      time = count.period.end;
    }
    leave({time, gap.period.end}, gap.classes);
  }
  gaps_.swap(scratch_);
}

void DemandRowBuilder::WriteUsual(const UsualDemand::Row& row, const Gap& gap,
                                  std::span<const StepForecast> forecasts, Seconds coarse) {
  if (row.user_class && (gap.classes & Only(*row.user_class)) == 0) return;
  const auto vehicles_in = [&](Period period) {
    return row.vehicles * (period.length() / row.period.length());
  };
  const auto scale_at = [&](int64_t step) {
    const StepForecast& forecast = forecasts[step - first_step_];
    const float usual = forecast.usual[pair_];
    return usual > 0 ? forecast.vehicles[pair_] / usual : 0;
  };
  for (const UsualDemand::ShiftedPeriod& shifted : shifted_periods_) {
    const Period period = shifted.Of(row).Within(gap.period);
    if (period.empty()) continue;
    const int64_t last = steps_.From(period.end);
    for (int64_t step = steps_.At(period.start); step < last;) {
      Period run = steps_[step].Within(period);
      const float scale = scale_at(step);
      for (++step; step < last && scale_at(step) == scale; ++step) {
        run.end = steps_[step].Within(period).end;
      }
      double vehicles = vehicles_in(run) * scale;
      for (; step < last && run.start >= coarse && vehicles < 1; ++step) {
        const Period next = steps_[step].Within(period);
        vehicles += vehicles_in(next) * scale_at(step);
        run.end = next.end;
      }
      if (row.user_class) {
        Write(run, vehicles, row.user_class);
      } else {
        WriteShare(run, vehicles, gap.classes, std::nullopt);
      }
    }
  }
}

void DemandRowBuilder::Fill(std::span<const StepForecast> forecasts, Seconds coarse) {
  for (const Gap& gap : gaps_) {
    for (const UsualDemand::Row& row : usual_.Rows(pair_)) WriteUsual(row, gap, forecasts, coarse);
    // Where the scenario has no demand to give them a shape, departures are even.
    const int64_t last = steps_.From(gap.period.end);
    for (int64_t step = steps_.At(gap.period.start); step < last; ++step) {
      const StepForecast& forecast = forecasts[step - first_step_];
      if (forecast.usual[pair_] > 0) continue;
      const Period part = steps_[step].Within(gap.period);
      WriteShare(part, forecast.vehicles[pair_] * (part.length() / steps_.length), gap.classes,
                 own_shares_);
    }
  }
  gaps_.clear();
}

}  // namespace rollway
