#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/feeds/lane_impact.h"
#include "core/feeds/schedule.h"
#include "core/formats/feed_settings.h"
#include "core/formats/spot_matching.h"
#include "core/network/network_spec.h"

namespace rollway::feeds {

// Where an event is, in longitudes and latitudes.
struct Geometry {
  enum class Kind : uint8_t {
    kLines,  // Each follows the road. One of a single point is a spot on it.
    kStops,  // Points that the road passes, with nothing said of the way between them.
    kArea,
    kCodes,  // References to a table or a map that Rollway does not have.
  };

  Kind kind = Kind::kLines;
  std::vector<std::vector<Point>> lines;
  bool ordered = false;  // The format asks for points in the order of travel.
  // The last milepost less the first, in metres, where the feed gives both.
  std::optional<Metres> milepost_rise;
  std::optional<double> bearing;  // Of the traffic at a spot, in degrees.
  std::string codes;              // What kind they are, as in "ALERT-C codes".

  bool operator==(const Geometry&) const = default;
};

enum class Carriageway : uint8_t {
  kUnstated,
  kMain,
  kExit,
  kEntry,
  kSlipRoad,  // An exit or an entry.
  kSide,      // A connecting, parallel or service road.
};

// One road and direction of an event.
struct EventRoad {
  std::string name;
  Direction direction;
  Impact impact;
  Carriageway carriageway = Carriageway::kUnstated;
  bool opposite = false;  // It is the other side from the one that direction and geometry give.

  bool operator==(const EventRoad&) const = default;
};

// A geometry, and the roads on it that an event affects.
struct Site {
  Geometry geometry;
  std::vector<EventRoad> roads;

  bool operator==(const Site&) const = default;
};

// A feed's event, whatever its format. In DATEX II it is a situation record.
struct Event {
  std::string id;
  std::string description;
  std::string situation;  // The id of the DATEX II situation that holds it.
  std::optional<double> version;
  std::optional<absl::Time> updated;
  bool withdrawn = false;  // Cancelled, completed or archived.
  std::string fault;       // Why it cannot be read. If set, only the fields above hold.
  std::string note;        // Why it is withdrawn or has no effect, where that needs saying.
  // What it says that is not honoured, or is assumed. They hold none of the event's own text, so
  // that they can be counted.
  std::set<std::string> doubts;
  std::vector<Site> sites;
  Schedule schedule;

  // Whether it is known to be a later version than `other`.
  bool Supersedes(const Event& other) const;

  bool operator==(const Event&) const = default;
};

// What a message says of the events that it does not hold.
struct Coverage {
  bool whole = true;                 // They have all ended. Otherwise it is an update.
  std::set<std::string> situations;  // In an update, those of these situations have ended.
};

struct FeedPage {
  std::string publisher;  // May be empty.
  std::optional<absl::Time> published;
  std::vector<Event> events;
  Coverage coverage;
  std::string next_url;  // As written, and empty on the last page.
  // The URLs, as written, of the jurisdictions whose defaults its events lacked.
  std::set<std::string> unknown_jurisdictions;
  size_t size = 0;  // In bytes, unpacked.
};

// The defaults of an Open511 publisher.
struct Jurisdiction {
  std::optional<absl::TimeZone> zone;
  MetresPerSecond speed_unit = 0;
};
using Jurisdictions = std::map<std::string, Jurisdiction>;  // By id, and by URL.

// Reads WZDx, CWZ, Open511 in JSON or XML, or DATEX II in XML. The bytes may be gzipped. A faulty
// event does not fail the page. `source` names the bytes in errors.
absl::StatusOr<FeedPage> ParseFeed(std::string_view source, std::string_view bytes,
                                   const FeedSettings& settings,
                                   const Jurisdictions& jurisdictions = {});

// Adds those that the page at `url` describes, if it can be read.
void AddJurisdictions(const std::string& url, std::string_view bytes, Jurisdictions& jurisdictions);

// Leaves one of each event that the pages repeat: the latest. Different events that share an id
// all stay, the later ones as ID~2, ID~3, if they are equally new or for different directions.
std::vector<Event> Distinct(std::vector<Event> events);

}  // namespace rollway::feeds
