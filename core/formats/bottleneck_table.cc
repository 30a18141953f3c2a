#include "core/formats/bottleneck_table.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/table.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// A capacity that was rounded to a whole number still means the link's own.
constexpr VehiclesPerSecond kRounding = PerHour(0.5);

class BottleneckReader {
 public:
  BottleneckReader(const Table& table, const NetworkSpec& spec) : table_(table), spec_(spec) {
    for (const FormerLink& former : spec.former_links) links_[former.id] = former.links.back();
    for (const LinkId id : spec.links.ids()) links_[spec.links[id].id] = id;
  }

  absl::StatusOr<std::vector<Bottleneck>> Read() {
    for (const Row row : table_.rows()) RETURN_IF_ERROR(AddRow(row));
    std::vector<Bottleneck> all;
    for (const auto& [link, rows] : rows_) {
      Bottleneck& bottleneck = all.emplace_back(
          Bottleneck{link, rows.capacity.value_or(spec_.links[link].capacity), rows.drop});
      for (const auto& [start, listed] : rows.periods) bottleneck.periods.push_back(listed.period);
    }
    return all;
  }

 private:
  struct ListedPeriod {
    Bottleneck::Period period;
    size_t line = 0;
  };
  struct LinkRows {
    std::optional<VehiclesPerSecond> capacity;
    double drop = 0;
    size_t line = 0;  // Of those two.
    std::map<std::pair<DayType, Seconds>, ListedPeriod> periods;
  };

  absl::Status AddRow(const Row& row) {
    ASSIGN_OR_RETURN(const LinkId* id, links_.Find(row, link_, "the network"));
    const Link& link = spec_.links[*id];
    if (!link.open) return row.Error(link_, "is closed to cars");
    const bool timed = !row.Blank(day_) || !row.Blank(start_) || !row.Blank(end_);
    return timed ? AddPeriod(row, rows_[*id]) : AddCapacity(row, link, rows_[*id]);
  }

  absl::StatusOr<VehiclesPerSecond> ReadCapacity(const Row& row) const {
    ASSIGN_OR_RETURN(const double hourly, row.Amount(capacity_));
    if (PerHour(hourly) == 0) return row.Error(capacity_, "must be above zero");
    return PerHour(hourly);
  }

  absl::Status AddCapacity(const Row& row, const Link& link, LinkRows& rows) const {
    if (rows.capacity) {
      return row.Error(link_, absl::StrCat("has its capacity on line ", rows.line, " already"));
    }
    if (!row.Blank(queue_)) return row.Error(queue_, "belongs in a row with a day and times");
    VehiclesPerSecond capacity = link.capacity;
    if (!row.Blank(capacity_)) {
      ASSIGN_OR_RETURN(capacity, ReadCapacity(row));
    }
    if (capacity > link.capacity + kRounding) {
      return row.Error(capacity_, absl::StrFormat("is more than the link's own %.0f veh/h",
                                                  link.capacity * kHour));
    }
    ASSIGN_OR_RETURN(rows.drop, row.Amount(drop_, 0));
    if (rows.drop >= 1) return row.Error(drop_, "must be a share under 1, as in 0.07");
    rows.capacity = std::min(capacity, link.capacity);
    rows.line = row.line();
    return absl::OkStatus();
  }

  absl::Status AddPeriod(const Row& row, LinkRows& rows) const {
    if (row.Blank(day_) || row.Blank(start_) || row.Blank(end_)) {
      return row.Error("a period needs a day, a start and an end");
    }
    const std::optional<DayType> day = ParseDayType(row.Text(day_));
    if (!day) {
      return row.Error(day_, "is not one of workday, monday, friday, saturday, sunday, holiday");
    }
    ASSIGN_OR_RETURN(const double drop, row.Amount(drop_, 0));
    if (drop > 0) return row.Error(drop_, "belongs in the link's row without a day and times");
    Bottleneck::Period period{.day = *day};
    ASSIGN_OR_RETURN(period.discharge, ReadCapacity(row));
    if (!row.Blank(queue_)) {
      ASSIGN_OR_RETURN(period.usual_queue, row.Amount(queue_));
    }
    ASSIGN_OR_RETURN(period.from, row.TimeOfDay(start_));
    ASSIGN_OR_RETURN(period.to, row.TimeOfDay(end_));
    if (period.to == 0 && period.from > 0) period.to = kDay;
    if (period.to <= period.from) {
      return row.Error(end_, "must be after the start; a period past midnight takes two rows");
    }
    const auto after = rows.periods.lower_bound({*day, period.to});
    if (after != rows.periods.begin()) {
      const ListedPeriod& before = std::prev(after)->second;
      if (before.period.day == *day && before.period.to > period.from) {
        return row.Error(absl::StrCat("the period overlaps the one on line ", before.line));
      }
    }
    rows.periods[{*day, period.from}] = {period, row.line()};
    return absl::OkStatus();
  }

  const Table& table_;
  const NetworkSpec& spec_;
  const Column link_ = table_.Find({"link_id"});
  const Column capacity_ = table_.Find({"capacity_vph"});
  const Column drop_ = table_.Find({"drop"});
  const Column day_ = table_.Find({"day"});
  const Column start_ = table_.Find({"start"});
  const Column end_ = table_.Find({"end"});
  const Column queue_ = table_.Find({"usual_queue"});
  KeyIndex<LinkId> links_;
  std::map<LinkId, LinkRows> rows_;
};

std::string ClockText(Seconds time) {
  const auto minutes = static_cast<int>(time / kMinute);
  const Seconds rest = time - (minutes * kMinute);
  return absl::StrFormat("%02d:%02d%s", minutes / 60, minutes % 60,
                         rest == 0 ? "" : (rest < 10 ? ":0" : ":") + FormatNumber(rest));
}

}  // namespace

absl::StatusOr<std::vector<Bottleneck>> ReadBottlenecks(const std::filesystem::path& path,
                                                        const NetworkSpec& spec) {
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, {{"link_id"}, {"capacity_vph"}}));
  return BottleneckReader(table, spec).Read();
}

CsvText FormatBottlenecks(const NetworkSpec& spec) {
  CsvText table("link_id,capacity_vph,drop,day,start,end,usual_queue");
  for (const Bottleneck& bottleneck : spec.bottlenecks.all) {
    const Link& link = spec.links[bottleneck.link];
    const bool own = bottleneck.capacity == link.capacity;
    if (!own || bottleneck.drop > 0 || bottleneck.periods.empty()) {
      table.Add({{"link_id", link.id},
                 {"capacity_vph", own ? "" : HourlyText(bottleneck.capacity, 1)},
                 {"drop", FormatNumber(bottleneck.drop)}});
    }
    for (const Bottleneck::Period& period : bottleneck.periods) {
      table.Add({{"link_id", link.id},
                 {"capacity_vph", HourlyText(period.discharge, 1)},
                 {"day", std::string(Name(period.day))},
                 {"start", ClockText(period.from)},
                 {"end", ClockText(period.to)},
                 {"usual_queue", period.usual_queue ? FormatNumber(*period.usual_queue) : ""}});
    }
  }
  return table;
}

}  // namespace rollway
