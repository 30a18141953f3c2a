#include "core/formats/total_rows.h"

#include <algorithm>
#include <cmath>
#include <string>

#include "absl/strings/ascii.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

constexpr std::array kDecimalMarks = {'.', ','};

// Also takes "Total trips" and "Sum of volume", which are too loose to go by alone.
bool MentionsTotal(std::string_view label) {
  // Every row is asked, and few labels get past these first letters and last ones.
  if (label.size() < 3) return false;
  constexpr std::string_view kFirst = "tsag";
  const char last = absl::ascii_tolower(label.back());
  if (kFirst.find(absl::ascii_tolower(label[0])) == kFirst.npos && last != 'l' && last != ':') {
    return false;
  }
  if (absl::ascii_isdigit(last) && label.find(' ') == label.npos) return false;
  return NamesTotal(label) || NamesTotal(label.substr(0, label.find(' ')));
}

// What the rounding of a number that is shown as `text` may have changed.
double RoundingOf(std::string_view text, char decimal_mark) {
  const size_t mark = text.rfind(decimal_mark);
  return mark == text.npos ? 0.5 : 0.5 / std::pow(10, text.size() - mark - 1);
}

}  // namespace

bool NamesTotal(std::string_view label) {
  constexpr std::array<std::string_view, 10> kOthers = {
      "totals",         "sum",    "all",    "summe",         "gesamt",
      "gesamtergebnis", "totaal", "totale", "total general", "total général"};
  if (label.ends_with(':')) label.remove_suffix(1);
  const std::string lower = Lower(label);
  return lower.ends_with("total") || std::ranges::count(kOthers, lower) > 0;
}

TotalRows::TotalRows(const Table& table, const std::vector<ColumnNames>& required)
    : sums_(table.header().size()), sums_at_last_total_(sums_) {
  for (const ColumnNames& names : required) {
    std::vector<size_t>& columns = required_.emplace_back();
    for (const std::string_view name : names) {
      if (const Column column = table.Find({name})) columns.push_back(column.index);
    }
  }
}

bool TotalRows::Recognize(std::span<const std::string_view> cells, const Table& table,
                          std::string_view below) {
  size_t label = 0;
  while (cells[label].empty()) ++label;
  const bool labelled = MentionsTotal(cells[label]);
  bool lacks_cell = false;
  for (const std::vector<size_t>& columns : required_) {
    size_t filled = 0;
    for (const size_t column : columns) filled += column < cells.size() ? cells[column].size() : 0;
    lacks_cell |= filled == 0;
  }
  if (!labelled && !lacks_cell) return false;
  // A bare id in the middle of a table starts a row with a cell forgotten, whatever its numbers.
  if (!labelled && label == 0 && cells[0].find(' ') == std::string_view::npos &&
      !Trim(below).empty()) {
    return false;
  }
  // The last row of a table that has nothing to add up.
  const bool alone = label + 1 == cells.size() && table.header().size() > 1 && table.size() > 0 &&
                     Trim(below).empty();
  // A name such as "All Saints" only starts like a label.
  const bool named = labelled && NamesTotal(cells[label]);
  const bool total = (labelled && lacks_cell) || (named && alone) ||
                     ((named || lacks_cell) && table.size() > 1 && HoldsSums(cells, label, table));
  if (total && rows_summed_ == table.size()) sums_at_last_total_ = sums_;
  return total;
}

void TotalRows::AddUp(const Table& table) {
  for (; rows_summed_ < table.size(); ++rows_summed_) {
    for (size_t column = 0; column < sums_.size(); ++column) {
      const std::string_view cell = table[rows_summed_].Text({static_cast<int>(column)});
      for (size_t i = 0; i < kDecimalMarks.size(); ++i) {
        sums_[column][i] += ParseLocalNumber(cell, kDecimalMarks[i]).value_or(0);
      }
    }
  }
}

bool TotalRows::HoldsSums(std::span<const std::string_view> cells, size_t label,
                          const Table& table) {
  if (!sums_known_) return false;
  const auto fits = [&](size_t i, bool subtotal) {
    bool any = false;
    for (size_t column = label; column < cells.size(); ++column) {
      const std::optional<double> number = ParseLocalNumber(cells[column], kDecimalMarks[i]);
      if (!number && (column == label || cells[column].empty())) continue;
      if (!number) return false;
      AddUp(table);
      if (*number == static_cast<double>(table.size()) && NamesTotal(cells[label])) {
        any = true;  // It counts the rows.
        continue;
      }
      const double sum = sums_[column][i] - (subtotal ? sums_at_last_total_[column][i] : 0);
      // The rows above may be rounded too, unless they are whole numbers.
      const double rounding = RoundingOf(cells[column], kDecimalMarks[i]);
      const double slack = rounding < 0.5 ? std::sqrt(table.size()) + 1 : 1;
      if (std::abs(*number - sum) > rounding * slack) return false;
      any |= *number != 0;
    }
    return any;
  };
  return fits(0, false) || fits(1, false) || fits(0, true) || fits(1, true);
}

}  // namespace rollway
