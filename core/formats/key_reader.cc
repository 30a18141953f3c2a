#include "core/formats/key_reader.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

// "incident[1].end" is "incident.end" to a user.
std::string KeyName(std::string key) {
  const size_t open = key.find('[');
  const size_t close = key.find(']', open);
  return close == std::string::npos ? key : key.erase(open, close - open + 1);
}

std::string_view LastPart(std::string_view key) { return key.substr(key.rfind('.') + 1); }

// Levenshtein's distance. Abseil has one only as an internal function of later releases, and Boost
// and ICU have none.
size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t change = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({change, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

bool Exists(const std::filesystem::path& path) {
  std::error_code error;
  return std::filesystem::exists(path, error);
}

}  // namespace

const Setting* KeyReader::Ask(const std::string& key) {
  known_.insert(KeyName(key));
  const auto found = settings_.find(key);
  return found == settings_.end() ? nullptr : &found->second;
}

std::vector<std::string> KeyReader::Entries(const std::string& name) {
  const Setting* plain = Ask(name);
  const auto dotted = settings_.lower_bound(name + '.');
  if (plain != nullptr && (plain->kind != Setting::Kind::kList || !plain->items.empty())) {
    Fail(name, "is a list of tables; head each with [[" + name + "]]");
  } else if (dotted != settings_.end() && dotted->first.starts_with(name + '.')) {
    Fail(dotted->first, "does not say which " + name + "; with --set, write " + name + ".ID." +
                            std::string(LastPart(dotted->first)));
  }
  std::vector<std::string> prefixes;
  while (Has(absl::StrCat(name, "[", prefixes.size(), "]"))) {
    prefixes.push_back(absl::StrCat(name, "[", prefixes.size(), "]."));
  }
  return prefixes;
}

std::optional<std::string> KeyReader::Text(const std::string& key) {
  const Setting* setting = Ask(key);
  if (setting == nullptr) return std::nullopt;
  if (setting->kind == Setting::Kind::kValue) return setting->items.front();
  Fail(key, "must be a single value");
  return std::nullopt;
}

std::vector<std::string> KeyReader::List(const std::string& key) {
  const Setting* setting = Ask(key);
  if (setting == nullptr) return {};
  if (setting->kind == Setting::Kind::kTable) Fail(key, "must be a list");
  return setting->items;
}

std::filesystem::path KeyReader::Path(const std::string& key, bool must_exist) {
  std::string text = Text(key).value_or("");
  if (text.empty()) return {};
  if (!Exists(file_.parent_path() / text)) std::ranges::replace(text, '\\', '/');
  std::filesystem::path path = file_.parent_path() / text;
  if (!Exists(path) && settings_.at(key).overridden && Exists(text)) path = text;
  if (must_exist && !Exists(path)) Fail(key, "names " + path.string() + ", which does not exist");
  return paths_[key] = path;
}

void KeyReader::Number(const std::string& key, double& value, Range range) {
  const std::optional<std::string> text = Text(key);
  if (!text) return;
  const std::optional<double> number = ParseNumber(Trim(*text));
  if (!number) {
    Fail(key, Quoted(*text) + " is not a number");
  } else if (*number >= range.least && *number <= range.most) {
    value = *number;
  } else if (range.most == Range().most) {
    Fail(key, absl::StrCat("is ", *text, " but must be at least ", range.least));
  } else {
    Fail(key, absl::StrCat("is ", *text, " but must be from ", range.least, " to ", range.most));
  }
}

void KeyReader::Integer(const std::string& key, int& value, Range range) {
  double number = value;
  Number(key, number, range);
  if (number != std::floor(number)) Fail(key, "must be a whole number");
  value = static_cast<int>(number);
}

void KeyReader::Duration(const std::string& key, Seconds& value, Seconds least) {
  Seconds duration = value;
  Parse(key, duration, ParseDuration);
  if (duration < least) return Fail(key, "must be at least " + FormatDuration(least));
  value = duration;
}

std::optional<size_t> KeyReader::Choice(const std::string& key,
                                        const std::vector<std::string_view>& names) {
  const std::optional<std::string> text = Text(key);
  if (!text) return std::nullopt;
  std::string all;
  for (size_t i = 0; i < names.size(); ++i) {
    if (names[i] == Lower(Trim(*text))) return i;
    all.append(i == 0 ? "" : ", ").append(names[i]);
  }
  Fail(key, Quoted(*text) + " is not one of " + all);
  return std::nullopt;
}

absl::Status KeyReader::Error(const std::string& key, const std::string& fault) const {
  auto found = settings_.find(key);
  if (found == settings_.end()) found = settings_.find(key.substr(0, key.rfind('.')));
  const std::string cause = KeyName(key) + " " + fault;
  if (found == settings_.end()) return InputError(file_.string(), 0, cause);
  return InputError(found->second.source, found->second.line, cause);
}

// The known key to suggest. The right name in the wrong table counts as near, and so does a name
// with a part left out.
std::string KeyReader::Nearest(const std::string& name) const {
  const std::string lower = Lower(name);
  const std::string_view last = LastPart(lower);
  const std::string heading = lower.substr(0, lower.size() - last.size());
  return std::ranges::min(known_, {}, [&](const std::string& known) {
    const std::string_view known_last = LastPart(known);
    const bool part = known.starts_with(heading) && last.size() > 2 &&
                      (known_last.find(last) != known.npos || last.starts_with(known_last));
    const size_t whole = EditDistance(lower, known);
    const size_t moved = 2 + (2 * EditDistance(last, known_last));
    return std::pair(std::min({whole, moved, part ? 2 : whole}), whole);
  });
}

absl::Status KeyReader::Finish() const {
  // Keys come before their headings, whose names say less about what was meant.
  for (const bool headings : {false, true}) {
    for (const auto& [key, setting] : settings_) {
      const std::string name = KeyName(key);
      if ((setting.kind == Setting::Kind::kTable) != headings) continue;
      const auto next = known_.lower_bound(name + '.');
      const bool heads = next != known_.end() && next->starts_with(name + '.');
      if (name != key && !known_.contains(key.substr(0, key.find('['))) && heads) {
        return Error(key, "is a single table; head it with [" + name + "]");
      }
      if (known_.contains(name) || (headings && heads)) continue;
      return InputError(setting.source, setting.line,
                        "unknown key " + Quoted(name) + "; did you mean " + Nearest(name) + "?");
    }
  }
  return fault_;
}

}  // namespace rollway
