#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/base/status.h"
#include "core/formats/gmns/gmns.h"
#include "core/formats/node_coordinates.h"
#include "core/formats/unit_checks.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

constexpr MetresPerSecond kStreetSpeed = 50 * kKilometrePerHour;
constexpr MetresPerSecond kFreewaySpeed = 100 * kKilometrePerHour;
// Two speeds that differ by less than this share may be one speed, rounded to a whole number.
constexpr double kSpeedRounding = 0.01;

class GmnsLinkReader {
 public:
  GmnsLinkReader(Gmns& gmns, const Table& table)
      : gmns_(gmns), spec_(gmns.network.spec), table_(table) {}

  absl::Status Read() {
    SettleUnits();
    RETURN_IF_ERROR(SettleCapacities());
    ASSIGN_OR_RETURN(shapes_, GmnsShapes::Read(gmns_, table_));
    for (const Row row : table_.rows()) {
      ids_.Reserve(row.Id(id_));
      if (direction_ || oneway_) written_ends_.emplace(row.Id(from_), row.Id(to_));
    }
    for (const Row row : table_.rows()) RETURN_IF_ERROR(AddRow(row));
    RETURN_IF_ERROR(Locate(gmns_.options, gmns_.network, gmns_.warnings));
    for (const LinkId link : spec_.links.ids())
      RETURN_IF_ERROR(Time(rows_[link], spec_.links[link]));
    doubts_.Report(table_.file(), gmns_.warnings);
    return absl::OkStatus();
  }

 private:
  void Doubt(const Row& row, const std::string& doubt) { doubts_.Add(row, doubt); }

  // osm2gmns writes metres and km/h, and says so nowhere.
  void SettleUnits() {
    NetworkFile& network = gmns_.network;
    if (gmns_.length_unit) network.units = NetworkFile::Units::kDeclared;
    if (from_osm_ && !gmns_.length_unit) gmns_.length_unit = 1;
    if (from_osm_ && !gmns_.speed_unit) gmns_.speed_unit = kKilometrePerHour;
    network.imperial |= gmns_.length_unit == ParseLengthUnit("mi") ||
                        gmns_.length_unit == ParseLengthUnit("ft") ||
                        gmns_.speed_unit == ParseSpeedUnit("mph");
    const std::string folder = gmns_.options.path.string();
    if (!gmns_.length_unit) {
      const std::string name = network.imperial ? "mi" : "km";
      gmns_.length_unit = ParseLengthUnit(name);
      if (length_)
        Warn(gmns_.warnings, folder, 0,
             "lengths are read as " + name + "; set network.length_unit");
    }
    if (!gmns_.speed_unit) {
      const std::string name = network.imperial ? "mph" : "kph";
      gmns_.speed_unit = ParseSpeedUnit(name);
      if (speed_)
        Warn(gmns_.warnings, folder, 0, "speeds are read as " + name + "; set network.speed_unit");
    }
    network.length_unit = *gmns_.length_unit;
  }

  absl::Status SettleCapacities() {
    std::vector<CapacitySample> samples;
    for (const Row row : table_.rows()) {
      const CapacitySample sample{
          row.Amount(lanes_, 0).value_or(0),
          row.Amount(capacity_, 0).value_or(0) / gmns_.options.capacity_period};
      if (sample.lanes > 0 && sample.capacity > 0) samples.push_back(sample);
    }
    const std::optional<bool> stated = gmns_.options.capacity_per_lane;
    gmns_.capacity_per_lane = stated.value_or(true);
    const CapacityKind kind = JudgeCapacities(samples);
    const auto warn = [&](const std::string& doubt) {
      Warn(gmns_.warnings, table_.file(), 0, doubt);
    };
    if (kind == CapacityKind::kWithoutLanes && (gmns_.has_settings || whole_capacity_)) {
      lanes_ = {};
      warn(
          "every link has 1 lane and the capacity of several, so it gets a lane for each 1,800 "
          "veh/h");
    } else if (kind == CapacityKind::kPerLane || !gmns_.capacity_per_lane) {
      return absl::OkStatus();
    } else if (kind == CapacityKind::kWithoutLanes || kind == CapacityKind::kTooHigh) {
      warn(R"(most lanes take over 2,600 veh/h; set network.capacity_period if capacities are for )"
           R"(more than an hour, or network.capacity_per = "link")");
    } else if (from_osm_ && !stated) {
      gmns_.capacity_per_lane = false;
      warn("capacities are read as those of whole links, as osm2gmns writes them");
    } else {
      const std::string doubt =
          R"(capacities are too high for a lane and right for a link; set network.capacity_per = "link")";
      if (kind == CapacityKind::kSurelyPerLink && !stated)
        return InputError(table_.file(), 0, doubt);
      warn(doubt);
    }
    return absl::OkStatus();
  }

