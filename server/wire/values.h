#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/guidance/time_ranges.h"
#include "google/protobuf/duration.pb.h"
#include "google/protobuf/timestamp.pb.h"
#include "rollway/v1/types.pb.h"
#include "server/wire/limits.h"

// Single values of the API, to and from the model's. Readers fail with InvalidArgument, in a
// message that starts with `field`.
namespace rollway::wire {

using google::protobuf::Duration;
using google::protobuf::Timestamp;

inline constexpr double kKphInMps = 3.6;

// To the microsecond.
Timestamp ToTimestamp(absl::Time time);
absl::Time FromTimestamp(const Timestamp& time);
absl::StatusOr<absl::Time> ReadTimestamp(std::string_view field, const Timestamp& time);

Duration ToDuration(Seconds span);
Seconds FromDuration(const Duration& span);
absl::StatusOr<Seconds> ReadDuration(std::string_view field, const Duration& span);

v1::TimeRange ToRange(const TimeRange& range);

v1::UserClass ToMessage(std::optional<UserClass> user_class);
// Nothing for USER_CLASS_UNSPECIFIED.
absl::StatusOr<std::optional<UserClass>> ReadUserClass(v1::UserClass user_class);

v1::Error ToError(const absl::Status& status);
absl::Status FromError(const v1::Error& error);

absl::Status CheckLength(std::string_view field, std::string_view text, size_t max_bytes);
// For the `link_ids` of one path or incident.
absl::Status CheckLinkCount(size_t links);
// Whether a gateway may have this weight.
absl::Status CheckWeight(double weight);

// Reads `origin "x" is not a zone`, or `origin is missing` for an empty id.
absl::Status UnknownId(std::string_view field, std::string_view id, std::string_view kind);

// Cuts a long list of items into responses that fit gRPC's default message limit.
class Page {
 public:
  static absl::StatusOr<Page> Open(const std::string& token, size_t items);

  // Calls `add(index)`, which returns the message that it added, until the page is full. Returns
  // the next page's token.
  template <class Add>
  std::string Fill(const Add& add) const {
    size_t next = first_;
    for (size_t bytes = 0; next < items_ && bytes < kBytes; ++next) {
      bytes += add(next)->ByteSizeLong() + kFramingBytes;
    }
    return next < items_ ? std::to_string(next) : "";
  }

 private:
  static constexpr size_t kBytes = 3'000'000;
  static constexpr size_t kFramingBytes = 3;

  Page(size_t first, size_t items) : first_(first), items_(items) {}

  size_t first_;
  size_t items_;
};

}  // namespace rollway::wire
