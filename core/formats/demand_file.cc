#include "core/formats/demand_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <string>
#include <unordered_map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/matrix_table.h"
#include "core/formats/sumo/trips.h"
#include "core/formats/sumo/turn_costs.h"
#include "core/formats/synthetic_demand.h"
#include "core/formats/table.h"
#include "core/formats/tntp_file.h"
#include "core/formats/trip_columns.h"

namespace rollway {
namespace {

constexpr double kMaxVehicles = 1e9;

// Finds the zones that demand names, and makes a zone of each node that it names.
class ZoneFinder {
 public:
  ZoneFinder(NetworkFile& network, bool names_nodes)
      : spec_(network.spec),
        boundaries_(network.zone_boundaries),
        names_nodes_(names_nodes || network.zones_are_nodes || spec_.zones.empty()) {
    if (names_nodes_ && !network.zones_are_nodes) spec_.zones.clear();
    for (const NodeId node : spec_.nodes.ids()) nodes_[spec_.nodes[node].id] = node;
    // Live counts may name nodes that the usual day does not, but a zone costs memory at each node.
    constexpr size_t kMaxNodesAllZones = 1000;
    if (spec_.zones.empty()) {
      const bool all = spec_.nodes.size() <= kMaxNodesAllZones &&
                       std::ranges::all_of(spec_.nodes, &Node::through);
      for (const NodeId node : spec_.nodes.ids()) {
        if (all || !spec_.nodes[node].through) spec_.zones.Add({spec_.nodes[node].id, {node}});
      }
    }
    for (const ZoneId zone : spec_.zones.ids()) zones_[spec_.zones[zone].id] = zone;
  }

  // Not valid() for an unknown id.
  ZoneId Find(const std::string& id) {
    if (const auto zone = zones_.find(id); zone != zones_.end()) return zone->second;
    const auto node = nodes_.find(id);
    if (!names_nodes_ || node == nodes_.end()) return {};
    return zones_[id] = spec_.zones.Add({id, {node->second}});
  }

  std::string WhyUnknown(const std::string& id) const {
    if (names_nodes_) {
      return "is not a node of the network" +
             (boundaries_.empty() ? "" : "; if it is a zone, set network.zones to " + boundaries_);
    }
    if (!nodes_.contains(id)) return "is not a zone of the network";
    return R"(is a node but not a zone; if the demand names nodes, set demand.ids = "nodes")";
  }

 private:
  NetworkSpec& spec_;
  const std::string boundaries_;
  const bool names_nodes_;
  std::unordered_map<std::string, NodeId> nodes_;
  std::unordered_map<std::string, ZoneId> zones_;
};

class DemandReader {
 public:
  DemandReader(const DemandSource& source, ZoneFinder& zones, std::vector<DemandRow>& rows,
               Warnings& warnings)
      : source_(source),
        file_(source.path.string()),
        zones_(zones),
        warnings_(warnings),
        rows_(rows) {}

  absl::Status ReadDay(const OmxChoice& omx) && {
    from_midnight_ = true;
    RETURN_IF_ERROR(std::move(*this).Read(omx));
    // The slices of a profile may add up to a rounding more than its duration.
    const auto late = [](const DemandRow& row) { return row.end > kDay + 1; };
    if (std::ranges::none_of(rows_, late)) return absl::OkStatus();
    return InputError(file_, 0,
                      "has trips without times, which demand.profile or demand.duration "
                      "spreads past the end of a [[day]]");
  }

  absl::Status Read(const OmxChoice& omx) && {
    const FileKind kind = KindOfFile(source_.path);
    if (kind == FileKind::kHdf5) {
      RETURN_IF_ERROR(ReadOmx(source_.path, omx, std::bind_front(&DemandReader::AddCell, this)));
    } else if (kind != FileKind::kOther) {
      return InputError(file_, 0,
                        from_midnight_ ? "is not a trip table, which a [[day]] needs"
                                       : "is not a trip table; SUMO's demand needs SUMO's network");
    } else {
      ASSIGN_OR_RETURN(std::string text, ReadText(source_.path));
      RETURN_IF_ERROR(IsTntpTrips(text) ? ReadTrips(text) : ReadTable(std::move(text)));
    }
    if (total_ == 0) Warn(warnings_, file_, 0, "has no trips");
    return absl::OkStatus();
  }

