#include "core/formats/osm/conditions.h"

#include <algorithm>
#include <set>
#include <string>
#include <utility>

#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/formats/osm/access.h"
#include "core/formats/osm/tags.h"

namespace rollway {
namespace {

constexpr std::string_view kConditional = ":conditional";

// Dates are worked out for these years around the scenario's start, for past readings and for a
// daemon that runs on.
constexpr int kYearsBack = 3;
constexpr int kYearsAhead = 10;
// More clauses than a real object has. The ways in which they can combine multiply.
constexpr size_t kMaxClauses = 16;

// One "value @ condition".
struct ConditionalValue {
  std::string_view key;
  std::string value;
  std::vector<OpeningHours> times;  // All have to hold.
  bool local_only = false;
  bool inverted = false;  // It holds outside its times.
};

bool BearsOnCars(std::string_view key) {
  const std::string_view first = key.substr(0, key.find(':'));
  if (AnyAmong(first, "bus psv taxi hov lanes"))
    return key == "hov" || key.find("lanes") != key.npos;
  return AnyAmong(first,
                  "access vehicle motor_vehicle motorcar oneway maxspeed restriction except locked "
                  "maxweight maxweightrating maxheight maxwidth maxlength highway") &&
         std::ranges::all_of(Split(key.substr(first.size()), ":"), [](std::string_view part) {
           return AnyAmong(part, "forward backward lanes vehicle motor_vehicle motorcar");
         });
}

// Semicolons part the clauses, but also the values of a list and the rules of a time.
std::vector<std::string> ClausesOf(std::string_view text) {
  std::vector<std::string> clauses;
  for (const std::string_view piece : Split(text, ";")) {
    if (Trim(piece).empty()) continue;
    const std::string_view last = clauses.empty() ? "@)" : Trim(clauses.back());
    const bool open = std::ranges::count(last, '(') > std::ranges::count(last, ')');
    if (open || last.find('@') == last.npos ||
        (piece.find('@') == piece.npos && !last.ends_with(')'))) {
      clauses.back().append(";").append(piece);
    } else {
      clauses.emplace_back(piece);
    }
  }
  return clauses;
}

class ConditionReader {
 public:
  ConditionReader(const NetworkOptions& options, OsmDoubts& doubts)
      : options_(options), doubts_(doubts) {}

  std::vector<ConditionalValue> Read(const OsmTags& tags) && {
    for (const auto& [key, text] : tags.pairs) {
      if (key == "opening_hours") {
        ConditionalValue closed{.key = key, .value = "closed", .inverted = true};
        if (ReadTimes(text, closed)) values_.push_back(std::move(closed));
      }
      if (!key.ends_with(kConditional)) continue;
      const std::string_view plain(key.data(), key.size() - kConditional.size());
      if (plain.starts_with("turn:lanes")) Unread();
      if (!BearsOnCars(plain)) continue;
      for (const std::string& clause : ClausesOf(text)) ReadClause(plain, clause);
    }
    if (values_.size() > kMaxClauses) {
      Unread();
      values_.resize(kMaxClauses);
    }
    return std::move(values_);
  }

 private:
  void Unread() { doubts_.Note("conditions that cannot be read, and so are not applied"); }

  void ReadClause(std::string_view key, std::string_view clause) {
    const size_t at = clause.find('@');
    if (at == clause.npos) return Unread();
    ConditionalValue value{.key = key, .value = std::string(Trim(clause.substr(0, at)))};
    const std::string condition =
        absl::StrReplaceAll(Lower(clause.substr(at + 1)), {{"(", " "}, {")", " "}});
    const std::vector<std::string> terms = absl::StrSplit(condition, " and ");
    // What is not about cars at all needs no warning of its times.
    if (std::ranges::any_of(terms, IsForOthers)) return;
    for (const std::string& term : terms) {
      if (!ReadTerm(Trim(term), value)) return;
    }
    values_.push_back(std::move(value));
  }

  static bool IsForOthers(std::string_view term) {
    return CarMeets(term) == false ||
           AllAmong(term,
                    "hgv bus psv taxi goods trailer caravan bicycle moped motorcycle agricultural "
                    "forestry emergency hazmat disabled hov delivery permit permit_holder private");
  }

