#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string_view>
#include <vector>

#include "core/formats/table.h"

namespace rollway {

// Whether a heading or a row's label names a sum, as "Total" or "Grand total" does.
bool NamesTotal(std::string_view label);

// Tells a spreadsheet's totals and subtotals from the rows of data. An id may be "Total" too, so a
// row of totals shows two of three signs: its label, a required cell that is empty, and numbers
// that are the sums or the count of those above.
class TotalRows {
 public:
  TotalRows() = default;
  // `table` has its header.
  TotalRows(const Table& table, const std::vector<ColumnNames>& required);

  // `cells` follow the rows that `table` has, and the last of them is not empty. `below` is the
  // text after them.
  bool Recognize(std::span<const std::string_view> cells, const Table& table,
                 std::string_view below);
  // Call it before the table forgets its rows.
  void DropRows(const Table& table) { sums_known_ &= table.size() == 0; }

 private:
  // Of one column, read with a decimal point and with a decimal comma.
  using Sums = std::array<double, 2>;

  void AddUp(const Table& table);
  bool HoldsSums(std::span<const std::string_view> cells, size_t label, const Table& table);

  std::vector<std::vector<size_t>> required_;  // Each with the columns that may hold it.
  bool sums_known_ = true;
  size_t rows_summed_ = 0;
  std::vector<Sums> sums_;
  std::vector<Sums> sums_at_last_total_;
};

}  // namespace rollway
