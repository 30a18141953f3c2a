#include "core/formats/sumo/xml.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/formats/values.h"

namespace rollway {
namespace {

std::optional<double> ParseSumoAmount(std::string_view text) {
  const std::optional<double> number = ParseNumber(text);
  return number >= 0.0 ? number : std::nullopt;
}

std::optional<Seconds> ParseSumoTime(std::string_view text) {
  constexpr std::array kUnits = {kDay, kHour, kMinute, 1.0};
  const std::vector<std::string_view> parts = Split(text, ":");
  if (parts.size() != 1 && parts.size() != 3 && parts.size() != 4) return std::nullopt;
  Seconds time = 0;
  for (size_t i = 0; i < parts.size(); ++i) {
    const std::optional<double> number = ParseNumber(parts[i]);
    if (!number) return std::nullopt;
    time += std::abs(*number) * kUnits[kUnits.size() - parts.size() + i];
  }
  return text.starts_with('-') ? -time : time;
}

}  // namespace

SumoXml::SumoXml(const std::filesystem::path& path) : name_(path.string()) {
  absl::StatusOr<std::string> text = ReadText(path);
  status_ = text.status();
  if (!text.ok()) return;
  text_ = *std::move(text);
  const pugi::xml_parse_result result =
      document_.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
  if (result) return;
  FailAt(result.offset, "is not well-formed XML: " + Lower(result.description()));
  document_.reset();
}

void SumoXml::FailAt(ptrdiff_t offset, const std::string& cause) {
  if (!status_.ok()) return;
  const std::string_view before = std::string_view(text_).substr(0, std::max<ptrdiff_t>(0, offset));
  status_ = InputError(name_, 1 + std::ranges::count(before, '\n'), cause);
}

void SumoXml::Fail(pugi::xml_node node, const std::string& cause) {
  const std::string_view id = AttributeOf(node, "id");
  FailAt(node.offset_debug(), node.name() + (id.empty() ? "" : ' ' + Quoted(id)) + ": " + cause);
}

std::string SumoXml::Text(pugi::xml_node node, const char* attribute) {
  const std::string_view text = AttributeOf(node, attribute);
  if (text.empty()) Fail(node, std::string(attribute) + " is missing");
  return std::string(text);
}

double SumoXml::Parse(pugi::xml_node node, const char* attribute, std::optional<double> otherwise,
                      std::optional<double> (*parse)(std::string_view), const char* fault) {
  if (otherwise && AttributeOf(node, attribute).empty()) return *otherwise;
  const std::string text = Text(node, attribute);
  const std::optional<double> value = parse(Trim(text));
  if (!value) Fail(node, attribute + (' ' + Quoted(text)) + fault);
  return value.value_or(1);
}

double SumoXml::Number(pugi::xml_node node, const char* attribute,
                       std::optional<double> otherwise) {
  return Parse(node, attribute, otherwise, ParseNumber, " is not a number");
}

double SumoXml::Amount(pugi::xml_node node, const char* attribute,
                       std::optional<double> otherwise) {
  return Parse(node, attribute, otherwise, ParseSumoAmount, " is not a number of zero or more");
}

Seconds SumoXml::Time(pugi::xml_node node, const char* attribute,
                      std::optional<Seconds> otherwise) {
  return Parse(node, attribute, otherwise, ParseSumoTime, " is not a time");
}

}  // namespace rollway
