#include "core/formats/table.h"

#include <csv.h>

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr std::string_view kDelimiters = ",;\t|";
constexpr size_t kMaxTitleLines = 50;
constexpr size_t kShapefileNameSize = 10;

// Splits one record at a time into cells.
class CellSplitter {
 public:
  explicit CellSplitter(char delimiter) {
    csv_init(&parser_, 0);
    csv_set_delim(&parser_, delimiter);
  }
  CellSplitter(const CellSplitter&) = delete;
  CellSplitter& operator=(const CellSplitter&) = delete;
  ~CellSplitter() { csv_free(&parser_); }

  // Cuts a record off `text`: a line, or more while a quotation is open. False if it never closes
  // or, when `strict`, if a quotation mark is out of place.
  bool Take(std::string_view& text, bool strict = false) {
    cells_.clear();
    ended_ = false;
    csv_set_opts(&parser_, CSV_REPALL_NL | (strict ? CSV_STRICT : 0));
    bool valid = true;
    while (valid && !ended_ && !text.empty()) valid = Feed(TakeLine(text)) && Feed("\n");
    csv_set_opts(&parser_, 0);
    csv_fini(&parser_, nullptr, nullptr, nullptr);
    return valid && ended_;
  }

  const std::vector<std::string>& cells() const { return cells_; }

 private:
  bool Feed(std::string_view bytes) {
    const auto on_cell = [](void* cell, size_t size, void* self) {
      static_cast<CellSplitter*>(self)->cells_.emplace_back(
          Trim({static_cast<const char*>(cell), size}));
    };
    const auto on_end = [](int /*last*/, void* self) {
      static_cast<CellSplitter*>(self)->ended_ = true;
    };
    return bytes.empty() ||
           csv_parse(&parser_, bytes.data(), bytes.size(), on_cell, on_end, this) == bytes.size();
  }

  csv_parser parser_{};
  std::vector<std::string> cells_;
  bool ended_ = false;
};

std::string ColumnKey(std::string_view name) {
  std::string key = Lower(name);
  std::erase_if(key, [](char c) {
    return std::string_view(" _-.#()[]\n\xC2\xA0").find(c) != std::string_view::npos;
  });
  return key;
}

Column FindColumn(const std::vector<std::string>& header, const ColumnNames& names) {
  for (const bool cut : {false, true}) {
    for (const std::string_view name : names) {
      const std::string key = ColumnKey(cut ? name.substr(0, kShapefileNameSize) : name);
      for (size_t i = 0; i < header.size(); ++i) {
        if (cut && header[i].size() != kShapefileNameSize) continue;
        if (ColumnKey(header[i]) == key) return {static_cast<int>(i)};
      }
    }
  }
  return {};
}

}  // namespace

class TableBuilder {
 public:
  TableBuilder(std::string file, std::string text) : text_(std::move(text)), rest_(text_) {
    table_.file_ = std::move(file);
  }

  absl::StatusOr<Table> Build(const std::vector<ColumnNames>& required) && {
    RETURN_IF_ERROR(FindHeader(required));
    RETURN_IF_ERROR(RefuseRepeats(required));
    CellSplitter splitter(table_.delimiter_);
    while (!rest_.empty()) RETURN_IF_ERROR(AddRow(splitter));
    table_.DetectNotation();
    return std::move(table_);
  }

 private:
  absl::Status Error(size_t line, std::string_view cause) const {
    return InputError(table_.file_, line, cause);
  }

  // Moves on to `rest`, and returns how many lines that passed.
  size_t Advance(std::string_view rest) {
    const std::string_view passed = rest_.substr(0, rest_.size() - rest.size());
    const size_t lines = std::ranges::count(passed, '\n') + (passed.ends_with('\n') ? 0 : 1);
    line_ += lines;
    rest_ = rest;
    return lines;
  }

