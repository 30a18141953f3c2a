#include <re2/re2.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// Cuts a date and time into parts for Abseil to parse, since each part has forms of its own.
constexpr const char* kDateTimeParts =
    R"((?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]*)?)"
    R"((?:(\d{8})|(\d+|[a-z]+)(?:st|nd|rd|th)?([ ,./-]+)(\d+|[a-z]+)(?:st|nd|rd|th)?[ ,./-]+(\d+)))"
    R"((?:[ ,t_]+((?:\d{6}|\d{4}|\d\d?(?::\d\d)*)(?:[.,]\d+)?(?: *[ap]m)?))"
    R"( *(z|utc|gmt)?(?:([+-])(\d{4}|\d\d?(?::\d\d)?))?)?)";

// By the first of the formats that fits, as if in UTC.
std::optional<absl::Time> ParseAny(const std::string& text,
                                   std::initializer_list<const char*> formats) {
  for (const char* format : formats) {
    if (absl::Time time; absl::ParseTime(format, text, &time, nullptr)) return time;
  }
  return std::nullopt;
}

std::optional<absl::Duration> ParseTimeOfDay(std::string text) {
  if (text.empty()) return absl::ZeroDuration();
  if (text.starts_with("24") && text.find_first_not_of("0:.", 2) == text.npos)
    return absl::Hours(24);
  std::ranges::replace(text, ',', '.');
  const auto time = ParseAny(text, {"%H:%M:%E*S", "%H:%M", "%H%M%E*S", "%H%M", "%H",
                                    "%I:%M:%E*S %p", "%I:%M %p", "%I %p"});
  return time ? std::optional(*time - absl::UnixEpoch()) : std::nullopt;
}

DateTime Written(absl::Time as_utc, std::optional<absl::Duration> offset) {
  const absl::TimeZone::CivilInfo time = absl::UTCTimeZone().At(as_utc);
  return {time.cs, absl::ToDoubleSeconds(time.subsecond),
          offset ? std::optional<int>(absl::ToInt64Seconds(*offset)) : std::nullopt};
}

// Long files of counts are in RFC 3339 or nearly so, which is quicker to parse in one piece.
std::optional<DateTime> ParseIsoForm(std::string_view text) {
  if (text.size() < 16 || text[4] != '-' || (text[10] != 'T' && text[10] != ' ')) return {};
  std::string local(text.substr(0, text.find_first_of("Z+-", 16)));
  const std::string offset(text.substr(local.size()));
  local[10] = 'T';
  const auto time =
      ParseAny(local, {local.size() > 16 ? "%E4Y-%m-%dT%H:%M:%E*S" : "%E4Y-%m-%dT%H:%M"});
  if (time && offset.empty()) return Written(*time, std::nullopt);
  const auto midnight = ParseAny(offset, {"%Ez"});
  if (time && midnight) return Written(*time, absl::UnixEpoch() - *midnight);
  return std::nullopt;
}

}  // namespace

absl::StatusOr<absl::Time> DateTime::In(absl::TimeZone zone) const {
  const absl::TimeZone::TimeInfo info =
      (utc_offset ? absl::FixedTimeZone(*utc_offset) : zone).At(civil);
  if (info.kind == absl::TimeZone::TimeInfo::SKIPPED) {
    return absl::InvalidArgumentError(Quoted(absl::FormatCivilTime(civil)) +
                                      " is skipped when the clocks change in " + zone.name());
  }
  return info.pre + absl::Seconds(fraction);
}

