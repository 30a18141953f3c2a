#pragma once

#include <string_view>

#include "absl/status/statusor.h"
#include "core/feeds/event.h"
#include "core/feeds/json_xml_element.h"

// The parts of ParseFeed.

namespace rollway::feeds {

inline constexpr size_t kLongestId = 160;
inline constexpr size_t kMaxScheduleEntries = 1000;

inline constexpr const char* kOtherVehiclesDoubt =
    "it restricts only some vehicles, such as trucks, which is not modelled";

// It fills in the id and the description even if it fails.
absl::Status ReadWzdxEvent(const Element& feature, const FeedSettings& settings, Event& event);

FeedPage ReadOpen511Feed(const Element& root, const FeedSettings& settings,
                         const Jurisdictions& jurisdictions);
absl::StatusOr<Schedule> ReadOpen511Schedule(const Element& item, absl::TimeZone zone);
// Whether any of the event's times is without an offset.
bool HasLocalTimes(const Element& item);

// The DATEX II model, container or payload that `root` is or wraps; otherwise null.
const Element* FindDatexMessage(const Element& root);
absl::StatusOr<FeedPage> ReadDatexMessage(std::string_view source, const Element& message,
                                          const FeedSettings& settings);

// From GeoJSON, or from an element that holds GML. A MultiPoint is one line of kStops.
absl::StatusOr<Geometry> ReadGeometry(const Element& geometry);

// These leave out a point that repeats the last one.
absl::Status AddPoint(std::string_view longitude, std::string_view latitude,
                      std::vector<Point>& line);
// From a GML list in which each position has `width` numbers.
absl::Status AddPositions(std::string_view list, size_t width, bool longitude_first,
                          std::vector<Point>& line);

// A local time that the clocks skip is the moment at which they change. Errors name `field`.
absl::StatusOr<absl::Time> ReadEventTime(std::string_view field, std::string_view text,
                                         absl::TimeZone zone);

// Nothing if it is absent or is no time.
std::optional<absl::Time> ReadTimestamp(const Element& value, absl::TimeZone zone);

struct WrittenHours {
  Hours hours;
  std::optional<int> utc_offset;  // In seconds.
};
// From two times of day. 23:59 is midnight.
absl::StatusOr<WrittenHours> ReadHours(std::string_view start, std::string_view end);

// Whether nobody has named the feed's time zone.
bool IsZoneAssumed(const FeedSettings& settings);

absl::StatusOr<std::optional<int>> ReadLaneCount(const Element& value);

// The target of an Open511 link, in XML or JSON. Empty if there is none.
std::string LinkOf(const Element& owner, const std::string& relation);

// Nothing if it is absent, or is a placeholder such as 0 or 999.
absl::StatusOr<std::optional<MetresPerSecond>> ReadSpeedLimit(const Element& value,
                                                              MetresPerSecond unit);

// In lower case and with hyphens, so that "ALL_LANES_OPEN" and "all lanes open" read the same.
std::string Token(const Element& value);

}  // namespace rollway::feeds