  absl::Status FindHeader(const std::vector<ColumnNames>& required) {
    absl::Status closest = Error(0, "is empty");
    size_t fewest_missing = required.size() + 1;
    for (size_t titles = 0; titles < kMaxTitleLines && !rest_.empty();) {
      std::string_view next = rest_;
      const bool blank = Trim(TakeLine(next)).empty();
      for (const char delimiter : blank ? std::string_view() : kDelimiters) {
        CellSplitter splitter(delimiter);
        std::string_view after = rest_;
        if (!splitter.Take(after)) continue;
        std::string missing;
        size_t count = 0;
        for (const ColumnNames& names : required) {
          if (FindColumn(splitter.cells(), names)) continue;
          missing.append(count++ == 0 ? "" : ", ").append(names.front());
        }
        if (count == 0 && (!required.empty() || splitter.cells().size() > 1)) {
          table_.delimiter_ = delimiter;
          table_.header_ = splitter.cells();
          header_line_ = line_;
          Advance(after);
          return absl::OkStatus();
        }
        if (count >= fewest_missing) continue;
        fewest_missing = count;
        closest = Error(line_, "the header has no column " + missing);
      }
      titles += blank ? 0 : 1;
      Advance(next);
    }
    return closest;
  }

  absl::Status RefuseRepeats(const std::vector<ColumnNames>& required) const {
    for (const ColumnNames& names : required) {
      const std::string& name = table_.header_[table_.Find(names).index];
      if (std::ranges::count(table_.header_, ColumnKey(name), ColumnKey) > 1) {
        return Error(header_line_, "the header has two columns named " + Quoted(name));
      }
    }
    return absl::OkStatus();
  }

  // An id may start with '#' too, but then its line has all the cells of a row.
  bool IsComment(std::string_view line) const {
    if (!line.starts_with('#')) return false;
    return line.starts_with("# ") ||
           std::cmp_less(std::ranges::count(line, table_.delimiter_) + 1, table_.header_.size());
  }

  absl::Status AddRow(CellSplitter& splitter) {
    const size_t line = line_;
    const std::string_view record = rest_;
    std::string_view after = record;
    if (IsComment(TakeLine(after))) {
      Advance(after);
      return absl::OkStatus();
    }
    after = record;
    if (!splitter.Take(after)) return Error(line, "a quotation mark is never closed");
    const std::vector<std::string>& cells = splitter.cells();
    const size_t width = table_.header_.size();
    // A stray quotation mark is harmless, unless it has swallowed other cells or rows.
    if (Advance(after) > 1 || cells.size() < width) {
      after = record;
      if (!splitter.Take(after, /*strict=*/true)) {
        return Error(line,
                     "a quotation mark is out of place; inside a quoted cell, write it twice");
      }
    }
    size_t filled = cells.size();
    while (filled > 0 && cells[filled - 1].empty()) --filled;
    if (filled == 0 || cells == table_.header_) return absl::OkStatus();
    if (filled > width) {
      return Error(line,
                   absl::StrCat("the row has ", filled, " cells but the header has ", width,
                                "; quote any cell that holds ", Quoted({&table_.delimiter_, 1})));
    }
    for (size_t i = 0; i < width; ++i) {
      if (i < filled) table_.cells_ += cells[i];
      table_.ends_.push_back(table_.cells_.size());
    }
    table_.lines_.push_back(line);
    return absl::OkStatus();
  }

  const std::string text_;
  std::string_view rest_;
  size_t line_ = 1;  // Where `rest_` starts.
  size_t header_line_ = 0;
  Table table_;
};

absl::StatusOr<Table> Table::Read(const std::filesystem::path& path,
                                  const std::vector<ColumnNames>& required) {
  ASSIGN_OR_RETURN(std::string text, ReadText(path));
  return FromText(path.string(), std::move(text), required);
}

absl::StatusOr<Table> Table::FromText(std::string file, std::string text,
                                      const std::vector<ColumnNames>& required) {
  return TableBuilder(std::move(file), std::move(text)).Build(required);
}

Column Table::Find(const ColumnNames& names) const { return FindColumn(header_, names); }

}  // namespace rollway
