#include "core/formats/network_file.h"

#include <algorithm>
#include <cmath>
#include <system_error>

#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/junctions/rules.h"
#include "core/formats/node_coordinates.h"
#include "core/formats/projection.h"
#include "core/formats/unit_checks.h"
#include "core/formats/zoning.h"
#include "core/network/geometry.h"

namespace rollway {
namespace {

absl::StatusOr<NetworkFile> ReadFolder(const NetworkOptions& options, Warnings& warnings) {
  if (!FindFile(options.path, "link.csv") && FindFile(options.path, "network.dat")) {
    return ReadDynasmart(options, warnings);
  }
  return ReadGmns(options, warnings);
}

absl::StatusOr<NetworkFile> ReadByFormat(const NetworkOptions& options, Warnings& warnings) {
  std::error_code error;
  if (std::filesystem::is_directory(options.path, error)) return ReadFolder(options, warnings);
  NetworkOptions folder = options;
  folder.path = options.path.has_parent_path() ? options.path.parent_path() : ".";
  const std::string name = Lower(options.path.filename().string());
  if (name == "link.csv" || name == "node.csv") return ReadGmns(folder, warnings);
  if (name == "network.dat" || name.ends_with(".dws")) return ReadDynasmart(folder, warnings);
  switch (KindOfFile(options.path)) {
    case FileKind::kOsm:
      return ReadOsm(options, warnings);
    case FileKind::kSumoNetwork:
    case FileKind::kOtherXml:
      return ReadSumoNetwork(options, warnings);
    default:
      return ReadTntpNetwork(options, warnings);
  }
}

}  // namespace

absl::StatusOr<NetworkFile> ReadNetwork(const NetworkOptions& options, Warnings& warnings) {
  ASSIGN_OR_RETURN(NetworkFile file, ReadByFormat(options, warnings));
  if (std::ranges::none_of(file.spec.links, &Link::open)) {
    return InputError(file.links_file, 0, "has no link that is open to cars");
  }
  RETURN_IF_ERROR(Locate(options, file, warnings));
  RETURN_IF_ERROR(JudgeUnits(file, options, warnings));
  DeriveJunctionRules(options, file);
  RETURN_IF_ERROR(DrawZones(options, file, warnings));
  return file;
}

bool IsWholeNetwork(const std::filesystem::path& path) {
  const FileKind kind = KindOfFile(path);
  return kind == FileKind::kOsm || kind == FileKind::kSumoNetwork;
}

int LanesFor(VehiclesPerSecond capacity) {
  return static_cast<int>(std::clamp(std::round(capacity / kUsualLaneCapacity), 1.0, 1000.0));
}

bool LooksLikeFreeway(const Link& link, const NetworkSpec& spec) {
  return link.lanes >= 2 && link.free_flow_time > 0 &&
         link.length / link.free_flow_time >= 80 * kKilometrePerHour &&
         spec.nodes[link.tail].through && spec.nodes[link.head].through;
}

std::optional<Metres> DistanceOnEarth(const Link& link, const NetworkSpec& spec) {
  const std::optional<Point>& a = spec.nodes[link.tail].position;
  const std::optional<Point>& b = spec.nodes[link.head].position;
  for (const std::optional<Point>& end : {a, b}) {
    if (!end || !CouldBeLongitudeLatitude(*end)) return std::nullopt;
  }
  return DistanceOnEarth(*a, *b);
}

uint32_t LaneBits(int first, int last) {
  uint32_t bits = 0;
  for (int lane = std::max(first, kInnermostLane); lane <= std::min(last, kOutermostLane); ++lane) {
    if (lane != 0) bits |= 1U << (lane - kInnermostLane);
  }
  return bits;
}

std::string IdMaker::Make(const std::string& wanted, bool written) {
  int& uses = uses_[wanted];
  if (++uses == 1 && (written || !written_.contains(wanted))) return wanted;
  for (uses = std::max(uses, 2);; ++uses) {
    std::string id = wanted + ':' + std::to_string(uses);
    if (!written_.contains(id)) return id;
  }
}

}  // namespace rollway
