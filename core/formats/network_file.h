#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/civil_time.h"
#include "core/base/units.h"
#include "core/formats/departure_profile.h"
#include "core/formats/input.h"
#include "core/network/network_spec.h"
#include "core/network/supply_change.h"

namespace rollway {

inline constexpr MetresPerSecond kKilometrePerHour = 1000 / kHour;
inline constexpr VehiclesPerSecond kUsualLaneCapacity = PerHour(1800);

inline constexpr std::string_view kNetworkIncident = "network/";

// By LinkAccess.
inline constexpr std::array<std::string_view, 4> kLinkAccessNames = {"public", "part_time",
                                                                     "destination", "private"};

// The Link::road_class of a tertiary road or a collector. Lesser roads are local streets.
inline constexpr int kCollectorClass = 5;

// The scenario's [network]. What it states overrides what the files declare.
struct NetworkOptions {
  std::filesystem::path path;
  std::filesystem::path nodes;         // Coordinates; may be empty.
  std::string crs;                     // Of the coordinates; may be empty.
  std::filesystem::path zones;         // Their boundaries; may be empty.
  std::optional<Metres> grid;          // The side of square zones.
  std::string least_road = "service";  // The lowest of OpenStreetMap's classes that is read.
  std::optional<Metres> length_unit;
  std::optional<MetresPerSecond> speed_unit;
  std::optional<Seconds> time_unit;
  std::optional<bool> capacity_per_lane;
  Seconds capacity_period = kHour;
  bool derive_junction_rules = true;
  std::optional<bool> keep_left;  // The side of the road on which traffic drives.
  absl::CivilSecond start;        // The local time at time zero.
  std::set<absl::CivilDay> holidays;
};

// A file of trips.
struct DemandSource {
  std::filesystem::path path;
  DepartureProfile profile;  // For its rows without times.
  double scale = 1;
};

// What a vType says of how a junction is driven. The defaults are SUMO's.
struct SumoDriver {
  double acceleration = 2.6;  // Both in metres a second, each second.
  double deceleration = 4.5;
  double imperfection = 0.5;  // `sigma`.
  Seconds reaction_time = 1;  // `tau`.
  Metres spacing = 7.5;       // In a queue, from front to front.
};

// A movement's way across its junction.
struct SumoCrossing {
  Metres length = 0;
  MetresPerSecond speed = kNever;  // The lowest limit on it.
  Metres visibility = kNever;      // How near a driver must come to see whether it has to give way.
  bool stops = false;
};

// What a SUMO configuration says about demand.
struct SumoRun {
  std::vector<std::filesystem::path> additional_files;
  std::vector<std::filesystem::path> route_files;
  std::vector<SumoCrossing> crossings;  // For each movement.
  Seconds begin = 0;                    // SUMO's time at time zero.
  Seconds end = kNever;
  double scale = 1;
  bool signals_off = false;
};

// A town, a quarter or the like.
struct PlaceName {
  std::string name;
  Point position;
};

// What the reader of a format returns.
struct NetworkFile {
  // How far the unit of the lengths can be trusted.
  enum class Units : uint8_t { kAssumed, kDeclared, kFixedByFormat };

  NetworkSpec spec;
  std::vector<SupplyChange> restrictions;
  std::vector<SupplyChange> incidents;  // Each holds once. Their ids start with kNetworkIncident.
  std::string links_file;               // For messages about the links as a whole.

  Metres length_unit = 1;  // In which the lengths were read.
  Units units = Units::kAssumed;
  bool imperial = false;  // Whether the files speak of miles or feet.
  std::string crs;        // The coordinate system that the files declare; may be empty.
  bool located = false;   // Whether Locate has run.

  // What DeriveJunctionRules goes by, beside the spec.
  std::vector<NodeId> untimed_signals;  // Nodes that have a signal, of which no timing is known.
  std::map<NodeId, JunctionControl> node_controls;
  std::set<std::pair<LinkId, LinkId>> stop_signs;  // Of movements that yield.
  std::set<NodeId> stated_junctions;     // Those whose movements say all that there is to say.
  std::vector<std::string> assumptions;  // What the files leave open, and how it was settled.

  bool zones_are_nodes = false;   // Each zone is one node, and demand may name any other node too.
  bool bare_map = false;          // The format has neither zones nor demand, so both are made up.
  std::string zone_boundaries;    // A file of them that is not in use, for messages.
  std::vector<PlaceName> places;  // For the names of zones.
  std::vector<DemandSource> demand;  // What the network's own settings name.
  std::optional<SumoRun> sumo;
};

// Reads the network in whichever format `options.path` has, judges it, and gives it its zones.
absl::StatusOr<NetworkFile> ReadNetwork(const NetworkOptions& options, Warnings& warnings);

// Whether a file is an OpenStreetMap extract, or SUMO's network or configuration, which need no
// other setting.
bool IsWholeNetwork(const std::filesystem::path& path);

// One for each format.
absl::StatusOr<NetworkFile> ReadDynasmart(const NetworkOptions& options, Warnings& warnings);
absl::StatusOr<NetworkFile> ReadGmns(const NetworkOptions& options, Warnings& warnings);
absl::StatusOr<NetworkFile> ReadOsm(const NetworkOptions& options, Warnings& warnings);
absl::StatusOr<NetworkFile> ReadSumoNetwork(const NetworkOptions& options, Warnings& warnings);
absl::StatusOr<NetworkFile> ReadTntpNetwork(const NetworkOptions& options, Warnings& warnings);

// For formats that do not say: one lane for each 1,800 vehicles an hour.
int LanesFor(VehiclesPerSecond capacity);
// For formats that do not say: two lanes or more at 80 km/h or more, between through nodes.
bool LooksLikeFreeway(const Link& link, const NetworkSpec& spec);

// The straight-line length of a link, if both its ends could be longitudes and latitudes.
std::optional<Metres> DistanceOnEarth(const Link& link, const NetworkSpec& spec);

// Lanes count from 1 at the inside. Pockets on the inside count from -1, and there is no lane 0.
inline constexpr int kInnermostLane = -8;
inline constexpr int kOutermostLane = 23;
// Movement::lanes for the lanes from `first` to `last`.
uint32_t LaneBits(int first, int last);

// Names the later repeats of an id ID:2, ID:3 and so on.
class IdMaker {
 public:
  // An id that is made up never takes one that is reserved for the row that has it.
  void Reserve(std::string_view written) { written_.emplace(written); }
  std::string Make(const std::string& wanted, bool written);

 private:
  std::unordered_set<std::string> written_;
  std::unordered_map<std::string, int> uses_;
};

}  // namespace rollway
