#include "server/migration/forecaster.h"

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "core/demand/count_report.h"
#include "core/store/columns.h"
#include "rollway/store/v3/forecaster.pb.h"

namespace rollway::format2 {
namespace {

// Format 2 named the zones of every row. The present format has one table of pairs.
class PairTable {
 public:
  explicit PairTable(stored::Forecaster& forecaster) : forecaster_(forecaster) {}

  // The place of each row's pair, which is added if it is new.
  std::vector<uint32_t> PlacesOf(const Record& group) {
    const std::vector<int64_t> origins = group.Integers("origin");
    const std::vector<int64_t> destinations = group.Integers("destination");
    std::vector<uint32_t> places;
    for (size_t row = 0; row < std::min(origins.size(), destinations.size()); ++row) {
      const auto [entry, added] =
          places_.try_emplace(std::pair(origins[row], destinations[row]), places_.size());
      places.push_back(entry->second);
      if (!added) continue;
      forecaster_.add_origins(origins[row]);
      forecaster_.add_destinations(destinations[row]);
    }
    return places;
  }

 private:
  stored::Forecaster& forecaster_;
  absl::flat_hash_map<std::pair<int64_t, int64_t>, uint32_t> places_;
};

// Puts a column's values at their `places`, and `blank` between them.
template <class T>
void Spread(const std::vector<double>& values, const std::vector<uint32_t>& places,
            google::protobuf::RepeatedField<T>* column, double blank = 0) {
  if (places.empty()) return;
  column->Resize(static_cast<int>(std::ranges::max(places)) + 1, static_cast<T>(blank));
  for (size_t row = 0; row < std::min(places.size(), values.size()); ++row) {
    column->Set(static_cast<int>(places[row]), static_cast<T>(values[row]));
  }
}

void MigrateFit(const Record& record, stored::LeastSquaresFit& fit) {
  AddColumn(fit.mutable_weights(), record.Numbers("weights"));
  AddColumn(fit.mutable_moments(), record.Numbers("moments"));
  for (int row = 0; row < fit.weights_size(); ++row) {
    AddColumn(fit.mutable_products(), record["products"].Numbers(absl::StrCat(row)));
  }
}

// A reading had every pair of the table, in order, up to some place.
void MigrateToday(const Record& record, stored::TodayEstimate& today) {
  for (const int64_t step : record.Integers("step")) today.set_step(step);
  AddColumn(today.mutable_expected(), record.Numbers("expected"));
  AddColumn(today.mutable_lengths(), record.Numbers("length"));
  AddColumn(today.mutable_surges(), record.Numbers("surge"));
  AddColumn(today.mutable_doubted(), record.Numbers("doubted"));
  AddColumn(today.mutable_doubted_steps(), record.Integers("doubted_step"));
  AddColumn(today.mutable_latest(), record.Numbers("latest"));
  const Record filter = record["filter"];
  AddColumn(today.mutable_novel(), filter["pairs"].Numbers("novel"));
  for (const auto& [level, deviations] : {std::pair("network", today.mutable_network()),
                                          {"origins", today.mutable_origins()},
                                          {"destinations", today.mutable_destinations()},
                                          {"pairs", today.mutable_pairs()}}) {
    for (const char* rate : {"burst", "peak", "day"}) {
      stored::Deviations::Filters& filters = *deviations->add_rates();
      AddColumn(filters.mutable_means(), filter[level][rate].Numbers("mean"));
      AddColumn(filters.mutable_variances(), filter[level][rate].Numbers("variance"));
    }
  }
  MigrateFit(filter["blend"], *today.mutable_weights());
  today.set_squared_errors(filter.Number("squared_errors"));
  today.set_poisson_errors(filter.Number("poisson_errors"));
}

void MigrateWild(const Record& record, PairTable& pairs, stored::OpenSteps& read) {
  const std::vector<uint32_t> places = pairs.PlacesOf(record);
  for (size_t row = 0; row < places.size(); ++row) {
    stored::OpenSteps::Outlier& outlier = *read.add_outliers();
    outlier.set_pair(places[row]);
    outlier.set_step(record.Integer("step", row));
    outlier.set_vehicles(static_cast<float>(record.Number("vehicles", row)));
    outlier.set_predicted(static_cast<float>(record.Number("predicted", row)));
    outlier.set_believed(static_cast<float>(record.Number("believed", row)));
  }
}

// Format 2 did not tell announcements apart, or keep when counts came. Those whose periods are not
// over become announcements, and the others are taken to have come as they ended.
void MigrateCountTable(const Record& record, Seconds now, PairTable& pairs,
                       stored::Forecaster& forecaster) {
  stored::CountTable& measured = *forecaster.mutable_counts();
  stored::CountTable& announced = *forecaster.mutable_announced();
  measured.set_span_start(record["span"].Number("start"));
  measured.set_span_end(record["span"].Number("end"));
  announced.set_span_start(kNever);
  announced.set_span_end(-kNever);
  const auto table_for = [&](Seconds start, Seconds end) -> stored::CountTable& {
    if (IsAnnounced({.start = start, .end = end}, now)) {
      announced.set_span_start(std::min(announced.span_start(), start));
      announced.set_span_end(std::max(announced.span_end(), end));
      return announced;
    }
    stored::FeedContacts::Contact& latest = *forecaster.mutable_contacts()->mutable_any();
    if (latest.period() == 0 || end > latest.time()) {
      latest.set_time(end);
      latest.set_period(end - start);
    }
    return measured;
  };

  const std::vector<uint32_t> places = pairs.PlacesOf(record);
  const auto column = [&](std::string_view name) {
    std::vector<double> values = record.Numbers(name);
    values.resize(places.size());
    return values;
  };
  const std::vector<double> starts = column("start");
  const std::vector<double> ends = column("end");
  const std::vector<double> totals = column("total");
  const std::vector<double> has_total = column("has_total");
  const std::vector<double> classes = column("classes");
  const std::array by_class = {column("so"), column("ue"), column("br"), column("ps")};
  for (size_t row = 0; row < places.size(); ++row) {
    stored::CountTable& table = table_for(starts[row], ends[row]);
    const auto named = static_cast<uint32_t>(classes[row]);
    table.add_pairs(places[row]);
    table.add_starts(starts[row]);
    table.add_ends(ends[row]);
    table.add_totals(has_total[row] != 0 ? static_cast<float>(totals[row]) : -1);
    table.add_classes(named);
    for (size_t bit = 0; bit < by_class.size(); ++bit) {
      if (((named >> bit) & 1U) != 0)
        table.add_class_vehicles(static_cast<float>(by_class[bit][row]));
    }
  }
  const Record complete = record["complete"];
  for (size_t row = 0; row < complete.rows(); ++row) {
    stored::CountTable& table =
        table_for(complete.Number("start", row), complete.Number("end", row));
    table.add_complete_starts(complete.Number("start", row));
    table.add_complete_ends(complete.Number("end", row));
  }
}

void MigratePendingHistory(const Record& record, PairTable& pairs, stored::PendingHistory& sums) {
  sums.set_latest(record.Number("latest"));
  sums.set_steps(static_cast<int32_t>(record.Integer("steps")));
  sums.set_has_usual(record.Integer("has_usual") != 0);
  sums.set_uncounted_length(static_cast<float>(record["uncounted"].Number("length")));
  const std::vector<uint32_t> places = pairs.PlacesOf(record);
  Spread(record.Numbers("excess"), places, sums.mutable_excess());
  Spread(record.Numbers("length"), places, sums.mutable_lengths(), sums.uncounted_length());
  AddColumn(sums.mutable_usual_leaving(), record.Numbers("usual_leaving"));
}

void MigrateSlot(const Record& record, PairTable& pairs, stored::HistorySlot& slot) {
  slot.set_edition(record.Integer("edition"));
  const std::vector<uint32_t> places = pairs.PlacesOf(record);
  for (const char* type : {"workday", "saturday", "sunday"}) {
    stored::HistorySlot::Days& days = *slot.add_types();
    days.set_uncounted_days(static_cast<float>(record["uncounted"][type].Number("days")));
    Spread(record[type].Numbers("excess"), places, days.mutable_excess());
    Spread(record[type].Numbers("lately"), places, days.mutable_lately());
    Spread(record[type].Numbers("days"), places, days.mutable_days(), days.uncounted_days());
    AddColumn(days.mutable_leaving(), record[type].Numbers("leaving"));
  }
}

}  // namespace

void MigrateForecaster(const std::map<std::string, Record>& parts, Seconds now,
                       SnapshotWriter& writer) {
  if (!parts.contains("forecaster") || !parts.contains("history")) return;
  const Record& record = parts.at("forecaster");
  const Record& history = parts.at("history");
  writer.Put<stored::Forecaster>("forecaster", [&](stored::Forecaster& forecaster) {
    PairTable pairs(forecaster);
    pairs.PlacesOf(record["pairs"]);
    forecaster.set_step_length(record.Number("step_length"));
    MigrateCountTable(record["counts"], now, pairs, forecaster);
    for (const int64_t step : record.Integers("first_open")) forecaster.set_first_open(step);
    MigrateToday(record["settled"], *forecaster.mutable_settled());
    forecaster.set_changed_from(record.Number("changed_from"));
    for (const int64_t until : record.Integers("read_until")) {
      forecaster.mutable_read()->set_until(until);
      MigrateToday(record["read"], *forecaster.mutable_read()->mutable_today());
      MigrateWild(record["wild"], pairs, *forecaster.mutable_read());
    }

    forecaster.set_slot_length(history.Number("slot_length"));
    MigrateFit(history["blend"], *forecaster.mutable_adjustments());
    for (size_t i = 0; i < history.Numbers("lessons").size(); ++i) {
      MigratePendingHistory(history[absl::StrCat("lessons.", i)], pairs, *forecaster.add_pending());
    }
    for (const auto& part : parts) {
      if (!part.first.starts_with("history/")) continue;
      writer.Put<stored::HistorySlot>(part.first,
                                      [&](auto& slot) { MigrateSlot(part.second, pairs, slot); });
    }
  });
}

}  // namespace rollway::format2