absl::StatusOr<DateTime> ParseDateTime(std::string_view text, DateOrder order) {
  if (const std::optional<DateTime> iso = ParseIsoForm(text)) return *iso;
  const auto fault = [&](const char* cause = " is not a date and time") {
    return absl::InvalidArgumentError(Quoted(text) + cause + "; write it like 2026-03-25 07:00");
  };
  static const RE2 parts(kDateTimeParts);
  const std::string plain = absl::StrReplaceAll(
      Lower(Trim(text)),
      {{"\u00A0", " "}, {"\u202F", " "}, {".m.", "m"}, {"september", "sep"}, {"sept", "sep"}});
  std::string date, first, mark, second, third, clock, utc, sign, offset;  // NOLINT(*-isolate-*)
  if (!RE2::FullMatch(plain, parts, &date, &first, &mark, &second, &third, &clock, &utc, &sign,
                      &offset)) {
    return fault();
  }
  const bool year_first = first.size() == 4 && absl::ascii_isdigit(first[0]);
  const bool short_year = !year_first && third.size() == 2;
  if (date.empty()) date = absl::StrCat(first, "/", second, short_year ? "/20" : "/", third);
  if (mark.starts_with('.')) order = DateOrder::kDayFirst;

  auto day = ParseAny(date, {"%E4Y/%m/%d", "%E4Y%m%d", "%E4Y/%b/%d", "%d/%b/%E4Y", "%b/%d/%E4Y"});
  if (!day) {
    if (order != DateOrder::kMonthFirst) day = ParseAny(date, {"%d/%m/%E4Y"});
    const auto swapped = order == DateOrder::kDayFirst ? day : ParseAny(date, {"%m/%d/%E4Y"});
    if (day && swapped && day != swapped) return fault(" could have the day or the month first");
    if (!day) day = swapped;
  }
  const std::optional<absl::Duration> time = ParseTimeOfDay(clock);
  const std::optional<absl::Duration> shift = ParseTimeOfDay(offset);
  if (!day || !time || !shift || *shift >= absl::Hours(24)) return fault();
  if (utc.empty() && sign.empty()) return Written(*day + *time, std::nullopt);
  return Written(*day + *time, sign == "-" ? -*shift : *shift);
}

Seconds FromFractionOfDay(double days) {
  const Seconds time = (days - std::floor(days) + (days == 1 ? 1 : 0)) * kDay;
  const std::string text = FormatNumber(days);
  const auto decimals =
      static_cast<double>(text.size() - std::min(text.find('.') + 1, text.size()));
  // Fewer than three decimals tell no minutes apart, so they are taken to be exact, as 0.25 is.
  const Seconds doubt = decimals < 3 ? 0 : kDay / 2 / std::pow(10, decimals);
  const auto nearest = [&](Seconds step) { return std::round(time / step) * step; };
  if (nearest(1) == nearest(kMinute)) return nearest(1);
  for (const Seconds step : {5 * kMinute, kMinute, 10.0}) {
    if (std::abs(nearest(step) - time) <= doubt) return nearest(step);
  }
  return nearest(1);
}

std::optional<DateTime> FromSerialDate(double days) {
  constexpr absl::CivilDay kZero(1899, 12, 30);
  if (days < static_cast<double>(absl::CivilDay(1990) - kZero) ||
      days >= static_cast<double>(absl::CivilDay(2100) - kZero)) {
    return std::nullopt;
  }
  return DateTime{absl::CivilSecond(kZero + static_cast<int64_t>(days)) +
                  static_cast<int64_t>(FromFractionOfDay(days))};
}

absl::StatusOr<absl::TimeZone> ParseTimeZone(const std::string& name) {
  // Abseil would open any file that a name leads to, and names come from feeds too.
  const bool plain = !name.empty() && !name.starts_with('/') && !name.starts_with("file:") &&
                     name.find("..") == std::string::npos;
  absl::TimeZone zone;
  if (plain && absl::LoadTimeZone(name, &zone)) return zone;
  return absl::InvalidArgumentError(Quoted(name) +
                                    R"( is not a time zone; write it like "America/Los_Angeles")");
}

absl::StatusOr<absl::Time> ParseTime(std::string_view text, absl::TimeZone zone) {
  ASSIGN_OR_RETURN(const DateTime written, ParseDateTime(text));
  return written.In(zone);
}

}  // namespace rollway
