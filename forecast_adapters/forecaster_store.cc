// Saves and restores a LearningForecaster, in the messages of forecaster.proto.
#include <algorithm>
#include <bit>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/store/columns.h"
#include "core/store/snapshot.h"
#include "forecast_adapters/learning_forecaster.h"
#include "rollway/store/v3/forecaster.pb.h"

namespace rollway {
namespace {

constexpr const char* kForecasterPart = "forecaster";
constexpr Seconds kRounding = 1e-3;

std::string SlotPart(int64_t slot) { return absl::StrCat("history/", slot); }
std::string ForecastPart(int64_t step) { return absl::StrCat("forecast/", step); }

}  // namespace

class ForecasterWriter {
 public:
  // The slots and the forecasts are parts of their own, since they seldom change.
  static void Save(const LearningForecaster& from, SnapshotWriter& writer) {
    writer.Put<stored::Forecaster>(kForecasterPart, [&](auto& to) { Write(from, to); });

    // A part that lists the first N pairs holds for as long as the table begins with the same N.
    const DemandHistory& history = from.history_;
    std::vector<uint64_t> tables = {HashKeys(std::bit_cast<uint64_t>(from.steps_.length),
                                             std::bit_cast<uint64_t>(history.slot_length_))};
    for (const PairId pair : from.pairs_.ids()) {
      const OdPair& ends = from.pairs_[pair];
      tables.push_back(HashKeys(tables.back(), ends.origin.value(), ends.destination.value()));
    }
    for (size_t i = 0; i < history.slots_.size(); ++i) {
      const DemandHistory::Slot& slot = history.slots_[i];
      if (slot.pairs.empty()) continue;
      writer.Put<stored::HistorySlot>(
          SlotPart(static_cast<int64_t>(i)), [&](auto& to) { Write(slot, to); },
          HashKeys(tables[slot.pairs.size()], slot.edition));
    }
    for (const auto& [step, forecast] : from.scored_) {
      const PerPair<float>& vehicles = forecast.vehicles;
      const std::string_view bytes(reinterpret_cast<const char*>(vehicles.data()),
                                   vehicles.size() * sizeof(float));
      writer.Put<stored::ForecastVehicles>(
          ForecastPart(step), [&](auto& to) { AddColumn(to.mutable_vehicles(), vehicles); },
          HashKeys(tables[vehicles.size()], std::hash<std::string_view>()(bytes)));
    }
  }

 private:
  static void Write(const LearningForecaster& from, stored::Forecaster& to) {
    to.set_step_length(from.steps_.length);
    for (const PairId pair : from.pairs_.ids()) {
      to.add_origins(from.pairs_[pair].origin.value());
      to.add_destinations(from.pairs_[pair].destination.value());
    }
    Write(from.counts_, *to.mutable_counts());
    Write(from.announced_, *to.mutable_announced());
    if (from.first_open_) to.set_first_open(*from.first_open_);
    Write(from.settled_, *to.mutable_settled());
    if (from.checkpoint_) Write(*from.checkpoint_, *to.mutable_read());
    to.set_changed_from(from.changed_from_);
    Write(from.monitor_, *to.mutable_contacts());
    to.set_slot_length(from.history_.slot_length_);
    Write(from.history_.fit_, *to.mutable_adjustments());
    for (const DemandHistory::PendingSums& sums : from.history_.pending_)
      Write(sums, *to.add_pending());
    for (const auto& [step, forecast] : from.scored_) {
      stored::ScoredForecast& scored = *to.add_scored();
      scored.set_step(step);
      scored.set_cells(forecast.error.cells_);
      scored.set_counted(forecast.error.counted_);
      scored.set_errors(forecast.error.sum_);
      scored.set_absolute_errors(forecast.error.absolute_);
      scored.set_squared_errors(forecast.error.squared_);
    }
  }

  static void Write(const CountStore& from, stored::CountTable& to) {
    int size = 0;
    for (const std::vector<Count>& counts : from.counts_) size += static_cast<int>(counts.size());
    to.mutable_starts()->Reserve(size);
    to.mutable_ends()->Reserve(size);
    to.mutable_totals()->Reserve(size);
    for (const PairId pair : from.counts_.ids()) {
      for (const Count& count : from.counts_[pair]) {
        to.add_pairs(pair.value());
        to.add_starts(count.period.start);
        to.add_ends(count.period.end);
        to.add_totals(count.has_total ? count.total : -1);
        to.add_classes(count.named);
        for (const UserClass c : kUserClasses) {
          if ((count.named & Only(c)) != 0) to.add_class_vehicles(count.by_class[c]);
        }
      }
    }
    AddColumn(to.mutable_complete_starts(), from.complete_, &Period::start);
    AddColumn(to.mutable_complete_ends(), from.complete_, &Period::end);
    to.set_span_start(from.span_.start);
    to.set_span_end(from.span_.end);
  }

