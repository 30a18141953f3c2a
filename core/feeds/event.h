#pragma once

#include <cstdint>
#include <optional>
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
  };

  Kind kind = Kind::kLines;
  std::vector<std::vector<Point>> lines;
  bool ordered = false;  // The format asks for points in the order of travel.
  // The last milepost less the first, in metres, where the feed gives both.
  std::optional<Metres> milepost_rise;

  bool operator==(const Geometry&) const = default;
};

// One road and direction of an event.
struct EventRoad {
  std::string name;
  Direction direction;
  Impact impact;

  bool operator==(const EventRoad&) const = default;
};

// A feed's event, whatever its format.
struct Event {
  std::string id;
  std::string description;
  std::optional<absl::Time> updated;
  bool withdrawn = false;  // Cancelled, completed or archived.
  std::string fault;       // Why it cannot be read. If set, only its id and description hold.
  std::string note;        // What an operator should know about how it was read.
  Geometry geometry;
  std::vector<EventRoad> roads;
  Schedule schedule;

  bool operator==(const Event&) const = default;
};

struct FeedPage {
  std::string publisher;  // May be empty.
  std::vector<Event> events;
  std::string next_url;  // As written, and empty on the last page.
};

// Reads WZDx, or Open511 in JSON or XML, in any encoding. A faulty event does not fail the page.
// `source` names the bytes in errors.
absl::StatusOr<FeedPage> ParseFeed(std::string_view source, std::string_view bytes,
                                   const FeedSettings& settings);

// Leaves one of each event that the pages repeat: the latest. Different events that share an id
// all stay, the later ones as ID~2, ID~3, if they are equally new or for different directions.
std::vector<Event> Distinct(std::vector<Event> events);

}  // namespace rollway::feeds
