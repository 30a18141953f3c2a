#include <fstream>
#include <map>
#include <string>
#include <system_error>

#include "absl/strings/str_format.h"
#include "server/demo/city.h"

// The city's ids and names hold no comma or quote, so its fields need no quoting.
namespace rollway::demo {
namespace {

std::string NodeTable(const Network& network) {
  std::string table = "node_id,x_coord,y_coord,zone_id\n";
  for (const NodeId id : network.nodes().ids()) {
    const Node& node = network.nodes()[id];
    const Point position = node.position.value_or(Point{});
    const ZoneId zone = network.ZoneOf(id);
    absl::StrAppendFormat(&table, "%s,%.6f,%.6f,%s\n", node.id, position.x, position.y,
                          zone.valid() ? network.zones()[zone].id : "");
  }
  return table;
}

std::string LinkTable(const Network& network) {
  std::string table =
      "link_id,name,from_node_id,to_node_id,directed,length,facility_type,capacity,free_speed,"
      "lanes\n";
  for (const Link& link : network.links()) {
    absl::StrAppendFormat(
        &table, "%s,%s,%s,%s,1,%g,%s,%g,%g,%d\n", link.id, link.name, network.nodes()[link.tail].id,
        network.nodes()[link.head].id, link.length / 1000, link.freeway ? "freeway" : "arterial",
        link.capacity * kHour / link.lanes, link.length / link.free_flow_time * 3.6, link.lanes);
  }
  return table;
}

// Each signalised node has one controller and one plan, with a phase for each distinct green.
void AddSignalTables(const Network& network, Files& files) {
  struct Plan {
    Seconds cycle = 0;
    std::map<Seconds, Seconds> greens;  // Durations by start.
  };
  std::map<std::string, Plan> plans;
  std::string& movements = files["movement.csv"] =
      "mvmt_id,node_id,ib_link_id,ob_link_id,ctrl_type\n";
  std::string& served = files["signal_phase_mvmt.csv"] =
      "signal_phase_mvmt_id,timing_phase_id,mvmt_id,protection\n";
  int number = 0;
  for (const Movement& movement : network.spec().movements) {
    if (!movement.signal) continue;
    const Link& from = network.links()[movement.from];
    const std::string& node = network.nodes()[from.head].id;
    const Signal::Green green = movement.signal->greens.front();
    plans[node].cycle = movement.signal->cycle;
    plans[node].greens[green.start] = green.duration;
    ++number;
    absl::StrAppendFormat(&movements, "%d,%s,%s,%s,signal\n", number, node, from.id,
                          network.links()[movement.to].id);
    absl::StrAppendFormat(&served, "%d,%s-%g,%d,protected\n", number, node, green.start, number);
  }

  std::string& controllers = files["signal_controller.csv"] = "controller_id\n";
  std::string& timings = files["signal_timing_plan.csv"] =
      "timing_plan_id,controller_id,time_day,cycle_length\n";
  std::string& phases = files["signal_timing_phase.csv"] =
      "timing_phase_id,timing_plan_id,signal_phase_num,min_green,clearance,ring,barrier,position\n";
  for (const auto& [node, plan] : plans) {
    absl::StrAppendFormat(&controllers, "%s\n", node);
    absl::StrAppendFormat(&timings, "%s,%s,11111111_0000_2359,%g\n", node, node, plan.cycle);
    int barrier = 0;
    for (const auto& [start, duration] : plan.greens) {
      const auto next = plan.greens.upper_bound(start);
      const Seconds end = next == plan.greens.end() ? plan.cycle : next->first;
      ++barrier;
      absl::StrAppendFormat(&phases, "%s-%g,%s,%d,%g,%g,1,%d,1\n", node, start, node, 2 * barrier,
                            duration, end - start - duration, barrier);
    }
  }
}

std::string DemandTable(const Scenario& city) {
  const auto& zones = city.network->zones();
  std::string table = "o_zone_id,d_zone_id,volume,start_s,end_s\n";
  for (const DemandRow& row : city.demand) {
    absl::StrAppendFormat(&table, "%s,%s,%g,%g,%g\n", zones[row.origin].id,
                          zones[row.destination].id, row.vehicles, row.start, row.end);
  }
  return table;
}

std::string ScenarioFile(const Scenario& city, const std::string& detectors) {
  std::string text = absl::StrFormat(
      "name = \"%s\"\nstart = %s\n\n[network]\npath = \".\"\n\n[demand]\npath = \"demand.csv\"\n",
      city.name, absl::FormatTime(absl::RFC3339_sec, city.calendar.start, city.calendar.zone));
  text += detectors;
  for (const SupplyChange& crash : city.incidents) {
    absl::StrAppendFormat(&text,
                          "\n[[incident]]\nid = \"%s\"\nlinks = [\"%s\"]\nstart = \"%gm\"\n"
                          "end = \"%gm\"\nlanes_blocked = %d\n",
                          crash.id, city.network->links()[crash.links.front()].id,
                          crash.start / kMinute, crash.end / kMinute,
                          crash.lanes_blocked.value_or(0));
  }
  return text;
}

}  // namespace

absl::Status WriteCity(const Scenario& city, const Files& readings,
                       const std::filesystem::path& folder) {
  const std::string detectors =
      readings.empty() ? "" : absl::StrFormat("\n[detectors]\npath = \"%s\"\n", kDetectorsFile);
  Files files = {
      {"config.csv", "dataset_name,long_length,speed,crs\n" + city.name + ",km,kph,EPSG:4326\n"},
      {"node.csv", NodeTable(*city.network)},
      {"link.csv", LinkTable(*city.network)},
      {"demand.csv", DemandTable(city)},
      {"scenario.toml", ScenarioFile(city, detectors)}};
  AddSignalTables(*city.network, files);
  files.insert(readings.begin(), readings.end());
  if (!readings.empty()) {
    files["map.toml"] =
        absl::StrFormat("name = \"%s\"\n\n[network]\npath = \".\"\n%s", city.name, detectors);
  }

  std::error_code error;
  for (const auto& [name, text] : files) {
    if (std::filesystem::exists(folder / name, error)) {
      return absl::InvalidArgumentError((folder / name).string() +
                                        " already exists; name another folder");
    }
  }
  std::filesystem::create_directories(folder, error);
  if (error) return absl::UnknownError("cannot create " + folder.string() + ": " + error.message());
  for (const auto& [name, text] : files) {
    std::ofstream file(folder / name, std::ios::binary);
    file << text;
    file.close();
    if (!file) return absl::UnknownError("cannot write " + (folder / name).string());
  }
  return absl::OkStatus();
}

}  // namespace rollway::demo