  static void Write(const LearningForecaster::OpenSteps& from, stored::OpenSteps& to) {
    to.set_until(from.step);
    Write(from.today, *to.mutable_today());
    for (const Outlier& count : from.outliers) {
      stored::OpenSteps::Outlier& outlier = *to.add_outliers();
      outlier.set_pair(count.pair.value());
      outlier.set_step(count.step);
      outlier.set_vehicles(count.vehicles);
      outlier.set_predicted(count.predicted);
      outlier.set_believed(count.believed);
    }
  }

  static void Write(const TodayEstimate& from, stored::TodayEstimate& to) {
    if (from.step_) to.set_step(*from.step_);
    AddColumn(to.mutable_expected(), from.pairs_, &TodayEstimate::PairState::expected);
    AddColumn(to.mutable_lengths(), from.pairs_, &TodayEstimate::PairState::length);
    AddColumn(to.mutable_surges(), from.pairs_, &TodayEstimate::PairState::surge);
    AddColumn(to.mutable_doubted(), from.pairs_, &TodayEstimate::PairState::doubted);
    AddColumn(to.mutable_doubted_steps(), from.pairs_, &TodayEstimate::PairState::doubted_step);
    AddColumn(to.mutable_latest(), from.pairs_, &TodayEstimate::PairState::latest);
    const DeviationFilter& filter = from.filter_;
    AddColumn(to.mutable_novel(), filter.pairs_, &DeviationFilter::PairState::novel);
    WriteDeviations(std::array{filter.network_}, *to.mutable_network());
    WriteDeviations(filter.origins_, *to.mutable_origins());
    WriteDeviations(filter.destinations_, *to.mutable_destinations());
    WriteDeviations(filter.pairs_, *to.mutable_pairs(), &DeviationFilter::PairState::deviation);
    Write(filter.fit_, *to.mutable_weights());
    to.set_squared_errors(filter.squared_errors_);
    to.set_poisson_errors(filter.poisson_errors_);
  }

  template <class Rows, class Field = std::identity>
  static void WriteDeviations(const Rows& rows, stored::Deviations& to, Field field = {}) {
    for (size_t r = 0; r < DeviationFilter::kRates; ++r) {
      stored::Deviations::Filters& filters = *to.add_rates();
      AddColumn(filters.mutable_means(), rows,
                [&](const auto& row) { return std::invoke(field, row).mean[r]; });
      AddColumn(filters.mutable_variances(), rows,
                [&](const auto& row) { return std::invoke(field, row).variance[r]; });
    }
  }

  template <size_t N>
  static void Write(const OnlineLeastSquares<N>& from, stored::LeastSquaresFit& to) {
    AddColumn(to.mutable_weights(), from.weights_);
    AddColumn(to.mutable_moments(), from.moments_);
    for (const auto& row : from.gram_) AddColumn(to.mutable_products(), row);
  }

  static void Write(const FeedMonitor& from, stored::FeedContacts& to) {
    const auto write = [](const FeedMonitor::Contact& contact,
                          stored::FeedContacts::Contact& message) {
      message.set_time(contact.at);
      message.set_period(contact.period);
    };
    write(from.any_, *to.mutable_any());
    write(from.complete_, *to.mutable_complete());
    write(from.too_late_, *to.mutable_too_late());
    for (const FeedMonitor::Contact& contact : from.origins_) write(contact, *to.add_origins());
  }

  static void Write(const DemandHistory::PendingSums& from, stored::PendingHistory& to) {
    to.set_latest(from.latest);
    to.set_steps(from.steps);
    to.set_has_usual(from.has_usual);
    AddColumn(to.mutable_excess(), from.pairs, &DemandHistory::PendingSums::Sum::excess);
    AddColumn(to.mutable_lengths(), from.pairs, &DemandHistory::PendingSums::Sum::length);
    to.set_uncounted_length(from.uncounted.length);
    AddColumn(to.mutable_usual_leaving(), from.usual_leaving);
  }

