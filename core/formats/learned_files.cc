#include "core/formats/learned_files.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/output.h"
#include "core/formats/table.h"
#include "core/formats/values.h"
#include "core/learning/learned_model.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

// One kind of row in the table of usual traffic.
struct UsualQuantity {
  std::string_view name;
  float UsualQuarter::* value;
  double per_value;  // The table's unit.
  double least;      // What is written shows this much.
  int decimals;
  double most;
};

constexpr std::array<UsualQuantity, 3> kUsualQuantities = {{
    {"flow_vph", &UsualQuarter::vehicles, kHour / kQuarter, 0, 1, 1e6},
    {"travel_time_s", &UsualQuarter::travel_time, 1, 0.01, 2, kDay},
    {"time_spread", &UsualQuarter::spread, 1, 0.001, 3, 10},
}};

// For a time that was given without one. It is that of a flowing freeway.
constexpr float kDefaultSpread = 0.04F;

constexpr int kModelVersion = 1;
constexpr size_t kMaxPerceptrons = 16;
constexpr double kMaxWeight = 1e6;

// "h0715". A heading of "07:15" would not survive a spreadsheet.
std::string QuarterHeading(size_t quarter) {
  return absl::StrFormat("h%02d%02d", quarter / 4, quarter % 4 * 15);
}

class UsualTrafficReader {
 public:
  UsualTrafficReader(const Table& table, Scenario& scenario) : table_(table), scenario_(scenario) {}

  absl::StatusOr<UsualProfiles> Read() {
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      const std::string heading = QuarterHeading(quarter);
      quarters_.push_back(table_.Find({heading}));
      if (!quarters_.back()) {
        return InputError(table_.file(), table_.header_line(), "there is no column " + heading);
      }
    }
    for (const Row row : table_.rows()) RETURN_IF_ERROR(AddRow(row));

    UsualProfiles usual{.day_types = {types_, scenario_.day_types.holidays}};
    for (auto& [link, days] : days_) {
      usual.links.push_back(link);
      for (const DayType type : types_) {
        for (UsualQuarter& quarter : usual.Days(type).emplace_back(days[type])) {
          if (std::isnan(quarter.spread)) quarter.spread = kDefaultSpread;
          if (std::isnan(quarter.travel_time)) quarter.spread = NAN;
        }
      }
    }
    return usual;
  }

 private:
  absl::Status AddRow(const Row& row) {
    const std::optional<DayType> type = ParseDayType(row.Text(day_));
    if (!type) {
      return row.Error(day_, "is not one of workday, monday, friday, saturday, sunday, holiday");
    }
    const auto* quantity =
        std::ranges::find(kUsualQuantities, row.Text(quantity_), &UsualQuantity::name);
    if (quantity == kUsualQuantities.end()) {
      return row.Error(quantity_, "is not one of flow_vph, travel_time_s, time_spread");
    }
    const LinkId link = scenario_.network->FindLink(row.Id(link_));
    if (!link.valid()) {
      if (!std::exchange(warned_, true)) {
        Warn(scenario_.warnings, table_.file(), row.line(),
             "link " + Quoted(row.Id(link_)) +
                 " is not in the network, so the usual traffic of such links is left out" +
                 FormerIdAdvice(*scenario_.network, row.Id(link_)));
      }
      return absl::OkStatus();
    }
    const auto [earlier, added] =
        lines_.try_emplace({std::string(row.Id(link_)), *type, quantity->name}, row.line());
    if (!added) {
      return row.Error(
          absl::StrCat("repeats the link, day and quantity of line ", earlier->second));
    }
    types_.insert(*type);
    return ReadValues(row, *quantity, days_[link][*type]);
  }

  absl::Status ReadValues(const Row& row, const UsualQuantity& quantity, UsualProfile& day) const {
    const double share = quantity.value == &UsualQuarter::travel_time
                             ? ShareOfLastLink(*scenario_.network, row.Id(link_))
                             : 1;
    for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
      if (row.Blank(quarters_[quarter])) continue;
      ASSIGN_OR_RETURN(const double value, row.Number(quarters_[quarter]));
      if (value < quantity.least || value > quantity.most) {
        return row.Error(quarters_[quarter],
                         absl::StrFormat("must be from %g to %.0f", quantity.least, quantity.most));
      }
      day[quarter].*quantity.value = static_cast<float>(share * value / quantity.per_value);
    }
    return absl::OkStatus();
  }

  const Table& table_;
  Scenario& scenario_;
  const Column link_ = table_.Find({"link_id"});
  const Column day_ = table_.Find({"day"});
  const Column quantity_ = table_.Find({"quantity"});
  std::vector<Column> quarters_;
  std::set<DayType> types_;
  std::map<LinkId, std::map<DayType, UsualProfile>> days_;
  std::map<std::tuple<std::string, DayType, std::string_view>, size_t> lines_;
  bool warned_ = false;
};

void WriteUsualRow(std::string_view link, DayType type, const UsualQuantity& quantity,
                   const UsualProfile& day, OutputFile& file) {
  const auto unknown = [&](const UsualQuarter& each) { return std::isnan(each.*quantity.value); };
  if (std::ranges::all_of(day, unknown)) return;
  file << CsvCell(link) << ',' << Name(type) << ',' << quantity.name;
  for (const UsualQuarter& quarter : day) {
    file << ',';
    if (unknown(quarter)) continue;
    const double value = quarter.*quantity.value * quantity.per_value;
    file.Fixed(std::clamp(value, quantity.least, quantity.most), quantity.decimals);
  }
  file << '\n';
}

