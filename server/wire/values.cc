#include "server/wire/values.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace rollway::wire {
namespace {

// The ranges of Protobuf's types: the years 1 to 9999, and 10,000 years either way.
constexpr int64_t kFirstSecond = -62'135'596'800;
constexpr int64_t kLastSecond = 253'402'300'799;
constexpr int64_t kLongestSpan = 315'576'000'000;
constexpr int32_t kNanosInSecond = 1'000'000'000;

absl::Status Invalid(std::string_view field, std::string_view fault) {
  return absl::InvalidArgumentError(std::string(field).append(" ").append(fault));
}

// A status travels in a header of limited size, so a caller's text is shortened.
std::string Excerpt(std::string_view text) {
  constexpr size_t kLongest = 80;
  size_t size = std::min(text.size(), kLongest);
  while (size > 0 && size < text.size() && (text[size] & 0xC0) == 0x80) --size;
  return absl::StrCat("\"", absl::Utf8SafeCEscape(std::string(text.substr(0, size))),
                      size < text.size() ? "...\"" : "\"");
}

}  // namespace

Timestamp ToTimestamp(absl::Time time) {
  const timespec parts = absl::ToTimespec(std::clamp(time + absl::Nanoseconds(500),
                                                     absl::FromUnixSeconds(kFirstSecond),
                                                     absl::FromUnixSeconds(kLastSecond)));
  Timestamp message;
  message.set_seconds(parts.tv_sec);
  message.set_nanos(static_cast<int32_t>(parts.tv_nsec / 1000 * 1000));
  return message;
}

absl::Time FromTimestamp(const Timestamp& time) {
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

absl::StatusOr<absl::Time> ReadTimestamp(std::string_view field, const Timestamp& time) {
  if (time.seconds() < kFirstSecond || time.seconds() > kLastSecond) {
    return Invalid(field, "lies outside the years 1 to 9999; are its seconds milliseconds?");
  }
  if (time.nanos() < 0 || time.nanos() >= kNanosInSecond) {
    return Invalid(field, "has nanos outside 0 to 999,999,999");
  }
  return FromTimestamp(time);
}

Duration ToDuration(Seconds span) {
  constexpr auto kLongest = static_cast<Seconds>(kLongestSpan);
  const Seconds bounded = std::clamp(span, -kLongest, kLongest);
  const auto seconds = static_cast<int64_t>(bounded);
  const int64_t nanos = std::llround((bounded - static_cast<Seconds>(seconds)) * kNanosInSecond);
  Duration message;
  message.set_seconds(seconds + (nanos / kNanosInSecond));
  message.set_nanos(static_cast<int32_t>(nanos % kNanosInSecond));
  return message;
}

Seconds FromDuration(const Duration& span) {
  return static_cast<Seconds>(span.seconds()) + (static_cast<Seconds>(span.nanos()) / 1e9);
}

absl::StatusOr<Seconds> ReadDuration(std::string_view field, const Duration& span) {
  if (span.seconds() < -kLongestSpan || span.seconds() > kLongestSpan ||
      span.nanos() <= -kNanosInSecond || span.nanos() >= kNanosInSecond) {
    return Invalid(field, "is not a valid duration");
  }
  return FromDuration(span);
}

v1::TimeRange ToRange(const TimeRange& range) {
  v1::TimeRange message;
  *message.mutable_low() = ToDuration(range.low);
  *message.mutable_high() = ToDuration(range.high);
  return message;
}

v1::UserClass ToMessage(std::optional<UserClass> user_class) {
  constexpr PerClass<v1::UserClass> kClasses{
      {v1::USER_CLASS_SO, v1::USER_CLASS_UE, v1::USER_CLASS_BR, v1::USER_CLASS_PS}};
  return user_class ? kClasses[*user_class] : v1::USER_CLASS_UNSPECIFIED;
}

absl::StatusOr<std::optional<UserClass>> ReadUserClass(v1::UserClass user_class) {
  if (user_class == v1::USER_CLASS_UNSPECIFIED) return std::nullopt;
  for (const UserClass known : kUserClasses) {
    if (ToMessage(known) == user_class) return known;
  }
  return Invalid("user_class", absl::StrCat(user_class, " is not a class"));
}

v1::Error ToError(const absl::Status& status) {
  v1::Error error;
  error.set_code(static_cast<uint32_t>(status.code()));
  error.set_message(std::string(status.message()));
  return error;
}

absl::Status FromError(const v1::Error& error) {
  return {static_cast<absl::StatusCode>(error.code()), error.message()};
}

absl::Status CheckLength(std::string_view field, std::string_view text, size_t max_bytes) {
  if (text.size() <= max_bytes) return absl::OkStatus();
  return Invalid(field, absl::StrCat("is longer than ", max_bytes, " bytes"));
}

absl::Status CheckLinkCount(size_t links) {
  if (links <= kMaxLinks) return absl::OkStatus();
  return Invalid("link_ids", absl::StrCat("has more than ", kMaxLinks, " links"));
}

absl::Status CheckWeight(double weight) {
  if (weight > 0 && weight <= 1e9) return absl::OkStatus();
  return Invalid("weight", "must be above 0 and at most 1e9");
}

absl::Status UnknownId(std::string_view field, std::string_view id, std::string_view kind) {
  return Invalid(field, id.empty() ? "is missing" : Excerpt(id).append(" is not a ").append(kind));
}

absl::StatusOr<Page> Page::Open(const std::string& token, size_t items) {
  size_t first = 0;
  if (!token.empty() && (!absl::SimpleAtoi(token, &first) || first >= items)) {
    return UnknownId("page_token", token, "token of this list");
  }
  return Page(first, items);
}

}  // namespace rollway::wire
