#include <toml++/toml.h>

#include <array>
#include <charconv>
#include <sstream>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/key_reader.h"

namespace rollway {
namespace {

std::string AsText(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* integer = node.as_integer()) return std::to_string(integer->get());
  if (const auto* number = node.as_floating_point()) {
    std::array<char, 32> text;
    return {text.begin(), std::to_chars(text.begin(), text.end(), number->get()).ptr};
  }
  std::ostringstream text;
  text << toml::toml_formatter(node);
  return text.str();
}

// `origin` gives the source of all that is added.
void Flatten(const std::string& key, const toml::node& node, const Setting& origin,
             Settings& settings) {
  Setting setting = origin;
  if (!origin.overridden) setting.line = node.source().begin.line;
  if (const toml::table* table = node.as_table()) {
    setting.kind = Setting::Kind::kTable;
    for (const auto& [name, child] : *table) {
      Flatten((key.empty() ? "" : key + ".") + std::string(name.str()), child, origin, settings);
    }
  } else if (const toml::array* array = node.as_array()) {
    setting.kind = Setting::Kind::kList;
    for (size_t i = 0; i < array->size(); ++i) {
      const toml::node& item = (*array)[i];
      if (item.is_table()) Flatten(key + '[' + std::to_string(i) + ']', item, origin, settings);
      if (!item.is_table()) setting.items.push_back(AsText(item));
    }
    if (array->is_array_of_tables()) return;
  } else {
    setting.items = {AsText(node)};
  }
  if (!key.empty()) settings[key] = std::move(setting);
}

// Turns "incident.crash.end" into the key of the [[incident]] whose id is "crash", which it adds
// if there is none. A [[day]] goes by its type.
std::string EntryKey(const std::string& key, const Setting& origin, Settings& settings) {
  const size_t first = key.find('.');
  const size_t last = key.rfind('.');
  if (first == last || !(key.starts_with("incident.") || key.starts_with("day."))) return key;
  const char* id_key = key.starts_with("day.") ? ".type" : ".id";
  const std::vector<std::string> id = {key.substr(first + 1, last - first - 1)};
  for (size_t i = 0;; ++i) {
    const std::string entry = key.substr(0, first) + '[' + std::to_string(i) + ']';
    if (settings.try_emplace(entry, origin).second) {
      settings[entry].kind = Setting::Kind::kTable;
      (settings[entry + id_key] = origin).items = id;
    }
    const auto found = settings.find(entry + id_key);
    if (found != settings.end() && found->second.items == id) return entry + key.substr(last);
  }
}

std::string Explain(std::string_view fault) {
  std::string text(fault);
  if (fault.find("escape sequence") != fault.npos) {
    return text + "; write paths with /, and save the file as UTF-8";
  }
  for (const char* sign : {"parsing value", "integer", "floating-point", "boolean", "or NaN",
                           "expected a comment or whitespace"}) {
    if (fault.find(sign) == fault.npos) continue;
    return text + "; text and durations need straight quotation marks, and decimals a point";
  }
  return text;
}

// The parser limits how deep values nest, but would run out of stack on a key of countless parts.
absl::Status CheckKeyDepth(const std::string& file, std::string_view text) {
  constexpr int kMaxParts = 100;
  for (size_t number = 1; !text.empty(); ++number) {
    int parts = 1;
    char quote = 0;
    bool escaped = false;
    for (const char c : TakeLine(text)) {
      if (quote != 0) {
        if (c == quote && !escaped) quote = 0;
        escaped = quote == '"' && c == '\\' && !escaped;
        continue;
      }
      if (c == '#') break;
      if (c == '"' || c == '\'') quote = c;
      if (c == ',') parts = 1;
      if (c == '.' && ++parts > kMaxParts) {
        return InputError(file, number, "a key is nested more than 100 deep");
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status OverrideSetting(const std::string& text, Settings& settings) {
  Setting origin{.source = "--set " + text, .overridden = true};
  const size_t equals = text.find('=');
  if (equals == std::string::npos || Trim(text.substr(0, equals)).empty()) {
    return InputError(origin.source, 0, "write KEY=VALUE, as in horizon.roll=10m");
  }
  const std::string key = EntryKey(std::string(Trim(text.substr(0, equals))), origin, settings);
  const std::string value(Trim(text.substr(equals + 1)));
  std::erase_if(settings, [&](const auto& entry) {
    return entry.first.starts_with(key + '.') || entry.first.starts_with(key + '[');
  });
  if (value.find_first_of("[{\"'") != 0) {
    origin.items = {value};
    settings[key] = origin;
    return absl::OkStatus();
  }
  try {
    settings.erase(key);
    Flatten(key, *toml::parse("value = " + value).get("value"), origin, settings);
  } catch (const toml::parse_error& error) {
    return InputError(origin.source, 0, error.description());
  }
  return absl::OkStatus();
}

absl::StatusOr<Settings> ReadSettings(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  RETURN_IF_ERROR(CheckKeyDepth(path.string(), text));
  Settings settings;
  try {
    Flatten("", toml::parse(text), {.source = path.string()}, settings);
  } catch (const toml::parse_error& error) {
    return InputError(path.string(), error.source().begin.line, Explain(error.description()));
  }
  return settings;
}

}  // namespace rollway
