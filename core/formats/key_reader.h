#pragma once

#include <cstddef>
#include <filesystem>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/formats/input.h"

namespace rollway {

// What a scenario file or a --set says about one key.
struct Setting {
  enum class Kind : uint8_t { kValue, kList, kTable };

  Kind kind = Kind::kValue;
  std::vector<std::string> items;  // As text, whatever their type; one for a plain value.
  std::string source;              // The file, or the --set.
  size_t line = 0;
  bool overridden = false;
};

// By dotted name. The keys of the second [[incident]] are "incident[1].links" and so on.
using Settings = std::map<std::string, Setting>;

absl::StatusOr<Settings> ReadSettings(const std::filesystem::path& path);
// Applies a --set, as in "horizon.roll=10m".
absl::Status OverrideSetting(const std::string& text, Settings& settings);

// Hands settings to the variables they are for. A key is known once it has been asked for, so one
// call adds a key. An absent or faulty key leaves its variable alone; Finish reports the faults.
class KeyReader {
 public:
  struct Range {
    double least = 0;
    double most = std::numeric_limits<double>::max();
  };

  KeyReader(std::filesystem::path file, Settings settings)
      : file_(std::move(file)), settings_(std::move(settings)) {}

  bool Has(const std::string& key) const { return settings_.contains(key); }
  const Settings& settings() const { return settings_; }
  // What Path has returned so far.
  const std::map<std::string, std::filesystem::path>& paths() const { return paths_; }

  // The prefixes of the keys in each [[name]], as in "incident[0].".
  std::vector<std::string> Entries(const std::string& name);

  std::optional<std::string> Text(const std::string& key);
  std::vector<std::string> List(const std::string& key);  // A plain value is a list of one.
  // Resolved against the scenario file, or empty. It is a fault if it does not exist.
  std::filesystem::path Path(const std::string& key, bool must_exist = true);
  void Number(const std::string& key, double& value, Range range);
  void Integer(const std::string& key, int& value, Range range);
  void Duration(const std::string& key, Seconds& value, Seconds least);
  // The place in `names` of the key's value.
  std::optional<size_t> Choice(const std::string& key, const std::vector<std::string_view>& names);

  // `parse` takes the text and returns an absl::StatusOr.
  template <class T, class Parser>
  void Parse(const std::string& key, T& value, const Parser& parse) {
    const std::optional<std::string> text = Text(key);
    if (!text) return;
    auto parsed = parse(*text);
    if (!parsed.ok()) return Fail(key, std::string(parsed.status().message()));
    value = *std::move(parsed);
  }

  // An error at the key's place, or its table's, that reads "FILE:LINE: KEY fault".
  absl::Status Error(const std::string& key, const std::string& fault) const;
  void Fail(const std::string& key, const std::string& fault) { fault_.Update(Error(key, fault)); }

  // The first key that nobody asked for, or else the first fault.
  absl::Status Finish() const;

 private:
  const Setting* Ask(const std::string& key);
  std::string Nearest(const std::string& name) const;

  std::filesystem::path file_;
  Settings settings_;
  std::set<std::string> known_;  // Without the places of entries.
  std::map<std::string, std::filesystem::path> paths_;
  absl::Status fault_;
};

}  // namespace rollway
