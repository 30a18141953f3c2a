#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/network_file.h"
#include "core/formats/tntp_file.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

enum TntpCell : uint8_t { kTail, kHead, kCapacity, kLength, kTime };

constexpr double kClosedTime = 99999;  // In the file's own unit.

// What the comments that name the columns declare.
struct TntpHeader {
  std::optional<Metres> length_unit;
  std::optional<Seconds> time_unit;
  bool capacity_per_lane = false;
  std::optional<size_t> lanes_cell;
};

// What stands in brackets right after `name`, as in "length (ft)".
std::string_view UnitAfter(std::string_view header, std::string_view name) {
  const size_t found = header.find(name);
  if (found == header.npos) return {};
  const std::string_view rest = Trim(header.substr(found + name.size()));
  return rest.starts_with('(') ? rest.substr(1, rest.find(')') - 1) : std::string_view();
}

TntpHeader ReadTntpHeader(const TntpFile& file) {
  TntpHeader header;
  for (const std::string_view line : file.headers()) {
    if (const auto unit = ParseLengthUnit(UnitAfter(line, "length"))) header.length_unit = unit;
    for (const char* name : {"time", "fftt"}) {
      if (const auto unit = ParseTimeUnit(UnitAfter(line, name))) header.time_unit = unit;
    }
    header.capacity_per_lane |= UnitAfter(line, "capacity").find("lane") != line.npos;
    const std::string_view names = Trim(line.substr(line.find('~') + 1));
    const std::vector<std::string_view> columns =
        Split(names, names.find_first_of("\t,") == names.npos ? " ;" : "\t,;");
    const auto lanes = std::ranges::find(columns, "lanes", Trim);
    if (lanes != columns.end()) header.lanes_cell = lanes - columns.begin();
  }
  return header;
}

class TntpNetworkReader {
 public:
  TntpNetworkReader(const NetworkOptions& options, std::string_view text, Warnings& warnings)
      : options_(options),
        warnings_(warnings),
        file_(options.path.string(), text),
        header_(ReadTntpHeader(file_)),
        per_lane_(options.capacity_per_lane.value_or(header_.capacity_per_lane)),
        time_unit_(options.time_unit.value_or(header_.time_unit.value_or(kMinute))) {
    network_.zones_are_nodes = true;
    network_.length_unit = options.length_unit.value_or(header_.length_unit.value_or(1000));
    if (header_.length_unit) network_.units = NetworkFile::Units::kDeclared;
    network_.links_file = file_.file();
  }

  absl::StatusOr<NetworkFile> Read() && {
    while (file_.Next()) RETURN_IF_ERROR(AddLink());
    RETURN_IF_ERROR(CountLinks());
    RETURN_IF_ERROR(AddNodes());
    for (Link& link : network_.spec.links) link.freeway = LooksLikeFreeway(link, network_.spec);
    if (!options_.length_unit && !header_.length_unit) {
      Warn(warnings_, file_.file(), 0, "lengths are read as km; set network.length_unit");
    }
    return std::move(network_);
  }

 private:
  absl::Status AddLink() {
    for (const size_t cell : {kTail, kHead}) {
      ASSIGN_OR_RETURN(ends_.emplace_back(), file_.NodeNumber(cell));
    }
    ASSIGN_OR_RETURN(const double capacity, file_.Amount(kCapacity, "capacity"));
    ASSIGN_OR_RETURN(const double length, file_.Amount(kLength, "length"));
    ASSIGN_OR_RETURN(const double time, FreeFlowTime(length));
    Link link{.id = std::to_string(network_.spec.links.size() + 1),
              .length = length * network_.length_unit,
              .free_flow_time = time * time_unit_,
              .capacity = capacity / options_.capacity_period,
              .open = capacity > 0 && time < kClosedTime};
    link.lanes = per_lane_ ? 1 : LanesFor(link.capacity);
    if (header_.lanes_cell) {
      ASSIGN_OR_RETURN(const double lanes, file_.Amount(*header_.lanes_cell, "lanes"));
      if (lanes > 0) link.lanes = static_cast<int>(std::clamp(std::round(lanes), 1.0, 1000.0));
      if (lanes > 0 && per_lane_) link.capacity *= lanes;
    }
    network_.spec.links.Add(std::move(link));
    return absl::OkStatus();
  }