  // False if the clause never holds.
  bool ReadTerm(std::string_view term, ConditionalValue& value) {
    if (CarMeets(term).has_value() || AnyAmong(term, "dry motorcar")) return true;
    if (AnyAmong(term, "destination customers customer residents resident"))
      return value.local_only = true;
    if (AnyAmong(term,
                 "wet rain snow ice fog flood flooding winter summer flashing children_present")) {
      doubts_.Note("rules for weather, seasons or flashing signs, which are not applied");
      return false;
    }
    return ReadTimes(term, value);
  }

  bool ReadTimes(std::string_view text, ConditionalValue& value) {
    std::optional<OpeningHours> hours = OpeningHours::Parse(text);
    if (!hours) {
      Unread();
      return false;
    }
    if (hours->by_sun)
      doubts_.Note("times by sunrise and sunset, which are taken as 06:00 and 18:00");
    if (hours->school_holidays)
      doubts_.Note("rules for school holidays, of which no day is taken to be one");
    if (options_.holidays.empty() &&
        std::ranges::any_of(hours->rules, &OpeningHours::Rule::holidays))
      doubts_.Note("rules for public holidays, of which forecast.holidays lists none");
    value.times.push_back(*std::move(hours));
    return true;
  }

  const NetworkOptions& options_;
  OsmDoubts& doubts_;
  std::vector<ConditionalValue> values_;
};

// The dates on which each value holds in the same minutes of the week.
struct ConditionSeason {
  std::vector<DateRange> dates;
  std::vector<WeekMinutes> minutes;  // By value.
};

std::vector<ConditionSeason> SeasonsOf(std::span<const ConditionalValue> values,
                                       const NetworkOptions& options) {
  const auto year = static_cast<int>(options.start.year());
  const absl::CivilDay first(year - kYearsBack, 1, 1);
  const absl::CivilDay end(year + kYearsAhead + 1, 1, 1);
  std::set<absl::CivilDay> changes = {first, end};
  const auto add = [&](absl::CivilDay day) { changes.insert(std::clamp(day, first, end)); };
  for (const ConditionalValue& value : values) {
    for (const OpeningHours& hours : value.times) {
      std::ranges::for_each(hours.Changes(year - kYearsBack, year + kYearsAhead), add);
      if (std::ranges::none_of(hours.rules, &OpeningHours::Rule::holidays)) continue;
      for (const absl::CivilDay holiday : options.holidays) {
        add(holiday);
        add(holiday + 1);
      }
    }
  }
  std::vector<ConditionSeason> seasons;
  for (auto day = changes.begin(); *day != end; ++day) {
    std::vector<WeekMinutes> minutes;
    for (const ConditionalValue& value : values) {
      WeekMinutes& holds = minutes.emplace_back().set();
      for (const OpeningHours& hours : value.times)
        holds &= hours.In(*day, options.holidays.contains(*day));
      if (value.inverted) holds.flip();
    }
    auto season = std::ranges::find(seasons, minutes, &ConditionSeason::minutes);
    if (season == seasons.end()) season = seasons.insert(season, {.minutes = std::move(minutes)});
    if (season->dates.empty() || season->dates.back().last + 1 != *day)
      season->dates.push_back({*day, *day});
    season->dates.back().last = *std::next(day) - 1;
  }
  if (seasons.size() == 1) seasons[0].dates.clear();
  return seasons;
}

void PutInForce(const ConditionalValue& value, TagsAtTimes& part) {
  if (value.local_only && !part.local_tags) part.local_tags = part.tags;
  if (part.local_tags) part.local_tags->Set(value.key, value.value);
  if (!value.local_only) part.tags.Set(value.key, value.value);
}

}  // namespace

std::vector<TagsAtTimes> ResolveConditions(const OsmTags& tags, const NetworkOptions& options,
                                           OsmDoubts& doubts) {
  const std::vector<ConditionalValue> values = ConditionReader(options, doubts).Read(tags);
  if (values.empty()) return {};
  std::vector<TagsAtTimes> all;
  for (const ConditionSeason& season : SeasonsOf(values, options)) {
    const size_t first = all.size();
    all.push_back({.tags = tags, .times = {season.dates, WeekMinutes().set()}});
    // Of the clauses that hold, the last counts.
    for (size_t value = 0; value < values.size(); ++value) {
      for (size_t part = all.size(); part-- > first;) {
        const WeekMinutes within = all[part].times.minutes & season.minutes[value];
        if (within.none()) continue;
        if (within != all[part].times.minutes) {
          all.push_back(TagsAtTimes(all[part]));
          all.back().times.minutes &= ~within;
          all[part].times.minutes = within;
        }
        PutInForce(values[value], all[part]);
      }
    }
  }
  return all;
}

}  // namespace rollway