absl::Status WriteUsualTraffic(const std::filesystem::path& path, const Network& network,
                               const UsualProfiles& usual) {
  OutputFile file(path);
  file << "link_id,day,quantity";
  for (size_t quarter = 0; quarter < kQuartersInDay; ++quarter) {
    file << ',' << QuarterHeading(quarter);
  }
  file << '\n';
  for (size_t place = 0; place < usual.links.size(); ++place) {
    for (const DayType type : usual.day_types.types) {
      for (const UsualQuantity& quantity : kUsualQuantities) {
        WriteUsualRow(network.links()[usual.links[place]].id, type, quantity,
                      usual.Days(type)[place], file);
      }
    }
  }
  return file.Commit();
}

// The model's table has a name and a value in each row: these, and then all the weights.
constexpr std::array<std::string_view, 4> kModelHead = {"version", "spreads_below", "spreads_above",
                                                        "perceptrons"};
constexpr std::string_view kWeightName = "weight";

// These may follow, all or none. Without them, the assumed values stand.
std::vector<std::pair<std::string_view, float*>> LastRows(PathRangeFactors& paths,
                                                          TrainedRange& trained) {
  std::vector<std::pair<std::string_view, float*>> rows;
  for (float& value : paths.below) rows.emplace_back("paths_below", &value);
  for (float& value : paths.above) rows.emplace_back("paths_above", &value);
  for (float& value : trained.below) rows.emplace_back("trained_below", &value);
  for (float& value : trained.above) rows.emplace_back("trained_above", &value);
  return rows;
}

absl::StatusOr<LearnedWeights> ReadWeights(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, {{"name"}, {"value"}}));
  const Column name = table.Find({"name"});
  const Column value = table.Find({"value"});
  std::vector<float> values;
  PathRangeFactors paths;
  TrainedRange trained;
  const auto last_rows = LastRows(paths, trained);
  size_t last_read = 0;
  for (const Row row : table.rows()) {
    const bool in_head = values.size() < kModelHead.size();
    if (!in_head && last_read < last_rows.size() && row.Text(name) == last_rows[last_read].first) {
      ASSIGN_OR_RETURN(const double factor, row.Amount(value));
      if (factor > kMaxWeight) return row.Error(value, "is too large");
      *last_rows[last_read++].second = static_cast<float>(factor);
      continue;
    }
    const std::string expected(in_head ? kModelHead.at(values.size()) : kWeightName);
    if (row.Text(name) != expected) return row.Error(name, "should be " + expected);
    ASSIGN_OR_RETURN(const double number, in_head ? row.Amount(value) : row.Number(value));
    if (values.empty() && number != kModelVersion) {
      return row.Error(value, "is a version that this release cannot read; run calibrate again");
    }
    if (std::abs(number) > kMaxWeight) return row.Error(value, "is too large");
    values.push_back(static_cast<float>(number));
  }
  constexpr size_t kEach = Perceptron::Offset(Perceptron::kLayers);
  const size_t count = values.size() < kModelHead.size() ? 0 : static_cast<size_t>(values[3]);
  if (count > kMaxPerceptrons || values.size() != kModelHead.size() + (count * kEach) ||
      last_read % last_rows.size() != 0) {
    return InputError(table.file(), 0, "has too few or too many rows; run calibrate again");
  }
  LearnedWeights weights{
      .spreads_below = values[1], .spreads_above = values[2], .paths = paths, .trained = trained};
  for (auto first = values.begin() + kModelHead.size(); first != values.end(); first += kEach) {
    weights.perceptrons.push_back({{first, first + kEach}});
  }
  return weights;
}

absl::Status WriteWeights(const std::filesystem::path& path, const LearnedWeights& weights) {
  OutputFile file(path);
  file << "name,value\n";
  const std::array<double, kModelHead.size()> head = {
      kModelVersion, weights.spreads_below, weights.spreads_above,
      static_cast<double>(weights.perceptrons.size())};
  for (size_t i = 0; i < head.size(); ++i) {
    file << kModelHead.at(i) << ',' << absl::StrCat(head.at(i)) << '\n';
  }
  for (const Perceptron& perceptron : weights.perceptrons) {
    for (const float weight : perceptron.weights) {
      (file << kWeightName << ',').Fixed(weight, 6) << '\n';
    }
  }
  PathRangeFactors paths = weights.paths;
  TrainedRange trained = weights.trained;
  for (const auto& [name, value] : LastRows(paths, trained))
    (file << name << ',').Fixed(*value, 6) << '\n';
  return file.Commit();
}

}  // namespace

LearnedFiles ReadPredictionKeys(KeyReader& keys) {
  LearnedFiles files = {keys.Path("prediction.usual"), keys.Path("prediction.model")};
  if (files.usual.empty() && !files.model.empty()) {
    keys.Fail("prediction.model", "needs prediction.usual");
  }
  return files;
}

absl::Status ReadLearnedFiles(const LearnedFiles& files, Scenario& scenario) {
  if (files.usual.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Table table,
                   Table::Read(files.usual, {{"link_id"}, {"day"}, {"quantity"}}));
  ASSIGN_OR_RETURN(UsualProfiles usual, UsualTrafficReader(table, scenario).Read());
  LearnedWeights weights;
  if (!files.model.empty()) {
    ASSIGN_OR_RETURN(weights, ReadWeights(files.model));
  }
  if (usual.links.empty()) return absl::OkStatus();
  scenario.learned =
      std::make_shared<const LearnedModel>(*scenario.network, std::move(usual), std::move(weights));
  return absl::OkStatus();
}

absl::Status WriteLearnedFiles(const LearnedFiles& files, const Network& network,
                               const LearnedModel& model) {
  RETURN_IF_ERROR(WriteUsualTraffic(files.usual, network, model.usual()));
  return WriteWeights(files.model, model.weights());
}

}  // namespace rollway