 private:
  struct Columns {
    Column origin, destination, volume, start, end, user_class;
  };

  // False if that leaves no vehicles.
  bool Scale(DemandRow& row) {
    total_ += row.vehicles;
    row.vehicles *= source_.scale;
    return row.vehicles > 0;
  }

  void AddUntimed(DemandRow row) {
    if (Scale(row)) source_.profile.Spread(row, rows_);
  }

  absl::StatusOr<ZoneId> FindZone(const TntpFile& file, uint64_t number, const char* role) {
    const std::string id = std::to_string(number);
    if (const ZoneId zone = zones_.Find(id); zone.valid()) return zone;
    return file.Error(absl::StrCat(role, " ", Quoted(id), " ", zones_.WhyUnknown(id)));
  }

  absl::Status ReadTrips(std::string_view text) {
    TntpFile file(file_, text);
    std::optional<uint64_t> origin;
    while (file.Next()) {
      const bool heading = Lower(file.cells()[0]) == "origin";
      if (heading) {
        ASSIGN_OR_RETURN(origin, file.NodeNumber(1));
      }
      const size_t first = heading ? 2 : 0;
      if (first == file.cells().size()) continue;
      if (!origin) return file.Error(R"(trips come before the first "Origin" line)");
      if (std::cmp_not_equal(2 * std::ranges::count(file.row(), ':'),
                             file.cells().size() - first)) {
        return file.Error(R"(each entry must read "destination : trips;")");
      }
      for (size_t cell = first; cell < file.cells().size(); cell += 2) {
        DemandRow row;
        ASSIGN_OR_RETURN(const uint64_t destination, file.NodeNumber(cell));
        ASSIGN_OR_RETURN(row.vehicles, file.Amount(cell + 1, "trips"));
        if (row.vehicles == 0) continue;
        ASSIGN_OR_RETURN(row.origin, FindZone(file, *origin, "origin"));
        ASSIGN_OR_RETURN(row.destination, FindZone(file, destination, "destination"));
        AddUntimed(row);
      }
    }
    const double declared = file.Metadata("total od flow").value_or(std::nullopt).value_or(total_);
    if (std::abs(declared - total_) > 1 + (declared / 1000)) {
      Warn(warnings_, file_, 0,
           absl::StrFormat("has %.0f trips but its <TOTAL OD FLOW> is %.0f", total_, declared));
    }
    return absl::OkStatus();
  }

  absl::Status ReadTable(std::string text) {
    const TripColumnNames names;
    const std::vector<ColumnNames> required = {names.origin, names.destination, names.vehicles};
    const absl::StatusOr<Table> read = Table::FromText(file_, text, required);
    if (!read.ok()) {
      ASSIGN_OR_RETURN(
          const bool square,
          ReadMatrixTable(file_, std::move(text), std::bind_front(&DemandReader::AddCell, this)));
      return square ? absl::OkStatus() : read.status();
    }
    const Table& table = *read;
    Columns columns{table.Find(required[0]), table.Find(required[1]), table.Find(required[2]),
                    table.Find({"start_s"}), table.Find({"end_s"}),   table.Find(names.user_class)};
    if (!columns.start && !columns.end && table.Find(names.sumo_begin) &&
        table.Find(names.sumo_end)) {
      columns.start = table.Find(names.sumo_begin);
      columns.end = table.Find(names.sumo_end);
    }
    WarnOfUnreadTimes(table, columns);
    for (const Row row : table.rows()) {
      DemandRow demand;
      ASSIGN_OR_RETURN(demand.vehicles, row.Amount(columns.volume));
      if (demand.vehicles == 0) continue;
      if (demand.vehicles > kMaxVehicles) return row.Error(columns.volume, "is too large");
      ASSIGN_OR_RETURN(demand.origin, FindZone(row, columns.origin));
      ASSIGN_OR_RETURN(demand.destination, FindZone(row, columns.destination));
      if (!row.Blank(columns.user_class)) {
        demand.user_class = ParseUserClass(row.Text(columns.user_class));
        if (!demand.user_class) return row.Error(columns.user_class, "is not so, ue, br or ps");
      }
      RETURN_IF_ERROR(AddAtItsTime(row, columns, demand));
    }
    return absl::OkStatus();
  }

