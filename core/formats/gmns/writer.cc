#include "core/formats/gmns/writer.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/formats/junctions/layout.h"
#include "core/formats/network_file.h"
#include "core/formats/output.h"
#include "core/formats/values.h"
#include "core/formats/wkt.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

// The shortest number near `guess` that the reader turns into exactly `wanted`, so that a run on
// the written network repeats one on the original; or else `guess`.
template <class ReadBack>
std::string RoundTripText(double guess, double wanted, const ReadBack& read_back) {
  for (int digits = 6; digits <= 15; digits += 3) {
    const double rounded = ParseNumber(absl::StrFormat("%.*g", digits, guess)).value_or(0);
    if (read_back(rounded) == wanted) return FormatNumber(rounded);
  }
  for (const double near : {guess, std::nextafter(guess, 0.0), std::nextafter(guess, kNever)}) {
    if (read_back(near) == wanted) return FormatNumber(near);
  }
  return FormatNumber(guess);
}

std::string SpeedAtCapacityText(const Link& link) {
  if (link.slowdown == 0 || link.length == 0) return "";
  const Seconds time = link.free_flow_time + link.slowdown;
  return RoundTripText(link.length / time / kKilometrePerHour, time,
                       [&](double kph) { return link.length / (kph * kKilometrePerHour); });
}

class GmnsWriter {
 public:
  explicit GmnsWriter(const Scenario& scenario)
      : scenario_(scenario), network_(*scenario.network), spec_(network_.spec()) {}

  CsvTexts Format() && {
    Open("config.csv",
         "dataset_name,short_length,long_length,speed,crs,geometry_field_format,currency,version_"
         "number,id_type")
        .Add({{"dataset_name", scenario_.name},
              {"short_length", "meter"},
              {"long_length", "meter"},
              {"speed", "kph"},
              {"crs", spec_.geographic ? "4326" : ""},
              {"geometry_field_format", "wkt"},
              {"version_number", "0.96"},
              {"id_type", "string"}});
    CsvText& zones = Open("zone.csv", "zone_id,name,boundary,super_zone");
    for (const Zone& zone : spec_.zones) zones.Add({{"zone_id", zone.id}, {"name", zone.name}});
    AddNodes();
    AddLinks();
    const std::vector<std::vector<std::string>> ids = AddMovements();
    FormatGmnsTimetable(scenario_, ids, tables_);
    FormatGmnsSignals(scenario_, ids, tables_);
    return std::move(tables_);
  }

 private:
  CsvText& Open(const char* name, std::string_view header) {
    return tables_.emplace(name, header).first->second;
  }

  // Nodes without a position stand on a small grid by the origin.
  void AddNodes() {
    CsvText& table = Open("node.csv",
                          "node_id,name,x_coord,y_coord,z_coord,node_type,ctrl_type,zone_id,"
                          "parent_node_id,u_stand_in,u_controller");
    IdVector<NodeId, char> signal(spec_.nodes.size());
    for (const Movement& movement : spec_.movements) {
      if (movement.signal) signal[spec_.links[movement.from].head] = 1;
    }
    const auto across = static_cast<uint32_t>(std::sqrt(spec_.nodes.size())) + 1;
    for (const NodeId id : spec_.nodes.ids()) {
      const Node& node = spec_.nodes[id];
      const uint32_t row = id.value() / across;
      const Point place = node.position.value_or(Point{(id.value() % across) / 1e4, row / 1e4});
      const ZoneId zone = network_.ZoneOf(id);
      table.Add({{"node_id", node.id},
                 {"x_coord", FormatNumber(place.x)},
                 {"y_coord", FormatNumber(place.y)},
                 {"node_type", node.through ? "" : "centroid"},
                 {"ctrl_type", signal[id] != 0 ? "signal" : ""},
                 {"zone_id", zone.valid() ? spec_.zones[zone].id : ""},
                 {"u_stand_in", node.position ? "" : "1"},
                 {"u_controller", node.controller}});
    }
  }

  void AddLinks() {
    CsvText& table = Open(
        "link.csv",
        "link_id,name,from_node_id,to_node_id,directed,geometry_id,geometry,parent_link_id,"
        "dir_flag,length,grade,facility_type,capacity,free_speed,lanes,bike_facility,ped_facility,"
        "parking,allowed_uses,toll,jurisdiction,row_width,u_free_flow_s,u_only_listed_turns,"
        "u_speed_at_capacity,u_slowdown_s,u_access,u_no_u_turn");
    IdVector<LinkId, char> has_movement(spec_.links.size());
    for (const Movement& movement : spec_.movements) has_movement[movement.from] = 1;
    for (const LinkId id : spec_.links.ids()) {
      const Link& link = spec_.links[id];
      const Seconds time = link.free_flow_time;
      const double kph = link.length > 0 ? link.length / time / kKilometrePerHour : 0;
      const bool by_speed = kph > 0 && kph <= kTopGmnsKph - 1e-6;
      const auto time_at = [&](double speed) { return link.length / (speed * kKilometrePerHour); };
      table.Add(
          {{"link_id", link.id},
           {"name", link.name},
           {"from_node_id", spec_.nodes[link.tail].id},
           {"to_node_id", spec_.nodes[link.head].id},
           {"directed", "1"},
           {"geometry", link.shape.empty() ? "" : WktLine(link.shape)},
           {"dir_flag", "1"},
           {"length", FormatNumber(link.length)},
           {"facility_type", link.freeway ? "freeway" : "road"},
           {"capacity", HourlyText(link.capacity, link.lanes)},
           {"free_speed", by_speed ? RoundTripText(kph, time, time_at) : ""},
           {"u_speed_at_capacity", SpeedAtCapacityText(link)},
           {"u_slowdown_s",
            link.length == 0 && link.slowdown > 0 ? FormatNumber(link.slowdown) : ""},
           {"lanes", std::to_string(link.lanes)},
           {"allowed_uses", link.open ? "auto" : "none"},
           {"u_access", link.access == LinkAccess::kPublic
                            ? ""
                            : std::string(kLinkAccessNames[static_cast<size_t>(link.access)])},
           {"u_no_u_turn", link.no_u_turn ? "1" : ""},
           {"u_free_flow_s", by_speed ? "" : FormatNumber(time)},
           {"u_only_listed_turns", link.only_listed_turns && has_movement[id] == 0 ? "1" : ""}});
    }
  }

