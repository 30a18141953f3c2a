#include "core/formats/detectors_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <unordered_map>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"
#include "core/formats/spot_matching.h"
#include "core/formats/total_rows.h"
#include "core/network/link_ids.h"

namespace rollway {
namespace {

// A detector's position is often that of its cabinet, beside the road.
constexpr Metres kDetectorReach = 50;
constexpr Metres kSetbackRounding = 1;

// "N", "NB", "north-east" or "Eastbound", in degrees.
std::optional<double> ParseCompassWord(std::string_view text) {
  constexpr std::array<std::string_view, 8> kPoints = {"n", "ne", "e", "se", "s", "sw", "w", "nw"};
  std::string word = absl::StrReplaceAll(Lower(text), {{"north", "n"},
                                                       {"east", "e"},
                                                       {"south", "s"},
                                                       {"west", "w"},
                                                       {"bound", ""},
                                                       {" ", ""},
                                                       {"-", ""},
                                                       {"/", ""}});
  if (word.ends_with('b')) word.pop_back();
  const auto point = std::ranges::find(kPoints, word) - kPoints.begin();
  return point < std::ssize(kPoints) ? std::optional(45.0 * point) : std::nullopt;
}

class DetectorPlacer {
 public:
  DetectorPlacer(const Table& table, const Network& network)
      : network_(network),
        link_(table.Find(SiteColumnNames().link)),
        setback_(table.Find(SiteColumnNames().setback)),
        longitude_(table.Find({"longitude", "lon", "lng", "long", "x_coord", "x"})),
        latitude_(table.Find({"latitude", "lat", "y_coord", "y"})),
        heading_(table.Find({"heading", "bearing", "direction", "dir"})),
        problem_(table.Find({"problem"})) {}

  bool HasColumns() const { return link_ || (longitude_ && latitude_); }

  // Gives the site its link and setback, or its problem.
  absl::Status Place(const Row& row, DetectorSite& site) {
    const bool positioned = !row.Blank(longitude_) && !row.Blank(latitude_);
    if (!row.Text(link_).empty() && !(positioned && row.Blank(link_))) return ByLink(row, site);
    if (positioned) return ByPosition(row, site);
    site.problem =
        row.Blank(problem_) ? "it has neither a link nor a position" : row.Text(problem_);
    std::ranges::replace_if(site.problem, absl::ascii_iscntrl, ' ');
    return absl::OkStatus();
  }

 private:
  absl::Status ByLink(const Row& row, DetectorSite& site) const {
    ASSIGN_OR_RETURN(Metres setback, row.Amount(setback_, 0));
    LinkId id = FindLinkAt(network_, row.Text(link_), setback);
    if (!id.valid()) id = FindLinkAt(network_, row.Id(link_), setback);
    const std::string name = "link " + Quoted(row.Id(link_));
    if (!id.valid()) {
      site.problem = name + " is not in the network" + FormerIdAdvice(network_, row.Id(link_));
    } else if (const Link& link = network_.links()[id]; !link.open) {
      site.problem = name + " is closed to cars";
    } else if (setback > link.length + kSetbackRounding) {
      site.problem = absl::StrFormat("its setback of %g m is more than the %.0f m of %s", setback,
                                     link.length, name);
    } else {
      site.link = id;
      site.setback = std::min(setback, link.length);
    }
    return absl::OkStatus();
  }

  absl::Status ReadHeading(const Row& row, Spot& spot) const {
    if (row.Blank(heading_)) return absl::OkStatus();
    if (const std::optional<double> signed_as = ParseCompassWord(row.Text(heading_))) {
      spot.direction = {Direction::Kind::kCompass, *signed_as};
      spot.spread = kSignedSpread;
      return absl::OkStatus();
    }
    const absl::StatusOr<double> degrees = row.Number(heading_);
    if (!degrees.ok() || std::abs(*degrees) > 360) {
      return row.Error(heading_, "is neither degrees from north nor a direction such as N or EB");
    }
    spot.direction = {Direction::Kind::kCompass, *degrees};
    return absl::OkStatus();
  }

