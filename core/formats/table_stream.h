#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/table.h"
#include "core/formats/table_builder.h"
#include "core/formats/text_stream.h"

namespace rollway {

// Reads what Table reads, a part at a time and in bounded memory. "-" is standard input. Where a
// date or a number reads two ways, it looks ahead for a row that decides: through all of a file,
// and through a pipe until that pauses or has brought 64 MiB.
class TableStream {
 public:
  static absl::StatusOr<TableStream> Open(const std::filesystem::path& path,
                                          const std::vector<ColumnNames>& required);

  // The header, and the rows of the present part, which may be none.
  const Table& table() const { return builder_.table(); }
  // The fault of the row that follows the present part, which is left out; or OK.
  const absl::Status& bad_row() const { return bad_row_; }

  // Moves on to the next part. False after the last.
  absl::StatusOr<bool> Next();
  // Whether Next would have to wait for a pipe.
  bool MustWait() const { return builder_.wants_text() && !text_->Ready(); }

  // Shows `more` the parts of a file from its start, while it returns true. Does nothing for a
  // pipe.
  void Preview(const std::function<bool(const Table&)>& more) const;

 private:
  TableStream(const std::filesystem::path& path, std::vector<ColumnNames> required);

  // Appends any text that it reads to `copy` too, if there is one.
  absl::StatusOr<bool> ReadPart(std::string* copy = nullptr);
  absl::Status ReadText(std::string* copy = nullptr);
  void SettleNotation();

  std::filesystem::path path_;
  std::vector<ColumnNames> required_;
  std::shared_ptr<TextStream> text_;
  TableBuilder builder_;
  absl::Status bad_row_;
  bool looked_in_vain_ = false;
};

}  // namespace rollway