  absl::Status AddCell(const std::string& origin, const std::string& destination, double vehicles) {
    const DemandRow row{zones_.Find(origin), zones_.Find(destination), vehicles};
    if (row.origin.valid() && row.destination.valid()) {
      AddUntimed(row);
      return absl::OkStatus();
    }
    const std::string& unknown = row.origin.valid() ? destination : origin;
    return InputError(file_, 0, "zone " + Quoted(unknown) + " " + zones_.WhyUnknown(unknown));
  }

  void WarnOfUnreadTimes(const Table& table, const Columns& columns) {
    if (columns.start || columns.end) return;
    for (const std::string& name : table.header()) {
      for (const char* word : {"start", "begin", "time", "period", "depart", "hour"}) {
        if (Lower(name).find(word) == std::string::npos) continue;
        return Warn(warnings_, file_, 0,
                    "column " + Quoted(name) + " is not read; give times as start_s and end_s");
      }
    }
  }

  absl::StatusOr<ZoneId> FindZone(const Row& row, Column column) {
    if (const ZoneId zone = zones_.Find(std::string(row.Text(column))); zone.valid()) return zone;
    const std::string id(row.Id(column));
    const ZoneId zone = zones_.Find(id);
    if (!zone.valid()) return row.Error(column, zones_.WhyUnknown(id));
    return zone;
  }