  static void Write(const DemandHistory::Slot& from, stored::HistorySlot& to) {
    to.set_edition(from.edition);
    for (size_t type = 0; type < DemandHistory::kDayTypes; ++type) {
      stored::HistorySlot::Days& days = *to.add_types();
      AddColumn(days.mutable_excess(), from.pairs,
                [&](const auto& means) { return means[type].excess; });
      AddColumn(days.mutable_lately(), from.pairs,
                [&](const auto& means) { return means[type].lately; });
      AddColumn(days.mutable_days(), from.pairs,
                [&](const auto& means) { return means[type].days; });
      days.set_uncounted_days(from.uncounted[type].days);
      AddColumn(days.mutable_leaving(), from.leaving[type]);
    }
  }
};

// Reads under the present zones, start and length of a step. Each Read returns false if its message
// contradicts itself.
class ForecasterReader {
 public:
  ForecasterReader(const stored::Forecaster& from, SnapshotReader& reader, LearningForecaster& to)
      : from_(from),
        reader_(reader),
        ids_(reader.ids()),
        to_(to),
        scale_(static_cast<float>(to.steps_.length / from.step_length())) {}

  bool Read() {
    if (!(from_.step_length() >= 1) || !(from_.slot_length() >= 1) ||
        !SameSizes(from_.origins(), from_.destinations())) {
      return false;
    }
    for (int i = 0; i < from_.origins_size(); ++i) {
      const ZoneId origin = ids_.Zone(from_.origins(i));
      const ZoneId destination = ids_.Zone(from_.destinations(i));
      pairs_.push_back(origin.valid() && destination.valid() ? to_.pairs_.Add(origin, destination)
                                                             : PairId());
    }
    if (!Read(from_.counts(), "counts", to_.counts_) ||
        !Read(from_.announced(), "announced counts", to_.announced_) ||
        !Read(from_.settled(), to_.settled_) || !Read(to_.history_)) {
      return false;
    }
    reader_.Drop("pairs' histories",
                 std::count(pairs_.begin(), pairs_.begin() + learned_, PairId()));
    if (from_.has_first_open()) to_.first_open_ = Step(from_.first_open());
    to_.changed_from_ = ids_.Time(from_.changed_from());
    Read(from_.contacts(), to_.monitor_);

    // The rest is worked out again if the steps lie elsewhere now.
    if (scale_ != 1 || std::abs(std::remainder(ids_.shift(), from_.step_length())) > kRounding) {
      return true;
    }
    for (const stored::ScoredForecast& scored : from_.scored()) Read(scored);
    return !from_.has_read() || Read(from_.read());
  }

 private:
  // The step in which a stored one now begins.
  int64_t Step(int64_t step) const {
    return to_.steps_.At(ids_.Time(Steps{from_.step_length()}[step].start) + kRounding);
  }

  PairId Pair(uint32_t place) const { return place < pairs_.size() ? pairs_[place] : PairId(); }

  // Calls `read(row, value)` for those of the first `rows` pairs that are left. Pairs between them
  // that were not stored are `blank`.
  template <class T, class ReadRow>
  void ReadPairs(int rows, const T& blank, PerPair<T>& values, const ReadRow& read) const {
    values.clear();
    values.reserve(rows);
    for (int row = 0; row < rows; ++row) {
      const PairId pair = Pair(row);
      if (!pair.valid()) continue;
      if (pair.value() >= values.size()) values.resize(pair.value() + 1, blank);
      read(row, values[pair]);
    }
  }

  // The same for zones.
  template <class T, class ReadRow>
  void ReadZones(int rows, IdVector<ZoneId, T>& values, const ReadRow& read) const {
    for (int row = 0; row < rows; ++row) {
      const ZoneId zone = ids_.Zone(row);
      if (!zone.valid()) continue;
      if (zone.value() >= values.size()) values.resize(zone.value() + 1);
      read(row, values[zone]);
    }
  }

  IdVector<ZoneId, float> ZoneRates(const google::protobuf::RepeatedField<float>& from) const {
    IdVector<ZoneId, float> rates;
    ReadZones(from.size(), rates, [&](int row, float& rate) { rate = from[row] * scale_; });
    return rates;
  }

  void NoteLearned(int pairs) { learned_ = std::clamp<size_t>(pairs, learned_, pairs_.size()); }

