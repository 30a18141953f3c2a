#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <utility>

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

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

// The number that `text` starts with, if it has one or two digits, and else 0.
int TakeDayOrMonth(std::string_view& text) {
  int number = 0;
  size_t size = 0;
  for (; size < text.size() && IsDigit(text[size]); ++size) {
    if (size == 2) return 0;
    number = (number * 10) + (text[size] - '0');
  }
  text.remove_prefix(size);
  return number;
}

}  // namespace

// Parsing is slow, so these two pass over cells that can show nothing new.

void Table::Notation::NoteDate(std::string_view cell) {
  std::string_view rest = cell;
  const int first = TakeDayOrMonth(rest);
  while (!rest.empty() && std::string_view(" ,./-").find(rest[0]) != rest.npos)
    rest.remove_prefix(1);
  const int second = TakeDayOrMonth(rest);
  if (first == 0 || second == 0 || first == second || std::max(first, second) > 31) return;
  bool& shown = first > 12 ? day_first : (second > 12 ? month_first : two_way_date);
  if (shown) return;
  shown = ParseDateTime(cell, second > 12 ? DateOrder::kMonthFirst : DateOrder::kDayFirst).ok();
}

void Table::Notation::NoteNumber(std::string_view cell) {
  size_t marks = 0;
  size_t place = 0;
  for (size_t i = 0; i < cell.size(); ++i) {
    if (cell[i] != '.' && cell[i] != ',') continue;
    ++marks;
    place = i;
  }
  if (marks == 0) return;
  if (marks == 1 && fractions) {
    const bool three_decimals = place + 4 == cell.size();
    const bool shown = cell[place] == '.' ? decimal_point : decimal_comma;
    if (shown && (!three_decimals || cell[0] == '0')) return;
    const bool two_way = three_decimals && place <= 3 && cell[0] > '0' && cell[0] <= '9';
    if (two_way && two_way_mark == cell[place]) return;
  }
  std::optional<double> with_point = ParseNumber(cell);
  std::optional<double> with_comma;
  if (!with_point || MayBeGrouped(cell)) {
    with_point = ParseLocalNumber(cell, '.');
    with_comma = ParseLocalNumber(cell, ',');
  }
  decimal_point |= with_point && !with_comma;
  decimal_comma |= with_comma && !with_point;
  if (with_point && with_comma && with_point != with_comma) two_way_mark = cell[place];
  const double value = with_point.value_or(with_comma.value_or(0));
  fractions |= value != std::floor(value);
}

void Table::Notation::Add(const Notation& other) {
  decimal_point |= other.decimal_point;
  decimal_comma |= other.decimal_comma;
  fractions |= other.fractions;
  day_first |= other.day_first;
  month_first |= other.month_first;
  two_way_date |= other.two_way_date;
}

void Table::DetectNotation() {
  notations_.resize(header_.size());
  for (size_t i = 0; i < header_.size(); ++i) {
    std::string_view above;
    for (const Row row : rows()) {
      const std::string_view cell = row.Text({static_cast<int>(i)});
      if (cell.size() < 2 || cell == std::exchange(above, cell)) continue;
      const size_t mark = IsDigit(cell[1]) ? 2 : 1;
      if (cell.size() >= 6 && IsDigit(cell[0]) && (cell[mark] == '/' || cell[mark] == '-')) {
        notations_[i].NoteDate(cell);
      } else {
        notations_[i].NoteNumber(cell);
      }
    }
    overall_.Add(notations_[i]);
  }
}

bool Table::NotationInDoubt() const {
  for (size_t i = 0; i < notations_.size(); ++i) {
    const Notation& own = notations_[i];
    if (own.two_way_mark == 0 || own.decimal_point || own.decimal_comma) continue;
    if (!DecimalMark({static_cast<int>(i)}, own.two_way_mark)) return true;
  }
  return overall_.two_way_date && !overall_.day_first && !overall_.month_first;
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
  if (text.back() != '0') return text;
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
  const std::optional<double> plain = ParseNumber(text);
  if (plain && (table_->DecimalMark(column, '.') == '.' || !MayBeGrouped(text))) return *plain;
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
  if (const double number = Number(column).value_or(-1); number == 0 || number == 1)
    return number == 1;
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
  if (const auto serial = FromSerialDate(Number(column).value_or(0))) return *serial;
  return Error(table_->header_[column.index] + " " + std::string(time.status().message()));
}

absl::StatusOr<Seconds> Row::TimeOfDay(Column column) const {
  const std::string_view text = Text(column);
  if (text.find(':') == text.npos) {
    if (const double days = Number(column).value_or(-1); days >= 0 && days <= 1) {
      return FromFractionOfDay(days);
    }
  } else if (const auto time = ParseDateTime("1970-01-01 " + std::string(text));
             time.ok() && !time->utc_offset) {
    return static_cast<Seconds>(time->civil - absl::CivilSecond()) + time->fraction;
  }
  return Error(column, "is not a time from 00:00 to 24:00");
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
