#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "core/formats/table.h"
#include "core/formats/total_rows.h"

namespace rollway {

class CellSplitter;

Column FindColumn(const std::vector<std::string>& header, const ColumnNames& names);

// Makes text into the header and the rows of a table, all at once or as the text arrives.
class TableBuilder {
 public:
  explicit TableBuilder(std::string file) { table_.file_ = std::move(file); }

  // Takes decoded text, in whole lines.
  void Append(std::string lines, bool last);
  // Whether the last call of the next two stopped for want of text that is still to come.
  bool wants_text() const { return wants_text_; }
  bool finished() const { return complete_ && rest().empty(); }

  absl::Status FindHeader(const std::vector<ColumnNames>& required);
  // Stops when the table has `most` rows, or after a bad row, which it passes and returns.
  absl::Status AddRows(size_t most);
  // The table keeps what they showed about its notation.
  void DropRows();

  Table& table() { return table_; }
  const Table& table() const { return table_; }

 private:
  std::string_view rest() const { return std::string_view(text_).substr(taken_); }
  // Moves on to `to`, which is an end of rest().
  void Advance(std::string_view to);
  absl::Status Error(size_t line, std::string_view cause) const;
  absl::Status RefuseRepeats(const std::vector<ColumnNames>& required) const;
  bool IsComment(std::string_view line) const;
  absl::Status AddRow(CellSplitter& splitter);

  std::string text_;
  size_t taken_ = 0;
  size_t line_ = 1;  // Where rest() starts.
  bool complete_ = false;
  bool wants_text_ = false;
  Table table_;
  TotalRows totals_;
};

}  // namespace rollway
