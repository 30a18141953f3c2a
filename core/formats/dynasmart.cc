// The network files of DYNASMART-P and DynusT: rows of numbers, in feet and miles an hour.

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/file_kind.h"
#include "core/formats/network_file.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// Goes through the lines of a file that are not empty.
class DatFile {
 public:
  static absl::StatusOr<DatFile> Open(const std::filesystem::path& folder, std::string_view name,
                                      Warnings& warnings) {
    DatFile file;
    const std::optional<std::filesystem::path> path = FindFile(folder, name);
    file.name_ = path.value_or(folder / name).string();
    if (!path) return file;
    ASSIGN_OR_RETURN(std::string text, ReadText(*path));
    WarnIfEmpty(warnings, file.name_, text);
    file.text_ = std::move(text);
    return file;
  }

  bool Next() {
    for (cells_.clear(); cells_.empty() && read_ < text_.size(); ++line_) {
      std::string_view rest = std::string_view(text_).substr(read_);
      row_ = TakeLine(rest);
      read_ += row_.size() + 1;
      cells_ = Split(row_, " \t,;");
    }
    return !cells_.empty();
  }

  // The row's cells, of which there must be `least`.
  absl::StatusOr<std::vector<double>> Numbers(size_t least, bool all = true) const {
    if (cells_.size() < least) {
      return Error(absl::StrCat("the row needs ", least, " numbers but has ", cells_.size()));
    }
    std::vector<double> numbers;
    for (const std::string_view cell : std::span(cells_).first(all ? cells_.size() : least)) {
      const std::optional<double> number = ParseNumber(cell);
      if (!number) return Error(Quoted(cell) + " is not a number");
      numbers.push_back(*number);
    }
    return numbers;
  }

  std::string_view TextFrom(size_t cell) const {
    return cell < cells_.size() ? Trim(row_.substr(cells_[cell].data() - row_.data())) : "";
  }

  const std::string& name() const { return name_; }
  absl::Status Error(const std::string& cause) const { return InputError(name_, line_, cause); }

 private:
  std::string name_;
  std::string text_;
  size_t read_ = 0;
  size_t line_ = 0;
  std::string_view row_;
  std::vector<std::string_view> cells_;
};

class DynasmartReader {
 public:
  DynasmartReader(const NetworkOptions& options, Warnings& warnings)
      : options_(options), warnings_(warnings) {
    network_.length_unit = options.length_unit.value_or(*ParseLengthUnit("ft"));
    network_.units = NetworkFile::Units::kDeclared;
    network_.imperial = true;
  }

  absl::StatusOr<NetworkFile> Read() && {
    RETURN_IF_ERROR(ReadRoads());
    RETURN_IF_ERROR(EachRow("xy.dat", &DynasmartReader::PlaceNode));
    RETURN_IF_ERROR(EachRow("linkxy.dat", &DynasmartReader::ShapeLink));
    RETURN_IF_ERROR(EachRow("linkname.dat", &DynasmartReader::NameLink));
    RETURN_IF_ERROR(EachRow("movement.dat", &DynasmartReader::AddMovements));
    for (const char* name : {"control.dat", "demand.dat", "incident.dat", "workzone.dat"}) {
      if (const auto path = FindFile(options_.path, name)) {
        Warn(warnings_, path->string(), 0, "is not read");
      }
    }
    return std::move(network_);
  }

 private:
  enum LinkCell : uint8_t {
    kFrom,
    kTo,
    kLeftBays,
    kRightBays,
    kFeet,
    kLanes,
    kFlowModel,
    kSpeedAdjustment,
    kSpeedLimit,
    kServiceFlow,
    kSaturationFlow,
    kLinkType,
    kGrade,
    kLinkCells
  };
  enum TurnCell : uint8_t { kLeft = 2, kThrough, kRight, kOther, kSecondOther, kUTurn, kTurnCells };

  struct Bays {
    int left = 0;
    int right = 0;
  };

  absl::Status EachRow(std::string_view name,
                       absl::Status (DynasmartReader::*take)(const DatFile&)) {
    ASSIGN_OR_RETURN(DatFile file, DatFile::Open(options_.path, name, warnings_));
    while (file.Next()) RETURN_IF_ERROR((this->*take)(file));
    return absl::OkStatus();
  }

