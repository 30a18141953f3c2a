#include "core/formats/scenario_keys.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/fitted_readings.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr KeyReader::Range kShare{0, 1};
constexpr KeyReader::Range kFactor{0, 1e6};
constexpr std::string_view kDefaultDay = "2026-03-03 ";  // A Tuesday.

absl::Status Fault(std::string_view text, const char* fault) {
  return absl::InvalidArgumentError(Quoted(text) + " " + fault);
}

absl::StatusOr<uint64_t> ParseSeed(std::string_view text) {
  uint64_t seed = 0;
  const auto [stop, error] = std::from_chars(text.begin(), text.end(), seed);
  if (error == std::errc() && stop == text.end()) return seed;
  return Fault(text, "is not a whole number of zero or more");
}

bool IsTimeOfDay(std::string_view text) { return Trim(text).find(':') <= 2; }

void ReadCalendar(KeyReader& keys, Calendar& calendar) {
  keys.Parse("timezone", calendar.zone, ParseTimeZone);
  calendar.start = *ParseTime(std::string(kDefaultDay) + "07:00", calendar.zone);
  keys.Parse("start", calendar.start, [&](const std::string& text) -> absl::StatusOr<absl::Time> {
    ASSIGN_OR_RETURN(const DateTime start,
                     ParseDateTime(std::string(IsTimeOfDay(text) ? kDefaultDay : "") + text));
    if (!keys.Has("timezone")) calendar.zone = absl::FixedTimeZone(start.utc_offset.value_or(0));
    // Some zones change their clocks at midnight, so that a date begins at another time.
    if (!start.utc_offset && start.civil == absl::CivilDay(start.civil) && start.fraction == 0) {
      return absl::FromCivil(start.civil, calendar.zone);
    }
    return start.In(calendar.zone);
  });
}

// A duration after the scenario's start, or a date and time.
void ReadMoment(KeyReader& keys, const std::string& key, const Calendar& calendar,
                Seconds& moment) {
  keys.Parse(key, moment, [&](std::string_view text) -> absl::StatusOr<Seconds> {
    if (IsTimeOfDay(text)) {
      return Fault(text, R"(could be a time of day or a duration; add the date, or write "15m")");
    }
    absl::StatusOr<Seconds> duration = ParseDuration(text);
    if (duration.ok() || text.size() < kDefaultDay.size() - 3) return duration;
    ASSIGN_OR_RETURN(const absl::Time time, ParseTime(text, calendar.zone));
    return calendar.ToSeconds(time);
  });
}

// Where the stated shares already make up the whole, the other classes have none.
void ReadShares(KeyReader& keys, PerClass<double>& shares) {
  constexpr double kTolerance = 0.0011;  // Three thirds may be written as 0.333.
  PerClass<double> stated;
  double stated_sum = 0;
  double sum = 0;
  std::string last_key;
  std::string all;
  for (const UserClass user_class : kUserClasses) {
    const std::string name(Name(user_class));
    keys.Number("classes." + name, shares[user_class], kShare);
    if (keys.Has("classes." + name)) {
      last_key = "classes." + name;
      stated_sum += stated[user_class] = shares[user_class];
    }
    sum += shares[user_class];
    absl::StrAppend(&all, all.empty() ? "" : ", ", name, " ", shares[user_class]);
  }
  if (std::abs(stated_sum - 1) < kTolerance) {
    shares = stated;
    sum = stated_sum;
  }
  if (std::abs(sum - 1) >= kTolerance) {
    return keys.Fail(last_key,
                     absl::StrCat("and the other shares must sum to 1, not ", sum, " (", all, ")"));
  }
  for (double& share : shares.values) share /= sum;
}

