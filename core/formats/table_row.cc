#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/table.h"

namespace rollway {
namespace {

bool IsOneOf(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, Lower(text)) > 0;
}

// Whether a number with a point could also be digits grouped by it, as "1.234" could.
bool MayBeGrouped(std::string_view number) {
  return number.size() > 4 && number[number.size() - 4] == '.' && ParseLocalNumber(number, ',');
}

}  // namespace

void Table::DetectNotation() {
  notations_.resize(header_.size());
  for (const Row row : rows()) {
    for (size_t i = 0; i < header_.size(); ++i) {
      const std::string_view cell = row.Text({static_cast<int>(i)});
      Notation& notation = notations_[i];
      const size_t mark = cell.find_first_not_of("0123456789");
      if (mark == std::string_view::npos) continue;
      if (mark > 0 && mark <= 2 && cell.size() >= 6 && (cell[mark] == '/' || cell[mark] == '-')) {
        const bool day_first = ParseDateTime(cell, DateOrder::kDayFirst).ok();
        const bool month_first = ParseDateTime(cell, DateOrder::kMonthFirst).ok();
        notation.day_first |= day_first && !month_first;
        notation.month_first |= month_first && !day_first;
        continue;
      }
      std::optional<double> with_point = ParseNumber(cell);
      std::optional<double> with_comma;
      if (!with_point || MayBeGrouped(cell)) {
        with_point = ParseLocalNumber(cell, '.');
        with_comma = ParseLocalNumber(cell, ',');
      } else if (cell.find('.') == std::string_view::npos) {
        continue;
      }
      notation.decimal_point |= with_point && !with_comma;
      notation.decimal_comma |= with_comma && !with_point;
      const double value = with_point.value_or(with_comma.value_or(0));
      notation.fractions |= value != std::floor(value);
    }
  }
  for (const Notation& notation : notations_) {
    overall_.decimal_point |= notation.decimal_point;
    overall_.decimal_comma |= notation.decimal_comma;
    overall_.day_first |= notation.day_first;
    overall_.month_first |= notation.month_first;
  }
}

std::optional<char> Table::DecimalMark(Column column, char mark) const {
  const Notation& own = notations_[column.index];
  if (own.decimal_point && own.decimal_comma) return std::nullopt;
  if (own.decimal_point || own.decimal_comma) return own.decimal_point ? '.' : ',';
  if (overall_.decimal_point && !overall_.decimal_comma) return '.';
  // Semicolons are the sign of a country that writes decimal commas. Elsewhere, "1,2" in another
  // column may be a list.
  if (overall_.decimal_comma && !overall_.decimal_point) {
    return delimiter_ == ';' || mark == ',' ? std::optional(',') : std::nullopt;
  }
  return mark == '.' && delimiter_ != ';' ? std::optional('.') : std::nullopt;
}

bool NamesTotal(std::string_view label) {
  return Lower(label).ends_with("total") || IsOneOf(label, {"totals", "sum", "all"});
}

size_t Row::line() const { return table_->lines_[index_]; }

std::string_view Row::Text(Column column) const {
  if (!column) return {};
  const size_t cell = (index_ * table_->header_.size()) + column.index;
  const size_t start = table_->ends_[cell];
  return {table_->cells_.data() + start, table_->ends_[cell + 1] - start};
}

std::string_view Row::Id(Column column) const {
  const std::string_view text = Text(column);
  if (text.size() < 2) return text;
  if (text[0] == '\'' && std::string_view("=+-@").find(text[1]) != text.npos) return text.substr(1);
  const size_t mark = text.find_first_not_of("0123456789", text[0] == '-' ? 1 : 0);
  if (mark == 0 || mark >= text.size() - 1 || table_->notations_[column.index].fractions)
    return text;
  const std::string_view decimals = text.substr(mark + 1);
  const bool whole = (text[mark] == '.' || text[mark] == ',') && decimals.size() != 3 &&
                     decimals.find_first_not_of('0') == text.npos;
  return whole ? text.substr(0, mark) : text;
}

bool Row::Blank(Column column) const {
  const std::string_view text = Text(column);
  if (text.empty()) return true;
  return (text[0] < '0' || text[0] > '9') &&
         IsOneOf(text, {"null", "nan", "n/a", "#n/a", "na", "\\n"});
}

absl::StatusOr<double> Row::Number(Column column, std::optional<double> otherwise) const {
  if (otherwise && Blank(column)) return *otherwise;
  const std::string_view text = Text(column);
  if (const auto plain = ParseNumber(text); plain && !MayBeGrouped(text)) return *plain;
  const std::optional<double> with_point = ParseLocalNumber(text, '.');
  const std::optional<double> with_comma = ParseLocalNumber(text, ',');
  if (!with_point && !with_comma) return Error(column, "is not a number");
  if (!with_point || !with_comma || with_point == with_comma) {
    return with_point ? *with_point : *with_comma;
  }
  const auto mark = table_->DecimalMark(column, text[text.find_first_of(".,")]);
  if (!mark) {
    return Error(column,
                 "could hold decimals or thousands; write thousands without a mark, and "
                 "decimals with other than three digits");
  }
  return *mark == '.' ? *with_point : *with_comma;
}

absl::StatusOr<double> Row::Amount(Column column, std::optional<double> otherwise) const {
  if (otherwise && Blank(column)) return *otherwise;
  ASSIGN_OR_RETURN(const double number, Number(column));
  if (number < 0) return Error(column, "is negative");
  return number;
}

absl::StatusOr<int> Row::Integer(Column column, std::optional<int> otherwise) const {
  if (otherwise && Blank(column)) return *otherwise;
  ASSIGN_OR_RETURN(const double number, Number(column));
  if (number != std::floor(number)) return Error(column, "is not a whole number");
  if (std::abs(number) > INT32_MAX) return Error(column, "is too large");
  return static_cast<int>(number);
}

absl::StatusOr<bool> Row::Flag(Column column, std::optional<bool> otherwise) const {
  if (otherwise && Blank(column)) return *otherwise;
  if (IsOneOf(Id(column), {"1", "true", "t", "yes", "y"})) return true;
  if (IsOneOf(Id(column), {"0", "false", "f", "no", "n"})) return false;
  return Error(column, "is neither 1 (true) nor 0 (false)");
}

absl::StatusOr<DateTime> Row::Time(Column column) const {
  if (!column) return Error(column, "");
  const Table::Notation& own = table_->notations_[column.index];
  const Table::Notation& notation = own.day_first || own.month_first ? own : table_->overall_;
  DateOrder order = DateOrder::kUnknown;
  if (notation.day_first != notation.month_first) {
    order = notation.day_first ? DateOrder::kDayFirst : DateOrder::kMonthFirst;
  }
  absl::StatusOr<DateTime> time = ParseDateTime(Text(column), order);
  if (time.ok()) return time;
  return Error(table_->header_[column.index] + " " + std::string(time.status().message()));
}

absl::Status Row::Error(std::string_view cause) const {
  return InputError(table_->file_, line(), cause);
}

absl::Status Row::Error(Column column, std::string_view fault) const {
  if (!column) return Error("a column that this row needs is missing");
  const std::string& name = table_->header_[column.index];
  if (Text(column).empty()) return Error(name + " is empty");
  return Error(name + " " + Quoted(Text(column)) + " " + std::string(fault));
}

}  // namespace rollway