  absl::Status ByPosition(const Row& row, DetectorSite& site) {
    Spot spot;
    ASSIGN_OR_RETURN(spot.point.x, row.Number(longitude_));
    ASSIGN_OR_RETURN(spot.point.y, row.Number(latitude_));
    RETURN_IF_ERROR(ReadHeading(row, spot));
    if (!network_.spec().geographic) {
      site.problem = "the network has no known place on Earth; set network.crs, or give a link_id";
      return absl::OkStatus();
    }
    if (std::abs(spot.point.x) > 180 || std::abs(spot.point.y) > 90) {
      site.problem = "its position is no longitude and latitude; they may be swapped or projected";
      return absl::OkStatus();
    }
    if (!roads_) roads_.emplace(network_);
    const absl::StatusOr<std::vector<LinkId>> links = MatchSpot(*roads_, spot, kDetectorReach);
    if (!links.ok()) {
      site.problem = std::string(links.status().message());
      if (std::abs(spot.point.x) <= 90 && roads_->Near(spot.point, kDetectorReach).empty() &&
          !roads_->Near({spot.point.y, spot.point.x}, kDetectorReach).empty()) {
        site.problem += "; its longitude and latitude seem to be swapped";
      }
      return absl::OkStatus();
    }
    site.link = links->front();
    const std::vector<Snap> near = roads_->Near(spot.point, kDetectorReach);
    const Metres along = std::ranges::find(near, site.link, &Snap::link)->along;
    const Metres length = network_.links()[site.link].length;
    const Metres setback = length * (1 - (along / roads_->Length(site.link)));
    site.setback = std::clamp(std::round(setback), 0.0, std::floor(length));
    return absl::OkStatus();
  }

  const Network& network_;
  std::optional<RoadIndex> roads_;
  Column link_, setback_, longitude_, latitude_, heading_, problem_;
};

}  // namespace

absl::StatusOr<std::optional<int>> ReadLaneNumber(const Row& row, Column column) {
  if (row.Blank(column)) return std::nullopt;
  std::string_view text = row.Id(column);
  if (absl::ascii_isalpha(text[0])) {
    if (NamesTotal(text)) return std::nullopt;
    text.remove_prefix(text.find_last_not_of("0123456789") + 1);
  }
  const std::optional<double> lane = ParseNumber(text);
  if (!lane || *lane != std::floor(*lane) || std::abs(*lane) > INT32_MAX) {
    return row.Error(column, "is not a lane's number");
  }
  return static_cast<int>(*lane);
}

absl::StatusOr<std::vector<DetectorSite>> ReadDetectors(const std::filesystem::path& path,
                                                        const Network& network) {
  SiteColumnNames names;
  names.detector.emplace_back("id");
  ASSIGN_OR_RETURN(const Table table, Table::Read(path, {names.detector}));
  const Column id = table.Find(names.detector);
  const Column lane = table.Find(names.lane);
  DetectorPlacer placer(table, network);
  if (!placer.HasColumns()) {
    return InputError(table.file(), table.header_line(),
                      "the header has neither link_id nor longitude and latitude");
  }
  std::vector<DetectorSite> sites;
  std::unordered_map<std::string, std::pair<size_t, size_t>> known;  // The site, and its line.
  for (const Row row : table.rows()) {
    DetectorSite site{.id = std::string(row.Id(id))};
    if (site.id.empty()) return row.Error(id, "");
    ASSIGN_OR_RETURN(site.lane, ReadLaneNumber(row, lane));
    RETURN_IF_ERROR(placer.Place(row, site));
    const auto [entry, added] = known.try_emplace(site.id, sites.size(), row.line());
    if (added) {
      sites.push_back(std::move(site));
      continue;
    }
    DetectorSite& first = sites[entry->second.first];
    if (first.link != site.link || (first.lane == site.lane && first.setback != site.setback)) {
      return row.Error(id, absl::StrCat("is in another place on line ", entry->second.second));
    }
    // A station that is listed once for each of its lanes covers them all.
    if (first.lane != site.lane) first.lane.reset();
  }
  return sites;
}

CsvText FormatDetectors(const Scenario& scenario) {
  CsvText table("detector_id,link_id,setback_m,lane,problem");
  for (const DetectorSite& site : scenario.detectors) {
    const bool placed = site.link.valid();
    table.Add({{"detector_id", site.id},
               {"link_id", placed ? scenario.network->links()[site.link].id : ""},
               {"setback_m", placed ? FormatNumber(site.setback) : ""},
               {"lane", site.lane ? absl::StrCat(*site.lane) : ""},
               {"problem", site.problem}});
  }
  return table;
}

}  // namespace rollway