void ReadHorizon(KeyReader& keys, const Calendar& calendar, HorizonSettings& horizon) {
  keys.Duration("horizon.interval", horizon.interval, 1);
  horizon.refreshes = Lower(keys.Text("horizon.roll").value_or("auto")) == "auto";
  if (!horizon.refreshes) keys.Duration("horizon.roll", horizon.roll, 1);
  keys.Duration("horizon.stage", horizon.stage, 1);
  if (Lower(keys.Text("horizon.lead").value_or("auto")) != "auto") {
    keys.Duration("horizon.lead", horizon.lead.emplace(), 0);
  }
  keys.Number("horizon.reroute", horizon.reroute, kShare);
  ReadMoment(keys, "horizon.end", calendar, horizon.end);

  const auto require = [&](bool holds, const char* key, Seconds value, const char* rule,
                           Seconds other) {
    if (holds) return;
    keys.Fail(key, absl::StrCat("is ", FormatDuration(value), " but must be ", rule, ", ",
                                FormatDuration(other)));
  };
  for (const auto& [key, span] :
       {std::pair("horizon.roll", horizon.roll), std::pair("horizon.stage", horizon.stage)}) {
    require(std::abs(std::remainder(span, horizon.interval)) < 1e-6, key, span,
            "a multiple of horizon.interval", horizon.interval);
  }
  require(horizon.stage >= horizon.roll, "horizon.stage", horizon.stage, "at least horizon.roll",
          horizon.roll);
  require(horizon.stage <= kDay, "horizon.stage", horizon.stage, "at most a day", kDay);
  require(horizon.lead <= horizon.roll, "horizon.lead", horizon.lead.value_or(0),
          "at most horizon.roll", horizon.roll);
  if (horizon.end <= 0) keys.Fail("horizon.end", "must be after the scenario's start");
}

void ReadBehaviour(KeyReader& keys, Scenario& scenario) {
  keys.Number("br.band", scenario.br.band, kShare);
  keys.Duration("br.min_saving", scenario.br.min_saving, 0);
  keys.Number("br.spread", scenario.br.spread, kShare);

  if (keys.Choice("solver.method", {"gap", "msa"}) == 1U)
    scenario.solver.method = SolverMethod::kMsa;
  keys.Integer("solver.max_iterations", scenario.solver.max_iterations, {1, 100000});
  keys.Number("solver.gap", scenario.solver.gap, kShare);

  keys.Number("replay.demand_scale", scenario.replay.demand_scale, kFactor);
  keys.Number("replay.demand_noise", scenario.replay.demand_noise, {0, 10});
  keys.Duration("replay.detection_delay", scenario.replay.detection_delay, 0);
  keys.Number("replay.compliance", scenario.replay.compliance, kShare);
}

void ReadHolidays(KeyReader& keys, DayTypes& day_types) {
  for (const std::string& text : keys.List("forecast.holidays")) {
    const absl::StatusOr<DateTime> day = ParseDateTime(text);
    if (day.ok()) day_types.holidays.emplace(day->civil);
    if (!day.ok()) keys.Fail("forecast.holidays", std::string(day.status().message()));
  }
}

void ReadForecast(KeyReader& keys, ForecastSettings& forecast) {
  const std::vector<std::string_view> adapters = {"adaptive", "history", "persistence", "file",
                                                  "remote"};
  if (const auto place = keys.Choice("forecast.adapter", adapters))
    forecast.adapter = adapters[*place];
  forecast.history = keys.Path("forecast.history");
  keys.Number("forecast.expansion", forecast.expansion, {1e-3, 1e3});
  forecast.folder = keys.Path("forecast.folder", /*must_exist=*/false);
  forecast.address = keys.Text("forecast.address").value_or("");
  keys.Duration("forecast.deadline", forecast.deadline, 1e-3);
  forecast.token_file = keys.Path("forecast.token_file");
  forecast.tls = keys.Choice("forecast.tls", {"false", "true"}) == 1;
  forecast.tls_ca = keys.Path("forecast.tls_ca");
  forecast.tls_cert = keys.Path("forecast.tls_cert");
  forecast.tls_key = keys.Path("forecast.tls_key");
  if (forecast.adapter == "file" && forecast.folder.empty()) {
    keys.Fail("forecast.folder", "is required by the file adapter");
  }
  if (forecast.adapter == "remote" && forecast.address.empty()) {
    keys.Fail("forecast.address", "is required by the remote adapter");
  }
}

// All but its links.
SupplyChange ReadIncident(KeyReader& keys, const std::string& prefix, const Calendar& calendar,
                          const NetworkOptions& network) {
  SupplyChange incident{.id = keys.Text(prefix + "id").value_or(""),
                        .description = keys.Text(prefix + "description").value_or("")};
  ReadMoment(keys, prefix + "start", calendar, incident.start);
  ReadMoment(keys, prefix + "end", calendar, incident.end);
  if (incident.end <= incident.start) keys.Fail(prefix + "end", "must be after its start");
  if (keys.Text(prefix + "remaining_capacity")) {
    keys.Number(prefix + "remaining_capacity", incident.remaining_capacity.emplace(), kShare);
  }
  if (keys.Text(prefix + "lanes_blocked")) {
    keys.Integer(prefix + "lanes_blocked", incident.lanes_blocked.emplace(), {0, 1000});
    if (incident.remaining_capacity) {
      keys.Fail(prefix + "lanes_blocked", "and remaining_capacity exclude each other");
    }
  }
  if (keys.Text(prefix + "lanes_opened")) {
    keys.Integer(prefix + "lanes_opened", incident.lanes_opened.emplace(), {1, kMaxLanesOpened});
    if (incident.remaining_capacity || incident.lanes_blocked) {
      keys.Fail(prefix + "lanes_opened", "excludes remaining_capacity and lanes_blocked");
    }
  }
  keys.Parse(prefix + "speed", incident.speed,
             [&](std::string_view text) { return ParseSpeed(text, network.speed_unit); });
  if (incident.speed == 0.0) {
    keys.Fail(prefix + "speed", "must be above zero; remaining_capacity = 0 closes a road");
  }
  return incident;
}