  // The runs of neighbouring lanes, of which a row can name one; {0, 0} if the lanes are unknown.
  static std::vector<std::pair<int, int>> RunsOf(uint32_t lanes) {
    std::vector<std::pair<int, int>> runs;
    bool within = false;
    for (int lane = kInnermostLane; lane <= kOutermostLane; ++lane) {
      if (lane == 0) continue;
      const bool serves = (lanes & LaneBits(lane, lane)) != 0;
      if (serves && !within) runs.emplace_back(lane, lane);
      if (serves) runs.back().second = lane;
      within = serves;
    }
    if (runs.empty()) runs.emplace_back(0, 0);
    return runs;
  }

  std::vector<std::vector<std::string>> AddMovements() {
    CsvText& table =
        Open("movement.csv",
             "mvmt_id,node_id,name,ib_link_id,start_ib_lane,end_ib_lane,ob_link_id,"
             "start_ob_lane,end_ob_lane,"
             "type,penalty,capacity,ctrl_type,mvmt_code,allowed_uses,geometry,u_unlisted,u_foes,"
             "u_critical_gap_s,u_follow_up_s,u_stop_loss_s,u_through_cars,u_bay_length_m,u_stated");
    const auto lane_text = [](int lane) { return lane == 0 ? "" : std::to_string(lane); };
    const auto unless = [](double value, double usual) {
      return value == usual ? "" : FormatNumber(value);
    };
    std::map<std::pair<LinkId, LinkId>, size_t> first_ids;
    for (size_t next = 1; const Movement& movement : spec_.movements) {
      first_ids[{movement.from, movement.to}] = next;
      next += RunsOf(movement.lanes).size();
    }
    std::vector<std::vector<std::string>> ids;
    for (const Movement& movement : spec_.movements) {
      std::string foes;
      for (const auto& foe : movement.foes) {
        if (!first_ids.contains(foe)) continue;
        foes += (foes.empty() ? "" : ";") + std::to_string(first_ids[foe]);
      }
      const std::vector<std::pair<int, int>> runs = RunsOf(movement.lanes);
      ids.emplace_back();
      for (const auto& [first, last] : runs) {
        ids.back().push_back(std::to_string(table.rows() + 1));
        table.Add({{"mvmt_id", ids.back().back()},
                   {"node_id", spec_.nodes[spec_.links[movement.from].head].id},
                   {"ib_link_id", spec_.links[movement.from].id},
                   {"start_ib_lane", lane_text(first)},
                   {"end_ib_lane", lane_text(last)},
                   {"ob_link_id", spec_.links[movement.to].id},
                   {"type", GmnsTypeOf(spec_, movement)},
                   {"penalty", unless(movement.delay, 0)},
                   {"capacity",
                    movement.capacity > 0 ? HourlyText(movement.capacity, std::ssize(runs)) : ""},
                   {"ctrl_type", movement.signal   ? "signal"
                                 : movement.yields ? "yield"
                                                   : ""},
                   {"u_foes", foes},
                   {"u_critical_gap_s", unless(movement.gap.critical, GapAcceptance().critical)},
                   {"u_follow_up_s", unless(movement.gap.follow_up, GapAcceptance().follow_up)},
                   {"u_stop_loss_s", unless(movement.gap.stop_loss, 0)},
                   {"u_through_cars", unless(movement.through_cars, 1)},
                   {"u_bay_length_m", unless(movement.bay_length, 0)},
                   {"u_stated", "1"}});
      }
    }
    return ids;
  }

  const Scenario& scenario_;
  const Network& network_;
  const NetworkSpec& spec_;
  CsvTexts tables_;
};

}  // namespace

const char* GmnsTypeOf(const NetworkSpec& spec, const Movement& movement) {
  const Link& from = spec.links[movement.from];
  const Link& to = spec.links[movement.to];
  if (to.head == from.tail) return "uturn";
  const std::optional<double> before = HeadingAtEnd(spec, from);
  const std::optional<double> after = HeadingAtStart(spec, to);
  const double bend = before && after ? std::remainder(*after - *before, 360) : 0;
  return std::abs(bend) < 35 ? "thru" : bend < 0 ? "left" : "right";
}

std::string HourlyText(VehiclesPerSecond capacity, int lanes) {
  return RoundTripText(capacity * kHour / lanes, capacity,
                       [&](double hourly) { return lanes * (hourly / kHour); });
}

CsvText::CsvText(std::string_view header) : columns_(Split(header, ",")), text_(header) {
  text_ += '\n';
}

void CsvText::Add(Cells cells) {
  for (const std::string_view column : columns_) {
    const auto* const cell = std::ranges::find(cells, column, &Cells::value_type::first);
    // Without quotation marks, a row that starts with '#' could be a comment.
    if (cell != cells.end()) {
      const std::string text = CsvCell(cell->second);
      text_ += text.starts_with('#') ? '"' + text + '"' : text;
    }
    text_ += ',';
  }
  text_.back() = '\n';
  ++rows_;
}

CsvTexts FormatGmns(const Scenario& scenario) { return GmnsWriter(scenario).Format(); }

}  // namespace rollway
