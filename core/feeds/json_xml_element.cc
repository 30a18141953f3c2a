#include "core/feeds/json_xml_element.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <pugixml.hpp>
#include <utility>

#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

// Builds a tree in document order, within bounds on the stack and the memory that it takes.
class ElementBuilder {
 public:
  static constexpr const char* kTooLarge = "is nested too deeply, or holds over 5 million values";

  bool Open(std::string name, std::string_view text = {}) {
    if (open_.size() > kDeepest || ++values_ > kMaxValues) return false;
    open_.push_back({std::move(name), std::string(Trim(text))});
    return true;
  }

  bool Close() {
    open_[open_.size() - 2].items.push_back(std::move(open_.back()));
    open_.pop_back();
    return true;
  }

  Element Root() {
    return open_.front().items.empty() ? Element() : std::move(open_.front().items[0]);
  }

 private:
  static constexpr size_t kDeepest = 64;
  static constexpr size_t kMaxValues = 5'000'000;

  std::vector<Element> open_{1};
  size_t values_ = 0;
};

struct JsonEvents final : nlohmann::json_sax<nlohmann::json> {
  bool null() override { return !std::exchange(name, {}).empty() || Value(""); }
  bool boolean(bool value) override { return Value(value ? "true" : "false"); }
  bool number_integer(number_integer_t value) override { return Value(std::to_string(value)); }
  bool number_unsigned(number_unsigned_t value) override { return Value(std::to_string(value)); }
  bool number_float(number_float_t /*value*/, const string_t& text) override { return Value(text); }
  bool string(string_t& text) override { return Value(text); }
  bool binary(binary_t& /*bytes*/) override { return false; }
  bool start_object(size_t /*size*/) override { return builder.Open(std::exchange(name, {})); }
  bool end_object() override { return builder.Close(); }
  bool start_array(size_t size) override { return start_object(size); }
  bool end_array() override { return builder.Close(); }
  bool key(string_t& text) override {
    name = Lower(text);
    return true;
  }
  bool parse_error(size_t position, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    fault_at = position;
    return false;
  }

  bool Value(std::string_view text) {
    return builder.Open(std::exchange(name, {}), text) && builder.Close();
  }

  ElementBuilder builder;
  std::string name;
  std::optional<size_t> fault_at;
};

size_t LineAt(std::string_view text, size_t position) {
  return 1 + std::ranges::count(text.substr(0, position), '\n');
}

absl::StatusOr<Element> ParseJsonElement(std::string_view source, std::string_view text) {
  JsonEvents events;
  if (nlohmann::json::sax_parse(text, &events)) return events.builder.Root();
  if (!events.fault_at) return InputError(source, 0, ElementBuilder::kTooLarge);
  return InputError(source, LineAt(text, *events.fault_at - 1),
                    *events.fault_at > text.size() ? "is cut short" : "is not valid JSON or XML");
}

std::string LocalName(std::string_view name) { return Lower(name.substr(name.find(':') + 1)); }

// A character reference can name what UTF-8 cannot hold.
std::string ValidUtf8(const std::string& text) {
  // In text that was UTF-8, only a surrogate or a number past U+10FFFF can be amiss.
  const auto suspect = [](unsigned char byte) { return byte == 0xED || byte >= 0xF4; };
  if (std::ranges::none_of(text, suspect)) return text;
  return nlohmann::json::parse(
      nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace));
}

bool AddElement(const pugi::xml_node& element, ElementBuilder& builder) {
  std::string text;
  for (const pugi::xml_node& child : element.children()) text += child.value();
  if (!builder.Open(LocalName(element.name()), ValidUtf8(text))) return false;
  for (const pugi::xml_attribute& attribute : element.attributes()) {
    const std::string_view name = attribute.name();
    if (name.starts_with("xml")) continue;
    if (!builder.Open(LocalName(name), ValidUtf8(attribute.value()))) return false;
    builder.Close();
  }
  for (const pugi::xml_node& child : element.children()) {
    if (child.type() == pugi::node_element && !AddElement(child, builder)) return false;
  }
  return builder.Close();
}

absl::StatusOr<Element> ParseXmlElement(std::string_view source, std::string_view text) {
  pugi::xml_document document;
  const pugi::xml_parse_result result =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!result) {
    return InputError(source, LineAt(text, result.offset),
                      "is not valid XML: " + Lower(result.description()));
  }
  ElementBuilder builder;
  if (AddElement(document.document_element(), builder)) return builder.Root();
  return InputError(source, 0, ElementBuilder::kTooLarge);
}

}  // namespace

const Element* Element::Find(std::string_view item) const {
  const auto found = std::ranges::find(items, item, &Element::name);
  return found == items.end() ? nullptr : &*found;
}

const Element& Element::operator[](std::string_view item) const {
  static const Element absent;
  const Element* found = Find(item);
  return found == nullptr ? absent : *found;
}

std::vector<const Element*> Element::All(std::string_view item) const {
  std::vector<const Element*> found;
  for (const Element& each : items) {
    if (each.name == item) found.push_back(&each);
  }
  return found;
}

const Element* Element::Descendant(std::string_view item) const {
  for (const Element& each : items) {
    if (const Element* found = each.name == item ? &each : each.Descendant(item)) return found;
  }
  return nullptr;
}

std::vector<std::string> Element::List() const {
  if (!text.empty()) return {text};
  std::vector<std::string> texts;
  texts.reserve(items.size());
  for (const Element& item : items) texts.push_back(item.text);
  return texts;
}

absl::StatusOr<std::optional<double>> Element::Number() const {
  if (empty()) return std::nullopt;
  if (const std::optional<double> number = ParseNumber(text)) return number;
  return absl::InvalidArgumentError(name + " " + Quoted(text) + " is not a number");
}

absl::StatusOr<Element> ParseJsonOrXml(std::string_view source, std::string_view utf8) {
  const std::string_view text = Trim(utf8);
  if (text.empty()) return InputError(source, 0, "is empty");
  if (Lower(text.substr(0, 14)) == "<!doctype html" || Lower(text.substr(0, 5)) == "<html") {
    return InputError(source, 0, "is a web page, not a feed");
  }
  return text.starts_with('<') ? ParseXmlElement(source, utf8) : ParseJsonElement(source, utf8);
}

}  // namespace rollway::feeds