  absl::Status AddRow(const Row& row) {
    const std::string id = id_ ? std::string(row.Id(id_)) : std::to_string(++rows_read_);
    if (id.empty()) return row.Error(id_, "");
    ASSIGN_OR_RETURN(const NodeId* tail, gmns_.nodes.Find(row, from_, "node.csv"));
    ASSIGN_OR_RETURN(const NodeId* head, gmns_.nodes.Find(row, to_, "node.csv"));
    const std::string_view name =
        row.Text(name_).starts_with('\'') ? row.Id(name_) : row.Text(name_);
    Link link{.id = ids_.Make(id, /*written=*/true),
              .name = std::string(row.Blank(name_) ? "" : name),
              .tail = *tail,
              .head = *head};
    if (link.id != id) Doubt(row, "link_id is repeated, so the link is named ID:2, ID:3 and so on");
    if (!shapes_.Give(row, spec_, link)) {
      Doubt(row, "geometry is not a WKT line near the link's nodes, so the link is drawn straight");
    }
    ASSIGN_OR_RETURN(const GmnsRoad road, ReadCapacity(row, link));
    ASSIGN_OR_RETURN(link.length, row.Amount(length_, 0));
    link.length *= gmns_.network.length_unit;
    ASSIGN_OR_RETURN(link.only_listed_turns, row.Flag(listed_turns_, false));
    ASSIGN_OR_RETURN(link.no_u_turn, row.Flag(no_u_turn_, false));
    if (!row.Blank(access_)) {
      const auto* const named = std::ranges::find(kLinkAccessNames, Lower(row.Text(access_)));
      if (named == kLinkAccessNames.end())
        return row.Error(access_, "is not one of public, part_time, destination, private");
      link.access = static_cast<LinkAccess>(named - kLinkAccessNames.begin());
    }
    ASSIGN_OR_RETURN(const bool two_way, IsTwoWay(row));
    for (const bool reverse : {false, true}) {
      if (reverse) {
        if (!two_way) break;
        link.id = ids_.Make(link.id + ":r", /*written=*/false);
        std::swap(link.tail, link.head);
        std::ranges::reverse(link.shape);
      }
      gmns_.links[id].push_back(spec_.links.Add(link));
      gmns_.roads.Add(road);
      rows_.Add(row);
    }
    return absl::OkStatus();
  }

  // Tables from before `directed`, and from other tools, say it in other ways.
  absl::StatusOr<bool> IsTwoWay(const Row& row) {
    if (!row.Blank(directed_)) {
      ASSIGN_OR_RETURN(const bool directed, row.Flag(directed_));
      return !directed;
    }
    const std::string direction = Lower(row.Id(direction_));
    const bool flagged = direction == "0" || direction == "2" || direction == "both" ||
                         !row.Flag(oneway_, true).value_or(true);
    if (!flagged || written_ends_.contains({row.Id(to_), row.Id(from_)})) return false;
    Doubt(row, "directed is not given and another column says two-way, so the link gets a reverse");
    return true;
  }

  absl::StatusOr<GmnsRoad> ReadCapacity(const Row& row, Link& link) {
    GmnsRoad road{.for_cars = gmns_.AllowsCars(row.Text(uses_)), .has_lanes = !row.Blank(lanes_)};
    if (road.for_cars) doubts_.AddToll(row, toll_);
    ASSIGN_OR_RETURN(road.lanes, row.Amount(lanes_, 1));
    if (road.lanes > 1000) return row.Error(lanes_, "is too many");
    const Column given = !row.Blank(capacity_)        ? capacity_
                         : !row.Blank(lane_capacity_) ? lane_capacity_
                                                      : whole_capacity_;
    const bool per_lane =
        row.Blank(capacity_) ? !row.Blank(lane_capacity_) : gmns_.capacity_per_lane;
    ASSIGN_OR_RETURN(double capacity, row.Amount(given, 0));
    capacity /= gmns_.options.capacity_period;
    if (row.Blank(given)) {
      road.lane_capacity = kUsualLaneCapacity;
      if (road.for_cars && road.lanes > 0)
        Doubt(row, "no capacity is given, so a lane takes 1,800 veh/h");
    } else if (row.Blank(lanes_)) {
      road.lanes = LanesFor(capacity);
      road.lane_capacity = capacity / road.lanes;
    } else {
      road.lane_capacity = per_lane ? capacity : capacity / std::max(1.0, road.lanes);
    }
    link.lanes = std::max(1, static_cast<int>(std::lround(road.lanes)));
    link.capacity = road.lanes * road.lane_capacity;
    link.open = road.for_cars && link.capacity > 0;
    if (road.for_cars && !link.open)
      Doubt(row, "lanes or capacity is 0, so the link is closed to cars");
    return road;
  }