void ReadIncidents(KeyReader& keys, Scenario& scenario, ScenarioSources& sources) {
  // Asking for the keys of an entry that cannot exist makes them known, and so suggested.
  ReadIncident(keys, "incident[].", scenario.calendar, sources.network);
  keys.List("incident[].links");
  for (const std::string& prefix : keys.Entries("incident")) {
    SupplyChange incident = ReadIncident(keys, prefix, scenario.calendar, sources.network);
    if (incident.id.empty()) incident.id = absl::StrCat("incident-", scenario.incidents.size() + 1);
    if (std::ranges::count(scenario.incidents, incident.id, &SupplyChange::id) > 0) {
      keys.Fail(prefix + "id", Quoted(incident.id) + " is repeated");
    }
    if (incident.id.starts_with(kFeedPrefix)) {
      keys.Fail(prefix + "id", Quoted(incident.id) + " starts as only a feed's incidents may");
    }
    sources.incident_links.push_back({prefix + "links", keys.List(prefix + "links")});
    if (sources.incident_links.back().ids.empty()) keys.Fail(prefix + "links", "must name a link");
    if (!incident.remaining_capacity && !incident.lanes_blocked && !incident.lanes_opened &&
        !incident.speed) {
      keys.Fail(prefix + "remaining_capacity",
                "is required, or else lanes_blocked, lanes_opened or speed");
    }
    scenario.incidents.push_back(std::move(incident));
  }
}

}  // namespace

absl::StatusOr<ScenarioSources> ReadScenarioKeys(KeyReader& keys, Scenario& scenario) {
  ScenarioSources sources;
  scenario.name = keys.Text("name").value_or(scenario.name);
  keys.Parse("seed", scenario.seed, ParseSeed);
  ReadCalendar(keys, scenario.calendar);
  ReadNetworkKeys(keys, sources.network);
  sources.bottlenecks = keys.Path("network.bottlenecks");
  sources.network.start = scenario.calendar.Local(0);
  ReadDemandKeys(keys, sources.demand);
  if (!sources.demand.days.empty()) scenario.day_types.types.clear();
  for (const DayFiles& day : sources.demand.days) scenario.day_types.types.insert(day.type);
  ReadShares(keys, scenario.shares);
  sources.known_paths = keys.Path("ps.paths");
  sources.former_ids = keys.Path("former_ids.path");
  sources.detectors = keys.Path("detectors.path");
  scenario.trust_readings = keys.Choice("readings.trust", {"false", "true"}) == 1;
  double per_km = NetworkSpec().jam_density * 1000;
  keys.Number("traffic.jam_density", per_km, {1, 1e6});
  sources.jam_density = per_km / 1000;
  ReadHorizon(keys, scenario.calendar, scenario.horizon);
  ReadBehaviour(keys, scenario);
  ReadHolidays(keys, scenario.day_types);
  sources.network.holidays = scenario.day_types.holidays;
  ReadForecast(keys, scenario.forecast);
  sources.fitted_links = ReadCalibrationKeys(keys, scenario.fitted);
  sources.learned = ReadPredictionKeys(keys);
  ReadIncidents(keys, scenario, sources);
  ReadFeedKeys(keys, scenario);
  RETURN_IF_ERROR(keys.Finish());
  return sources;
}

absl::StatusOr<KeyReader> OpenCheckedScenario(const std::filesystem::path& path,
                                              std::span<const std::string> overrides) {
  ASSIGN_OR_RETURN(KeyReader keys, OpenScenario(path, overrides));
  Scenario unused;
  RETURN_IF_ERROR(ReadScenarioKeys(keys, unused).status());
  return keys;
}

}  // namespace rollway