  bool Read(const stored::CountTable& from, const char* kind, CountStore& to) {
    if (!SameSizes(from.pairs(), from.starts(), from.ends(), from.totals(), from.classes()) ||
        !SameSizes(from.complete_starts(), from.complete_ends())) {
      return false;
    }
    CountStore store;
    store.counts_.resize(to_.pairs_.size());
    store.marks_.resize(to_.pairs_.size());
    int next = 0;
    for (int row = 0; row < from.pairs_size(); ++row) {
      Count count{.period = {ids_.Time(from.starts(row)), ids_.Time(from.ends(row))},
                  .total = std::max(0.0F, from.totals(row)),
                  .named = static_cast<Classes>(from.classes(row)),
                  .has_total = from.totals(row) >= 0};
      for (const UserClass c : kUserClasses) {
        if ((count.named & Only(c)) == 0) continue;
        if (next == from.class_vehicles_size()) return false;
        count.by_class[c] = from.class_vehicles(next++);
      }
      if (const PairId pair = Pair(from.pairs(row)); pair.valid()) {
        store.counts_[pair].push_back(count);
      } else {
        reader_.Drop(kind);
      }
    }
    for (const PairId pair : store.counts_.ids()) store.Mark(pair);
    for (int row = 0; row < from.complete_starts_size(); ++row) {
      store.complete_.push_back(
          {ids_.Time(from.complete_starts(row)), ids_.Time(from.complete_ends(row))});
    }
    store.span_ = {ids_.Time(from.span_start()), ids_.Time(from.span_end())};
    to = std::move(store);
    return true;
  }

  bool Read(const stored::OpenSteps& from) {
    LearningForecaster::OpenSteps open_steps{Step(from.until()), to_.settled_};
    if (!Read(from.today(), open_steps.today)) return false;
    for (const stored::OpenSteps::Outlier& outlier : from.outliers()) {
      if (!Pair(outlier.pair()).valid()) continue;
      open_steps.outliers.push_back({Pair(outlier.pair()), Step(outlier.step()), outlier.vehicles(),
                                     outlier.predicted(), outlier.believed()});
    }
    to_.checkpoint_ = std::move(open_steps);
    return true;
  }

  static bool Sound(const stored::Deviations& from) {
    return from.rates_size() == DeviationFilter::kRates &&
           std::ranges::all_of(from.rates(), [&](const auto& filters) {
             return SameSizes(from.rates(0).means(), filters.means(), filters.variances());
           });
  }

  static void Read(const stored::Deviations& from, int row, DeviationFilter::Deviation& to) {
    for (int r = 0; r < from.rates_size(); ++r) {
      to.mean[r] = from.rates(r).means(row);
      to.variance[r] = from.rates(r).variances(row);
    }
  }

  bool Read(const stored::TodayEstimate& from, TodayEstimate& to) {
    DeviationFilter& filter = to.filter_;
    if (!Sound(from.network()) || !Sound(from.origins()) || !Sound(from.destinations()) ||
        !Sound(from.pairs()) || from.network().rates(0).means_size() != 1 ||
        !SameSizes(from.expected(), from.lengths(), from.surges(), from.doubted(),
                   from.doubted_steps(), from.latest(), from.novel(),
                   from.pairs().rates(0).means()) ||
        !Read(from.weights(), filter.fit_)) {
      return false;
    }
    if (from.has_step()) to.step_ = filter.step_ = Step(from.step());
    NoteLearned(from.novel_size());
    ReadPairs(from.novel_size(), {}, to.pairs_, [&](int row, TodayEstimate::PairState& state) {
      state = {from.expected(row),        from.lengths(row) / scale_,
               from.surges(row) * scale_, from.doubted(row) * scale_,
               from.latest(row) * scale_, static_cast<int32_t>(Step(from.doubted_steps(row)))};
    });
    ReadPairs(from.novel_size(), {}, filter.pairs_,
              [&](int row, DeviationFilter::PairState& state) {
                Read(from.pairs(), row, state.deviation);
                state.novel = from.novel(row) * scale_;
              });
    Read(from.network(), 0, filter.network_);
    const auto read_zones = [&](const stored::Deviations& zones, auto& values) {
      values.assign(to_.pairs_.zones(), {});
      ReadZones(zones.rates(0).means_size(), values,
                [&](int row, auto& value) { Read(zones, row, value); });
    };
    read_zones(from.origins(), filter.origins_);
    read_zones(from.destinations(), filter.destinations_);
    filter.squared_errors_ = from.squared_errors();
    filter.poisson_errors_ = from.poisson_errors();
    return true;
  }

  template <size_t N>
  static bool Read(const stored::LeastSquaresFit& from, OnlineLeastSquares<N>& to) {
    if (!SameSizes(to.weights_, from.weights(), from.moments()) || from.products_size() != N * N) {
      return false;
    }
    std::ranges::copy(from.weights(), to.weights_.begin());
    std::ranges::copy(from.moments(), to.moments_.begin());
    for (size_t i = 0; i < N; ++i)
      std::copy_n(from.products().data() + (i * N), N, to.gram_[i].begin());
    return true;
  }

