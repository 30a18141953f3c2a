#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/json.h"

namespace rollway {

// Walks through a file in the format of the Transportation Networks for Research collection.
class TntpFile {
 public:
  // Reads what comes before the first row of data. `text` must outlive it.
  TntpFile(std::string file, std::string_view text);

  // Moves to the next row of data, if there is one.
  bool Next();
  // The row, split at spaces, semicolons and colons.
  const std::vector<std::string_view>& cells() const { return cells_; }
  std::string_view row() const { return row_; }

  absl::StatusOr<double> Number(size_t cell, std::string_view name) const;
  absl::StatusOr<double> Amount(size_t cell, std::string_view name) const;  // Zero or more.
  // A node's number, without leading zeros.
  absl::StatusOr<uint64_t> NodeNumber(size_t cell) const;
  absl::Status Error(std::string_view cause) const;

  // The value of a line such as "<NUMBER OF ZONES> 38", by its name in lower case.
  absl::StatusOr<std::optional<double>> Metadata(const std::string& name) const;
  // The comments that name the columns, in lower case.
  const std::vector<std::string>& headers() const { return headers_; }
  const std::string& file() const { return file_; }

 private:
  struct Tag {
    size_t line = 0;
    std::string_view value;
  };

  std::string file_;
  std::string_view rest_;
  std::string_view row_;
  size_t line_ = 0;
  std::vector<std::string_view> cells_;
  std::map<std::string, Tag> metadata_;
  std::vector<std::string> headers_;
};

// Whether the text has the metadata or the "Origin 1" lines of a TNTP trips file.
bool IsTntpTrips(std::string_view text);

absl::StatusOr<std::vector<NamedPoint>> ParseTntpNodes(const std::string& file,
                                                       std::string_view text);

}  // namespace rollway