  // Dividing a length of zero by a speed of zero has left "inf" in many files.
  absl::StatusOr<double> FreeFlowTime(double length) const {
    const std::string cell = kTime < file_.cells().size() ? Lower(file_.cells()[kTime]) : "";
    if (cell == "inf" || cell == "infinity") return length == 0 ? 0 : kClosedTime;
    return file_.Amount(kTime, "free-flow time");
  }

  absl::Status CountLinks() {
    const size_t links = network_.spec.links.size();
    if (links == 0) {
      return InputError(file_.file(), 0,
                        "has no links; network.path is a GMNS or DYNASMART folder, or a TNTP, "
                        "OpenStreetMap or SUMO file");
    }
    if (per_lane_ && !header_.lanes_cell) {
      Warn(warnings_, file_.file(), 0, "has no lanes column, so each link is read as one lane");
    }
    ASSIGN_OR_RETURN(const std::optional<double> declared, file_.Metadata("number of links"));
    if (!declared || *declared == static_cast<double>(links)) return absl::OkStatus();
    const std::string fault =
        absl::StrFormat("has %d links but its <NUMBER OF LINKS> is %.0f", links, *declared);
    if (*declared > static_cast<double>(links)) {
      return file_.Error("the file " + fault + "; it may be cut off");
    }
    Warn(warnings_, file_.file(), 0, fault);
    return absl::OkStatus();
  }

  absl::Status AddNodes() {
    ASSIGN_OR_RETURN(const std::optional<double> zones, file_.Metadata("number of zones"));
    ASSIGN_OR_RETURN(const std::optional<double> count, file_.Metadata("number of nodes"));
    ASSIGN_OR_RETURN(const std::optional<double> first_through, file_.Metadata("first thru node"));
    std::vector<uint64_t> numbers = ends_;
    // Unless the numbers are sparse, a zone that no link reaches is a zone all the same.
    const auto highest = static_cast<double>(std::ranges::max(numbers));
    if (highest <= count && zones <= count && zones <= static_cast<double>(ends_.size())) {
      for (uint64_t zone = 1; static_cast<double>(zone) <= zones; ++zone) numbers.push_back(zone);
    }
    std::ranges::sort(numbers);
    numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());

    NetworkSpec& spec = network_.spec;
    for (const uint64_t number : numbers) {
      const NodeId node = spec.nodes.Add(
          {.id = std::to_string(number),
           .through = first_through <= 1.0 || static_cast<double>(number) >= first_through});
      if (static_cast<double>(number) <= zones) spec.zones.Add({spec.nodes[node].id, {node}});
    }
    const auto node_at = [&](size_t end) {
      return NodeId(std::ranges::lower_bound(numbers, ends_[end]) - numbers.begin());
    };
    for (const LinkId link : spec.links.ids()) {
      spec.links[link].tail = node_at(2 * link.value());
      spec.links[link].head = node_at((2 * link.value()) + 1);
    }
    return absl::OkStatus();
  }

  const NetworkOptions& options_;
  Warnings& warnings_;
  TntpFile file_;
  const TntpHeader header_;
  const bool per_lane_;
  const Seconds time_unit_;
  std::vector<uint64_t> ends_;  // The numbers of each link's tail and head.
  NetworkFile network_;
};

}  // namespace

absl::StatusOr<NetworkFile> ReadTntpNetwork(const NetworkOptions& options, Warnings& warnings) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(options.path));
  return TntpNetworkReader(options, text, warnings).Read();
}

}  // namespace rollway
