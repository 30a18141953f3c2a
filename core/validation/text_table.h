#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace rollway {

// A titled table for a person to read. All of it is plain text, which a page escapes.
struct TextTable {
  std::string title;
  std::string note;                  // A few sentences under the title. May be empty.
  std::vector<std::string> columns;  // Empty for a table without a heading.
  std::vector<std::vector<std::string>> rows;
};

// Its columns and rows for a terminal: the first column to the left, and the others to the right.
std::string Aligned(const TextTable& table);

// As in "85.2%", or "-" without a value.
std::string Percent(std::optional<double> share);
// As in "1 link" or "2 links".
std::string CountOf(size_t count, const std::string& noun);

}  // namespace rollway