  absl::Status ReadRoads() {
    ASSIGN_OR_RETURN(DatFile file, DatFile::Open(options_.path, "network.dat", warnings_));
    network_.links_file = file.name();
    if (!file.Next()) return file.Error("is missing or empty");
    ASSIGN_OR_RETURN(const std::vector<double> counts, file.Numbers(3));
    const auto short_of = [](const auto& items, double count) {
      return static_cast<double>(items.size()) < count;
    };
    while (short_of(spec_.nodes, counts[1]) && file.Next()) RETURN_IF_ERROR(AddNode(file));
    while (file.Next()) RETURN_IF_ERROR(AddLink(file));
    if (static_cast<double>(spec_.links.size()) != counts[2]) {
      return file.Error(absl::StrCat("the file has ", spec_.links.size(),
                                     " links but its first line says ", counts[2]));
    }
    const auto closed = std::ranges::count(spec_.links, false, &Link::open);
    if (closed > 0) {
      Warn(warnings_, file.name(), 0,
           absl::StrCat("links that are closed to cars, being for high occupancy or without lanes "
                        "or capacity: ",
                        closed));
    }
    return absl::OkStatus();
  }

  absl::Status AddNode(const DatFile& file) {
    ASSIGN_OR_RETURN(const std::vector<double> row, file.Numbers(2));
    if (row.size() >= kLinkCells)
      return file.Error("there are fewer nodes than the first line says");
    const NodeId node = spec_.nodes.Add({.id = FormatNumber(row[0])});
    if (!nodes_.emplace(row[0], node).second) {
      return file.Error("node " + FormatNumber(row[0]) + " is repeated");
    }
    if (row[1] == 0) return absl::OkStatus();
    ZoneId& zone = zones_[row[1]];
    if (!zone.valid()) zone = spec_.zones.Add({FormatNumber(row[1])});
    spec_.zones[zone].nodes.push_back(node);
    return absl::OkStatus();
  }

  absl::StatusOr<NodeId> FindNode(const DatFile& file, double number) const {
    if (const auto found = nodes_.find(number); found != nodes_.end()) return found->second;
    return file.Error("node " + FormatNumber(number) + " is not among the nodes of network.dat");
  }

  absl::Status AddLink(const DatFile& file) {
    ASSIGN_OR_RETURN(const std::vector<double> row, file.Numbers(kLinkCells));
    const double speed = row[kSpeedLimit] + row[kSpeedAdjustment];
    const double flow = row[kSaturationFlow] > 0 ? row[kSaturationFlow] : row[kServiceFlow];
    const double type = row[kLinkType];
    if (speed <= 0 || row[kFeet] < 0 || row[kLanes] < 0 || row[kLanes] > 1000 || flow < 0) {
      return file.Error("the link's length, lanes, speed or flow is out of range");
    }
    Link link{.id = ids_.Make(FormatNumber(row[kFrom]) + ' ' + FormatNumber(row[kTo]), true),
              .length = row[kFeet] * network_.length_unit,
              .lanes = std::max(1, static_cast<int>(row[kLanes])),
              .freeway = type == 1 || type == 2 || type == 9 || type == 10,
              .open = row[kLanes] >= 1 && flow > 0 && type != 8 && type != 10};
    ASSIGN_OR_RETURN(link.tail, FindNode(file, row[kFrom]));
    ASSIGN_OR_RETURN(link.head, FindNode(file, row[kTo]));
    link.free_flow_time =
        link.length / (speed * options_.speed_unit.value_or(*ParseSpeedUnit("mph")));
    link.capacity = flow / options_.capacity_period;
    if (options_.capacity_per_lane.value_or(true)) link.capacity *= link.lanes;
    links_[{row[kFrom], row[kTo]}].push_back(spec_.links.Add(std::move(link)));
    bays_.Add({static_cast<int>(std::clamp(row[kLeftBays], 0.0, 8.0)),
               static_cast<int>(std::clamp(row[kRightBays], 0.0, 8.0))});
    return absl::OkStatus();
  }

  std::span<const LinkId> Between(double from, double to) const {
    const auto found = links_.find({from, to});
    return found == links_.end() ? std::span<const LinkId>() : found->second;
  }

  absl::Status PlaceNode(const DatFile& file) {
    ASSIGN_OR_RETURN(const std::vector<double> row, file.Numbers(3));
    const auto found = nodes_.find(row[0]);
    if (found != nodes_.end()) spec_.nodes[found->second].position = {row[1], row[2]};
    return absl::OkStatus();
  }

