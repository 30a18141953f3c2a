#pragma once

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

}  // namespace rollway