  absl::Status AddAtItsTime(const Row& row, const Columns& columns, DemandRow demand) {
    const bool untimed = row.Blank(columns.start);
    if (untimed != row.Blank(columns.end)) {
      return row.Error("start_s and end_s go together; give both or neither");
    }
    if (untimed) {
      AddUntimed(demand);
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(demand.start, row.Amount(columns.start));
    ASSIGN_OR_RETURN(demand.end, row.Amount(columns.end));
    if (demand.end < demand.start) return row.Error(columns.end, "is before start_s");
    if (from_midnight_ && demand.end > kDay) {
      return row.Error(columns.end, "is over 86400; in a [[day]] it counts seconds from midnight");
    }
    if (demand.end > 366 * kDay) {
      return row.Error(columns.end, "is over a year; it counts seconds from the scenario's start");
    }
    if (demand.end == demand.start) demand.end += 1e-3;  // A period is never empty.
    if (Scale(demand)) rows_.push_back(demand);
    return absl::OkStatus();
  }

  const DemandSource& source_;
  const std::string file_;
  ZoneFinder& zones_;
  Warnings& warnings_;
  std::vector<DemandRow>& rows_;
  bool from_midnight_ = false;
  double total_ = 0;  // Before scaling.
};

double TotalOf(const std::vector<DemandRow>& rows) {
  double total = 0;
  for (const DemandRow& row : rows) total += row.vehicles;
  return total;
}

absl::Status CheckTotal(const std::string& file, const std::vector<DemandRow>& rows) {
  const double total = TotalOf(rows);
  if (total <= kMaxVehicles) return absl::OkStatus();
  return InputError(file, 0,
                    absl::StrCat("makes ", total, " vehicles, and the most is ", kMaxVehicles));
}

absl::Status ReadDays(const DemandOptions& options, const DepartureProfile& profile,
                      ZoneFinder& zones, std::vector<DayDemand>& days, Warnings& warnings) {
  for (const DayFiles& files : options.days) {
    std::vector<DemandRow>& rows = days.emplace_back(DayDemand{files.type}).rows;
    const DemandSource table{files.demand, profile, options.scale};
    RETURN_IF_ERROR(DemandReader(table, zones, rows, warnings).ReadDay(options.omx));
    RETURN_IF_ERROR(CheckTotal(files.demand.string(), rows));
  }
  return absl::OkStatus();
}

// Districts become zones even where the trips come from a table.
absl::StatusOr<Demand> ReadSumoDemand(const DemandOptions& options, bool for_table,
                                      NetworkFile& network, Warnings& warnings) {
  std::vector<std::filesystem::path> files = network.sumo->route_files;
  if (!options.path.empty()) files = {options.path};
  if (for_table) files.clear();
  ASSIGN_OR_RETURN(SumoTrips trips, ReadSumoTrips(network, files, warnings));
  if (for_table) trips = {.districts = std::move(trips.districts)};
  if (!files.empty() && trips.flows.empty()) Warn(warnings, files[0].string(), 0, "has no trips");
  ApplySumoSpeedRules(trips.speed_rules, network, warnings);
  PriceSumoTurns(trips.driver.mean, network);
  Demand demand = PlaceSumoTrips(trips, network.spec);
  for (DemandRow& row : demand.rows) row.vehicles *= options.scale;
  std::erase_if(demand.rows, [](const DemandRow& row) { return row.vehicles == 0; });
  return demand;
}

absl::Status AddSyntheticDemand(const DemandOptions& options, const DepartureProfile& profile,
                                const NetworkFile& network, Demand& demand, Warnings& warnings) {
  ASSIGN_OR_RETURN(const std::vector<DemandRow> rows,
                   SynthesizeDemand(network, options.synthetic_trips));
  for (DemandRow row : rows) {
    row.vehicles *= options.scale;
    if (row.vehicles > 0) profile.Spread(row, demand.rows);
  }
  demand.synthetic = !demand.rows.empty();
  if (demand.synthetic) {
    Warn(warnings, network.links_file, 0,
         absl::StrFormat("the demand is synthetic: %.0f made-up trips among %d zones; set "
                         "demand.path for real ones",
                         TotalOf(demand.rows), network.spec.zones.size()));
  } else if (rows.empty()) {
    Warn(warnings, network.links_file, 0,
         "has fewer than two zones that reach each other, so no demand is made up");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Demand> ReadDemand(const DemandOptions& options, NetworkFile& network,
                                  Warnings& warnings) {
  std::optional<DepartureProfile> profile = options.profile;
  if (!options.profile_file.empty()) {
    ASSIGN_OR_RETURN(profile, DepartureProfile::Read(options.profile_file));
  }
  const bool own_xml = network.sumo && KindOfFile(options.path) == FileKind::kOtherXml;
  const bool by_day = !options.days.empty();
  std::vector<DemandSource> tables =
      options.synthetic_trips || by_day ? std::vector<DemandSource>() : network.demand;
  if (!options.path.empty() && !own_xml) tables = {{options.path}};
  const bool has_tables = by_day || !tables.empty();
  const bool synthetic =
      options.synthetic_trips || (network.bare_map && !has_tables && !options.names_nodes);

  Demand demand;
  if (network.sumo && (!options.names_nodes || !has_tables)) {
    ASSIGN_OR_RETURN(demand, ReadSumoDemand(options, synthetic || has_tables, network, warnings));
  }
  if (synthetic) {
    RETURN_IF_ERROR(AddSyntheticDemand(options, profile.value_or(DepartureProfile()), network,
                                       demand, warnings));
  }
  demand.names_zones =
      has_tables ||
      (!network.bare_map &&
       (!network.spec.zones.empty() || !std::ranges::all_of(network.spec.nodes, &Node::through)));
  ZoneFinder zones(network, options.names_nodes && demand.rows.empty() && demand.paths.empty());
  for (DemandSource& table : tables) {
    table.scale *= options.scale;
    table.profile = profile.value_or(table.profile);
    if (std::error_code error;
        options.path.empty() && !std::filesystem::exists(table.path, error)) {
      Warn(warnings, table.path.string(), 0, "is missing, though the network's settings name it");
      continue;
    }
    RETURN_IF_ERROR(DemandReader(table, zones, demand.rows, warnings).Read(options.omx));
  }
  RETURN_IF_ERROR(
      CheckTotal(options.path.empty() ? network.links_file : options.path.string(), demand.rows));
  RETURN_IF_ERROR(ReadDays(options, profile.value_or(DepartureProfile::Of(std::array{1.0}, kDay)),
                           zones, demand.days, warnings));
  return demand;
}

}  // namespace rollway
