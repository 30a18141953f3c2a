#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "core/formats/scenario.h"

namespace rollway {

// A table that is being written. Cells are given by their column's name, and others stay empty.
class CsvText {
 public:
  using Cells = std::initializer_list<std::pair<std::string_view, std::string>>;

  // `header` must outlive it.
  explicit CsvText(std::string_view header);

  void Add(Cells cells);
  size_t rows() const { return rows_; }
  const std::string& text() const { return text_; }

 private:
  std::vector<std::string_view> columns_;
  std::string text_;
  size_t rows_ = 0;
};

inline constexpr double kTopGmnsKph = 200;  // The schemas allow no more.

// "left", "thru" and so on.
const char* GmnsTypeOf(const NetworkSpec& spec, const Movement& movement);

// The vehicles an hour in each of `lanes`, as the shortest text that reads back as `capacity`.
std::string HourlyText(VehiclesPerSecond capacity, int lanes);

// By the names of their files.
using CsvTexts = std::map<std::string, CsvText>;

// A scenario's network as GMNS 0.96, with every column of the schemas, in metres and km/h. Tables
// for which it has nothing are there, without rows.
CsvTexts FormatGmns(const Scenario& scenario);

// The part of FormatGmns that writes the time-of-day tables. `ids` is as below.
void FormatGmnsTimetable(const Scenario& scenario, const std::vector<std::vector<std::string>>& ids,
                         CsvTexts& tables);

// The part of FormatGmns that writes the signals. `ids` has the rows that each movement became.
void FormatGmnsSignals(const Scenario& scenario, const std::vector<std::vector<std::string>>& ids,
                       CsvTexts& tables);

}  // namespace rollway