  absl::Status ShapeLink(const DatFile& file) {
    ASSIGN_OR_RETURN(const std::vector<double> row, file.Numbers(3));
    if (static_cast<double>(row.size()) != 3 + (2 * row[2])) {
      return file.Error("the row does not have the " + FormatNumber(row[2]) +
                        " points that it says");
    }
    for (const LinkId id : Between(row[0], row[1])) {
      Link& link = spec_.links[id];
      const std::optional<Point>& tail = spec_.nodes[link.tail].position;
      const std::optional<Point>& head = spec_.nodes[link.head].position;
      if (!tail || !head) continue;
      link.shape = {*tail};
      for (size_t i = 3; i < row.size(); i += 2) link.shape.push_back({row[i], row[i + 1]});
      link.shape.push_back(*head);
      // Both directions of a road may list its points in the same order.
      const auto apart = [](Point a, Point b) { return std::hypot(a.x - b.x, a.y - b.y); };
      const Point first = link.shape[1];
      const Point last = link.shape[link.shape.size() - 2];
      if (row.size() > 5 &&
          apart(*tail, last) + apart(first, *head) < apart(*tail, first) + apart(last, *head)) {
        std::reverse(link.shape.begin() + 1, link.shape.end() - 1);
      }
    }
    return absl::OkStatus();
  }

  absl::Status NameLink(const DatFile& file) {
    ASSIGN_OR_RETURN(const std::vector<double> row, file.Numbers(2, /*all=*/false));
    for (const LinkId link : Between(row[0], row[1])) spec_.links[link].name = file.TextFrom(2);
    return absl::OkStatus();
  }

  uint32_t LanesOf(LinkId from, size_t cell) const {
    const int lanes = spec_.links[from].lanes;
    const auto [left, right] = bays_[from];
    if (cell == kThrough) return LaneBits(1, lanes);
    if (cell == kLeft || cell == kUTurn) return left > 0 ? LaneBits(-left, -1) : LaneBits(1, 1);
    if (cell == kRight) return LaneBits(lanes + std::min(right, 1), lanes + right);
    return 0;
  }

  // Each cell is the node that a turn leads to, or 0. The last is 1 if U-turns are allowed.
  absl::Status AddMovements(const DatFile& file) {
    ASSIGN_OR_RETURN(std::vector<double> row, file.Numbers(kUTurn));
    row.resize(kTurnCells);
    const auto lacks = [&](double from, double to) {
      return file.Error(absl::StrCat("network.dat has no link from ", FormatNumber(from), " to ",
                                     FormatNumber(to)));
    };
    if (Between(row[0], row[1]).empty()) return lacks(row[0], row[1]);
    row[kUTurn] = row[kUTurn] != 0 && !Between(row[1], row[0]).empty() ? row[0] : 0;
    for (const LinkId from : Between(row[0], row[1])) {
      if (std::exchange(spec_.links[from].only_listed_turns, true)) continue;
      for (size_t cell = kLeft; cell < kTurnCells; ++cell) {
        const auto earlier = std::span(row).subspan(kLeft, cell - kLeft);
        if (row[cell] == 0 || std::ranges::count(earlier, row[cell]) > 0) continue;
        if (Between(row[1], row[cell]).empty()) return lacks(row[1], row[cell]);
        for (const LinkId to : Between(row[1], row[cell])) {
          if (!spec_.links[from].open || !spec_.links[to].open) continue;
          spec_.movements.push_back(
              {from, to, LanesOf(from, row[cell] == row[0] ? size_t{kUTurn} : cell)});
        }
      }
    }
    return absl::OkStatus();
  }

  const NetworkOptions& options_;
  Warnings& warnings_;
  NetworkFile network_;
  NetworkSpec& spec_ = network_.spec;
  std::map<double, NodeId> nodes_;
  std::map<double, ZoneId> zones_;
  std::map<std::pair<double, double>, std::vector<LinkId>> links_;
  IdVector<LinkId, Bays> bays_;
  IdMaker ids_;
};

}  // namespace

absl::StatusOr<NetworkFile> ReadDynasmart(const NetworkOptions& options, Warnings& warnings) {
  return DynasmartReader(options, warnings).Read();
}

}  // namespace rollway
