#include "core/formats/sumo/xml.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// Far more than real files have. They end a circle of includes.
constexpr int kDeepestInclude = 8;
constexpr size_t kMaxIncludes = 10'000;

std::optional<double> ParseSumoAmount(std::string_view text) {
  const std::optional<double> number = ParseNumber(text);
  return number >= 0.0 ? number : std::nullopt;
}

std::optional<Seconds> ParseSumoTime(std::string_view text) {
  if (text.find(':') == text.npos) return ParseNumber(text);
  constexpr std::array kUnits = {kDay, kHour, kMinute, 1.0};
  const std::vector<std::string_view> parts = Split(text, ":");
  if (parts.size() != 3 && parts.size() != 4) return std::nullopt;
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
  status_ = ErrorAt(result.offset, "is not well-formed XML: " + Lower(result.description()));
  document_.reset();
}

absl::Status SumoXml::ErrorAt(ptrdiff_t offset, const std::string& cause) const {
  const std::string_view before = std::string_view(text_).substr(0, std::max<ptrdiff_t>(0, offset));
  return InputError(name_, 1 + std::ranges::count(before, '\n'), cause);
}

const SumoXml& SumoXml::FileOf(pugi::xml_node node) const {
  const auto found = std::ranges::find_if(
      included_, [&](const auto& file) { return file->document_ == node.root(); });
  return found == included_.end() ? *this : **found;
}

void SumoXml::Fail(pugi::xml_node node, const std::string& cause) {
  if (!status_.ok()) return;
  const std::string_view id = AttributeOf(node, "id");
  status_ = FileOf(node).ErrorAt(node.offset_debug(),
                                 node.name() + (id.empty() ? "" : ' ' + Quoted(id)) + ": " + cause);
}

std::vector<pugi::xml_node> SumoXml::Children(pugi::xml_node parent) {
  std::vector<pugi::xml_node> nodes;
  AddChildren(parent, 0, nodes);
  return nodes;
}

std::vector<pugi::xml_node> SumoXml::ChildrenInFile(pugi::xml_node node, const char* attribute) {
  std::vector<pugi::xml_node> nodes;
  if (!AttributeOf(node, attribute).empty()) Include(node, attribute, 0, nodes);
  return nodes;
}

void SumoXml::AddChildren(pugi::xml_node parent, int depth, std::vector<pugi::xml_node>& nodes) {
  for (const pugi::xml_node node : parent.children()) {
    if (IsElement(node, "include")) {
      Include(node, "href", depth, nodes);
    } else {
      nodes.push_back(node);
    }
  }
}

// The root of an included file either wraps its elements, as `routes` does, or is one itself.
void SumoXml::Include(pugi::xml_node node, const char* attribute, int depth,
                      std::vector<pugi::xml_node>& nodes) {
  const std::string name = Text(node, attribute);
  if (depth == kDeepestInclude) Fail(node, "the files include each other, or are over 8 deep");
  if (included_.size() == kMaxIncludes) Fail(node, "over 10,000 files are included");
  if (!status_.ok()) return;
  const std::filesystem::path path = std::filesystem::path(FileOf(node).name_).parent_path() / name;
  const SumoXml& file = *included_.emplace_back(std::make_unique<SumoXml>(path));
  status_ = file.status_;
  const pugi::xml_node root = file.root();
  const bool wraps =
      IsElement(root, node.name()) || IsElement(root, node.parent().name()) ||
      (root.attribute("id").empty() && !IsElement(root, "interval") && !IsElement(root, "step"));
  AddChildren(wraps ? root : root.root(), depth + 1, nodes);
}

void SumoXml::Doubt(std::string_view what) {
  auto found = doubts_.find(what);
  if (found == doubts_.end()) found = doubts_.emplace(what, 0).first;
  ++found->second;
}

void SumoXml::ReportDoubts(Warnings& warnings) {
  for (const auto& [what, count] : std::exchange(doubts_, {})) {
    Warn(warnings, name_, 0, absl::StrCat(what, ": ", count));
  }
}

std::string SumoXml::Text(pugi::xml_node node, const char* attribute) {
  const std::string_view text = AttributeOf(node, attribute);
  if (text.empty()) Fail(node, std::string(attribute) + " is missing");
  return std::string(text);
}

double SumoXml::Parse(pugi::xml_node node, const char* attribute, std::optional<double> otherwise,
                      std::optional<double> (*parse)(std::string_view), const char* fault) {
  const std::string_view text = AttributeOf(node, attribute);
  if (text.empty() && otherwise) return *otherwise;
  if (text.empty()) Fail(node, std::string(attribute) + " is missing");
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

bool ListsCars(pugi::xml_node node, const char* attribute) {
  return std::ranges::any_of(Split(AttributeOf(node, attribute), " ,"), [](std::string_view name) {
    return name == "passenger" || name == "all";
  });
}

bool PermitsCars(pugi::xml_node node) {
  return AttributeOf(node, "allow").empty() ? !ListsCars(node, "disallow")
                                            : ListsCars(node, "allow");
}

}  // namespace rollway