  void Read(const stored::FeedContacts& from, FeedMonitor& to) const {
    const auto contact = [&](const stored::FeedContacts::Contact& message) {
      return FeedMonitor::Contact{ids_.Time(message.time()), message.period()};
    };
    if (from.has_any()) to.any_ = contact(from.any());
    if (from.has_complete()) to.complete_ = contact(from.complete());
    if (from.has_too_late()) to.too_late_ = contact(from.too_late());
    ReadZones(from.origins_size(), to.origins_,
              [&](int row, auto& value) { value = contact(from.origins(row)); });
  }

  void Read(const stored::ScoredForecast& from) {
    reader_.Get<stored::ForecastVehicles>(ForecastPart(from.step()), [&](const auto& part) {
      LearningForecaster::ScoredForecast& forecast = to_.scored_[Step(from.step())];
      ReadPairs(part.vehicles_size(), 0.0F, forecast.vehicles,
                [&](int row, float& vehicles) { vehicles = part.vehicles(row); });
      forecast.error.cells_ = from.cells();
      forecast.error.counted_ = from.counted();
      forecast.error.sum_ = from.errors();
      forecast.error.absolute_ = from.absolute_errors();
      forecast.error.squared_ = from.squared_errors();
    });
  }

  // Where the slots have another length now, each takes after the stored one that holds its middle.
  bool Read(DemandHistory& to) {
    to.corrected_.reset();
    to.pending_.clear();
    for (size_t i = 0; i < to.slots_.size(); ++i) {
      const Period slot = Steps{to.slot_length_}[static_cast<int64_t>(i)].Within({0, kDay});
      const std::string name = SlotPart(Steps{from_.slot_length()}.At(slot.middle()));
      reader_.Get<stored::HistorySlot>(name, [&](const auto& part) {
        if (!Read(part, to.slots_[i])) reader_.Fail(name);
      });
    }
    return Read(from_.adjustments(), to.fit_) &&
           std::ranges::all_of(from_.pending(), [&](const auto& sums) { return Read(sums, to); });
  }

  bool Read(const stored::PendingHistory& from, DemandHistory& to) {
    if (!SameSizes(from.excess(), from.lengths())) return false;
    const Seconds latest = ids_.Time(from.latest());
    DemandHistory::PendingSums sums{.place = to.DaySlotOf({latest, latest + from_.step_length()}),
                                    .latest = latest,
                                    .steps = from.steps(),
                                    .has_usual = from.has_usual(),
                                    .uncounted = {0, from.uncounted_length() / scale_},
                                    .usual_leaving = ZoneRates(from.usual_leaving())};
    NoteLearned(from.excess_size());
    ReadPairs(from.excess_size(), sums.uncounted, sums.pairs,
              [&](int row, auto& sum) { sum = {from.excess(row), from.lengths(row) / scale_}; });
    to.pending_.push_back(std::move(sums));
    return true;
  }

  bool Read(const stored::HistorySlot& from, DemandHistory::Slot& to) {
    const auto sound = [&](const stored::HistorySlot::Days& days) {
      return SameSizes(from.types(0).days(), days.excess(), days.lately(), days.days());
    };
    if (from.types_size() != DemandHistory::kDayTypes ||
        !std::ranges::all_of(from.types(), sound)) {
      return false;
    }
    to.edition = from.edition();
    for (int type = 0; type < DemandHistory::kDayTypes; ++type) {
      to.uncounted[type] = {.days = from.types(type).uncounted_days()};
      to.leaving[type] = ZoneRates(from.types(type).leaving());
    }
    NoteLearned(from.types(0).days_size());
    ReadPairs(from.types(0).days_size(), to.uncounted, to.pairs,
              [&](int row, DemandHistory::Means& means) {
                for (int type = 0; type < DemandHistory::kDayTypes; ++type) {
                  const stored::HistorySlot::Days& days = from.types(type);
                  means[type] = {days.excess(row) * scale_, days.lately(row) * scale_,
                                 days.days(row)};
                }
              });
    return true;
  }

  const stored::Forecaster& from_;
  SnapshotReader& reader_;
  const IdMap& ids_;
  LearningForecaster& to_;
  float scale_;                // Turns a stored rate into vehicles in a present step.
  std::vector<PairId> pairs_;  // By stored place; not valid() if a zone is gone.
  size_t learned_ = 0;         // Something was learned of so many of them.
};

void LearningForecaster::Save(SnapshotWriter& writer) const {
  ForecasterWriter::Save(*this, writer);
}

void LearningForecaster::Restore(SnapshotReader& reader) {
  reader.Get<stored::Forecaster>(kForecasterPart, [&](const stored::Forecaster& part) {
    if (!ForecasterReader(part, reader, *this).Read()) reader.Fail(kForecasterPart);
  });
}

}  // namespace rollway
