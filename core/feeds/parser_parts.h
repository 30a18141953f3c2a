#pragma once

#include <string_view>

#include "absl/status/statusor.h"
#include "core/feeds/event.h"
#include "core/feeds/json_xml_element.h"

// The parts of ParseFeed.

namespace rollway::feeds {

// These fill in the id and the description even if they fail.
absl::Status ReadWzdxEvent(const Element& feature, const FeedSettings& settings, Event& event);
absl::Status ReadOpen511Event(const Element& item, const FeedSettings& settings, Event& event);

absl::StatusOr<Schedule> ReadOpen511Schedule(const Element& item, absl::TimeZone zone);

// From GeoJSON, or from an element that holds GML. A MultiPoint is one line of kStops.
absl::StatusOr<Geometry> ReadGeometry(const Element& geometry);

// A local time that the clocks skip is the moment at which they change. Errors name `field`.
absl::StatusOr<absl::Time> ReadEventTime(std::string_view field, std::string_view text,
                                         absl::TimeZone zone);

// Nothing if it is absent, or is a placeholder such as 0 or 999.
absl::StatusOr<std::optional<MetresPerSecond>> ReadSpeedLimit(const Element& value,
                                                              MetresPerSecond unit);

// In lower case and with hyphens, so that "ALL_LANES_OPEN" and "all lanes open" read the same.
std::string Token(const Element& value);

}  // namespace rollway::feeds