  bool TypeHas(const Row& row, std::initializer_list<const char*> words) const {
    const auto named = gmns_.link_types.find(row.Id(type_number_));
    const bool numbered = row.Blank(type_name_) && named != gmns_.link_types.end();
    const std::string type = Lower(
        numbered ? named->second : row.Text(row.Blank(type_name_) ? type_number_ : type_name_));
    return std::ranges::any_of(words,
                               [&](const char* word) { return type.find(word) != type.npos; });
  }

  bool IsFreeway(const Row& row) const {
    return TypeHas(row, {"freeway", "motorway", "interstate", "expressway"}) &&
           !TypeHas(row, {"ramp", "link"});
  }

  // Connectors and ramps have none. The numbers are those of OpenStreetMap's classes.
  uint8_t ClassOf(const Row& row) const {
    if (row.Blank(type_name_) && row.Blank(type_number_)) return 0;
    const auto [known, added] =
        classes_.try_emplace({row.Text(type_name_), row.Text(type_number_)});
    if (!added) return known->second;
    return known->second = TypeHas(row, {"connector", "centroid", "ramp"})                     ? 0
                           : TypeHas(row, {"freeway", "motorway", "interstate", "expressway"}) ? 1
                           : TypeHas(row, {"trunk", "principal"})                              ? 2
                           : TypeHas(row, {"tertiary", "collector"}) ? kCollectorClass
                           : TypeHas(row, {"secondary", "minor arterial", "minor_arterial"}) ? 4
                           : TypeHas(row, {"primary", "arterial", "major", "main"})          ? 3
                           : TypeHas(row, {"unclassified"})                                  ? 6
                           : TypeHas(row, {"residential", "local", "living", "minor"})       ? 7
                           : TypeHas(row, {"service", "alley", "driveway"})                  ? 9
                                                                                             : 0;
  }

  // osm2gmns copies the number out of "35 mph", and keeps the whole in another column.
  absl::StatusOr<MetresPerSecond> ReadSpeed(const Row& row) const {
    ASSIGN_OR_RETURN(const double number, row.Amount(speed_, 0));
    if (!gmns_.options.speed_unit && !row.Blank(raw_speed_)) {
      const MetresPerSecond in_mph = number * *ParseSpeedUnit("mph");
      if (ParseSpeed(row.Text(raw_speed_)).value_or(-1) == in_mph) return in_mph;
    }
    return number * *gmns_.speed_unit;
  }

