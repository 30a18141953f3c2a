#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {

// The names that one column goes by, the usual one first. Letter case, spaces, hyphens and
// underscores do not matter, and a header may be cut to ten letters, as in a shapefile.
using ColumnNames = std::vector<std::string_view>;

// A column of a table. One that the table lacks is false, and all its cells are empty.
struct Column {
  int index = -1;
  explicit operator bool() const { return index >= 0; }
};

class Table;

// A row, valid while its table stays where it is. Errors are InvalidArgument and read
// `demand.csv:7: volume "x" is not a number`.
class Row {
 public:
  Row(const Table& table, size_t index) : table_(&table), index_(index) {}

  size_t line() const;

  // The cell without the spaces around it.
  std::string_view Text(Column column) const;
  // The same without the apostrophe that keeps it from being a formula, and "19" for "19.0" unless
  // the column has ids such as "19.1".
  std::string_view Id(Column column) const;
  // Whether the cell is empty or stands for no value, as NULL, NaN and N/A do.
  bool Blank(Column column) const;

  // Where these four are given `otherwise`, it stands for a blank cell.

  // A finite number. Takes decimal commas and grouped digits; where "1,234" could be either, the
  // other cells decide, or else it is an error.
  absl::StatusOr<double> Number(Column column, std::optional<double> otherwise = {}) const;
  // A number of zero or more.
  absl::StatusOr<double> Amount(Column column, std::optional<double> otherwise = {}) const;
  absl::StatusOr<int> Integer(Column column, std::optional<int> otherwise = {}) const;
  // 1, true, yes and their opposites.
  absl::StatusOr<bool> Flag(Column column, std::optional<bool> otherwise = {}) const;
  // See ParseDateTime and FromSerialDate. The column's other dates decide whether the day or the
  // month is first.
  absl::StatusOr<DateTime> Time(Column column) const;
  // Seconds from midnight, from "7:15", "07:15:00", "7:15 AM", "24:00" or a spreadsheet's fraction
  // of a day.
  absl::StatusOr<Seconds> TimeOfDay(Column column) const;

  absl::Status Error(std::string_view cause) const;
  // Puts the column's name and the cell in front of `fault`, as in "is not a zone".
  absl::Status Error(Column column, std::string_view fault) const;

 private:
  const Table* table_;
  size_t index_;
};

// A CSV file as people save it: in UTF-8 or with a byte-order mark, divided by commas, semicolons,
// tabs or bars, with titles above the header, and with empty rows, comment lines and rows of
// totals, which are left out.
//
//   ASSIGN_OR_RETURN(const Table table, Table::Read(path, {{"time"}, {"count", "vehicles"}}));
//   const Column count = table.Find({"count", "vehicles"});
//   for (const Row row : table.rows()) {
//     ASSIGN_OR_RETURN(const double vehicles, row.Amount(count));
class Table {
 public:
  // The header is the first row that has all the `required` columns.
  static absl::StatusOr<Table> Read(const std::filesystem::path& path,
                                    const std::vector<ColumnNames>& required);
  // The same for decoded text. `file` names it in errors.
  static absl::StatusOr<Table> FromText(std::string file, std::string text,
                                        const std::vector<ColumnNames>& required);

  const std::string& file() const { return file_; }
  const std::vector<std::string>& header() const { return header_; }
  size_t header_line() const { return header_line_; }
  Column Find(const ColumnNames& names) const;

  size_t size() const { return lines_.size(); }
  Row operator[](size_t index) const { return {*this, index}; }
  auto rows() const {
    return std::views::iota(size_t{0}, size()) |
           std::views::transform([this](size_t index) { return Row(*this, index); });
  }

 private:
  friend class Row;
  friend class TableBuilder;
  friend class TableStream;

  // How a column writes numbers and dates, as its unambiguous cells show.
  struct Notation {
    bool decimal_point = false;
    bool decimal_comma = false;
    bool fractions = false;
    bool day_first = false;
    bool month_first = false;
    // What its other cells need to know.
    bool two_way_date = false;
    char two_way_mark = 0;  // In a number that reads two ways.

    void NoteDate(std::string_view cell);
    void NoteNumber(std::string_view cell);
    void Add(const Notation& other);
  };

  Table() = default;
  // Adds what the rows show to what is known.
  void DetectNotation();
  // Whether a cell so far reads two ways, and further rows could tell which is meant.
  bool NotationInDoubt() const;
  // '.' or ',' for a cell that reads two ways and holds `mark`; nothing if there is no telling.
  std::optional<char> DecimalMark(Column column, char mark) const;

  std::string file_;
  char delimiter_ = ',';
  std::vector<std::string> header_;
  size_t header_line_ = 0;
  std::vector<Notation> notations_;
  Notation overall_;
  std::string cells_;            // All cells' text, row after row.
  std::vector<size_t> ends_{0};  // Where each cell ends in it, after a leading 0.
  std::vector<size_t> lines_;
};

}  // namespace rollway
