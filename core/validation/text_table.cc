#include "core/validation/text_table.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace rollway {

std::string Aligned(const TextTable& table) {
  std::vector<std::vector<std::string>> lines = table.rows;
  lines.insert(lines.begin(), table.columns);
  std::vector<int> widths(table.columns.size());
  for (const std::vector<std::string>& line : lines) {
    for (size_t i = 0; i < line.size(); ++i) widths[i] = std::max<int>(widths[i], line[i].size());
  }
  std::string text;
  for (const std::vector<std::string>& line : lines) {
    absl::StrAppendFormat(&text, "%-*s", widths[0], line[0]);
    for (size_t i = 1; i < line.size(); ++i)
      absl::StrAppendFormat(&text, "  %*s", widths[i], line[i]);
    text += '\n';
  }
  return text;
}

std::string Percent(std::optional<double> share) {
  return share ? absl::StrFormat("%.1f%%", 100 * *share) : "-";
}

std::string CountOf(size_t count, const std::string& noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

}  // namespace rollway