  absl::Status ReadSlowdown(const Row& row, Link& link) const {
    if (row.Blank(speed_at_capacity_) || link.length == 0) {
      ASSIGN_OR_RETURN(link.slowdown, row.Amount(slowdown_, 0));
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(const double speed, row.Amount(speed_at_capacity_));
    if (speed == 0)
      return link.open ? row.Error(speed_at_capacity_, "must be above zero") : absl::OkStatus();
    const Seconds slowdown = (link.length / (speed * *gmns_.speed_unit)) - link.free_flow_time;
    if (slowdown < -kSpeedRounding * link.free_flow_time)
      return row.Error(speed_at_capacity_,
                       "is above the free speed; lower it too, or leave it empty");
    link.slowdown = std::max(0.0, slowdown);
    return absl::OkStatus();
  }

  // Once the coordinates are known.
  absl::Status Time(const Row& row, Link& link) {
    if (row.Blank(length_)) {
      const std::vector<Point> line = spec_.geographic ? LineOf(spec_, link) : std::vector<Point>();
      if (line.empty() && link.open) return row.Error("the link has no length");
      if (link.open) Doubt(row, "no length is given, so it is taken from the coordinates");
      link.length = LengthOnEarth(line);
    }
    ASSIGN_OR_RETURN(MetresPerSecond speed, ReadSpeed(row));
    if (!row.Blank(seconds_)) {
      ASSIGN_OR_RETURN(link.free_flow_time, row.Amount(seconds_));
    } else if (speed == 0 && !row.Blank(minutes_)) {
      ASSIGN_OR_RETURN(link.free_flow_time, row.Amount(minutes_));
      link.free_flow_time *= gmns_.options.time_unit.value_or(kMinute);
    } else if (link.length > 0) {
      if (speed == 0) {
        if (link.open && !row.Blank(speed_)) return row.Error(speed_, "must be above zero");
        if (link.open) Doubt(row, "no free_speed is given, so it is 50 km/h, or 100 on a freeway");
        speed = IsFreeway(row) ? kFreewaySpeed : kStreetSpeed;
      }
      link.free_flow_time = link.length / speed;
    }
    RETURN_IF_ERROR(ReadSlowdown(row, link));
    const bool typed = !row.Blank(type_name_) || gmns_.link_types.contains(row.Id(type_number_));
    link.freeway = IsFreeway(row) || (!typed && LooksLikeFreeway(link, spec_));
    link.road_class = ClassOf(row);
    link.roundabout = typed && TypeHas(row, {"roundabout"});
    if (link.open && spec_.nodes[link.tail].through && spec_.nodes[link.head].through &&
        TypeHas(row, {"centroid", "zonal connector", "zone connector"})) {
      Doubt(row,
            "a connector joins no node whose node_type is centroid, so trips may cut through zones "
            "by it");
    }
    return absl::OkStatus();
  }

  Gmns& gmns_;
  NetworkSpec& spec_;
  const Table& table_;
  mutable std::map<std::pair<std::string_view, std::string_view>, uint8_t>
      classes_;  // By the type that a row has.
  const Column id_ = table_.Find({"link_id", "road_link_id"});
  const Column name_ = table_.Find({"name"});
  const Column from_ = table_.Find({"from_node_id"});
  const Column to_ = table_.Find({"to_node_id"});
  const Column directed_ = table_.Find({"directed"});
  const Column direction_ = table_.Find({"dir_flag", "direction", "dir"});
  const Column oneway_ = table_.Find({"oneway"});
  const Column length_ = table_.Find({"length"});
  Column lanes_ = table_.Find({"lanes", "number_of_lanes", "num_lanes"});
  const Column capacity_ = table_.Find({"capacity"});
  const Column lane_capacity_ = table_.Find({"lane_capacity", "lane_capacity_in_vhc_per_hour"});
  const Column whole_capacity_ = table_.Find({"link_capacity", "VDF_cap1", "VDF_cap"});
  const Column speed_ = table_.Find({"free_speed", "speed_limit"});
  const Column raw_speed_ = table_.Find({"free_speed_raw"});
  const Column speed_at_capacity_ = table_.Find({"u_speed_at_capacity"});
  const Column slowdown_ = table_.Find({"u_slowdown_s"});
  const Column minutes_ = table_.Find({"VDF_fftt1", "VDF_fftt"});
  const Column seconds_ = table_.Find({"u_free_flow_s"});
  const Column listed_turns_ = table_.Find({"u_only_listed_turns"});
  const Column no_u_turn_ = table_.Find({"u_no_u_turn"});
  const Column access_ = table_.Find({"u_access"});
  const Column uses_ = table_.Find({"allowed_uses"});
  const Column toll_ = table_.Find({"toll", "VDF_toll1", "VDF_toll"});
  const Column type_name_ = table_.Find({"link_type_name", "facility_type"});
  const Column type_number_ = table_.Find({"link_type"});
  const bool from_osm_ = static_cast<bool>(table_.Find({"osm_way_id"}));
  GmnsShapes shapes_;
  IdMaker ids_;
  size_t rows_read_ = 0;
  IdVector<LinkId, Row> rows_;
  std::set<std::pair<std::string_view, std::string_view>> written_ends_;
  RowDoubts doubts_;
};

}  // namespace

absl::Status ReadGmnsLinks(Gmns& gmns) {
  ASSIGN_OR_RETURN(const Table table,
                   gmns.Required("link.csv", {{"from_node_id"}, {"to_node_id"}}));
  gmns.network.links_file = table.file();
  return GmnsLinkReader(gmns, table).Read();
}

}  // namespace rollway
