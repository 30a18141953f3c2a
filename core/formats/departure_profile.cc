#include "core/formats/departure_profile.h"

#include <algorithm>
#include <utility>

#include "core/base/random.h"
#include "core/base/status.h"
#include "core/formats/table.h"

namespace rollway {

DepartureProfile::DepartureProfile(std::vector<Slice> slices) : slices_(std::move(slices)) {
  std::erase_if(slices_, [](const Slice& slice) { return slice.weight <= 0; });
  double total = 0;
  for (const Slice& slice : slices_) total += slice.weight;
  for (Slice& slice : slices_) slice.weight /= total;
}

DepartureProfile DepartureProfile::Of(std::span<const double> weights, Seconds duration) {
  const Seconds step = duration / static_cast<double>(weights.size());
  std::vector<Slice> slices;
  for (const double weight : weights) {
    const Seconds start = slices.empty() ? 0 : slices.back().end;
    slices.push_back({start, start + step, weight});
  }
  return DepartureProfile(std::move(slices));
}

absl::StatusOr<DepartureProfile> DepartureProfile::Read(const std::filesystem::path& path) {
  const std::vector<ColumnNames> names = {
      {"start_s", "begin"}, {"end_s", "end"}, {"share", "weight", "percent"}};
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, names));
  std::vector<Slice> slices;
  for (const Row row : table.rows()) {
    Slice& slice = slices.emplace_back();
    ASSIGN_OR_RETURN(slice.start, row.Amount(table.Find(names[0])));
    ASSIGN_OR_RETURN(slice.end, row.Amount(table.Find(names[1])));
    ASSIGN_OR_RETURN(slice.weight, row.Amount(table.Find(names[2])));
    if (slice.end <= slice.start || slice.end > 366 * kDay) {
      return row.Error(table.Find(names[1]), "must be after start_s, and within a year");
    }
  }
  if (std::ranges::none_of(slices, [](const Slice& slice) { return slice.weight > 0; })) {
    return InputError(path.string(), 0, "has no share above zero");
  }
  return DepartureProfile(std::move(slices));
}

// Vehicles are rounded along the rows, so if every row began with the first slice, every row that
// holds one vehicle would put it in the same slice. Each begins at a random point of the profile
// instead.
void DepartureProfile::Spread(DemandRow row, std::vector<DemandRow>& rows) const {
  const double vehicles = row.vehicles;
  const auto add = [&](const Slice& slice, double share) {
    row.start = slice.start;
    row.end = slice.end;
    row.vehicles = vehicles * share;
    if (share > 0) rows.push_back(row);
  };
  if (slices_.size() == 1) return add(slices_[0], 1);
  double into = Uniform(0, Purpose("profile"), rows.size());
  size_t first = 0;
  while (first + 1 < slices_.size() && into >= slices_[first].weight)
    into -= slices_[first++].weight;
  add(slices_[first], slices_[first].weight - into);
  for (size_t i = 1; i < slices_.size(); ++i) {
    const Slice& slice = slices_[(first + i) % slices_.size()];
    add(slice, slice.weight);
  }
  add(slices_[first], into);
}

}  // namespace rollway
