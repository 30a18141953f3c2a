#include "core/formats/table_builder.h"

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
// In text that is still arriving, a quotation that has grown this long is taken never to close.
constexpr size_t kMaxOpenQuotation = size_t{1} << 16;

std::string ColumnKey(std::string_view name) {
  std::string key = Lower(name);
  std::erase_if(key, [](char c) {
    return std::string_view(" _-.#()[]\n\xC2\xA0").find(c) != std::string_view::npos;
  });
  return key;
}

}  // namespace

// Splits one record at a time into cells.
class CellSplitter {
 public:
  explicit CellSplitter(char delimiter) : delimiter_(delimiter) {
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
    std::string_view after = text;
    std::string_view line = TakeLine(after);
    if (line.find('"') != line.npos) return TakeQuoted(text, strict);
    // Without quotation marks, the cells need no copying.
    for (size_t end = 0; (end = line.find(delimiter_)) != line.npos; line.remove_prefix(end + 1)) {
      cells_.push_back(Trim(line.substr(0, end)));
    }
    cells_.push_back(Trim(line));
    text = after;
    return true;
  }

  // Valid until the next Take, and while its text is.
  const std::vector<std::string_view>& cells() const { return cells_; }

 private:
  bool TakeQuoted(std::string_view& text, bool strict) {
    unquoted_.clear();
    ended_ = false;
    csv_set_opts(&parser_, CSV_REPALL_NL | (strict ? CSV_STRICT : 0));
    bool valid = true;
    while (valid && !ended_ && !text.empty()) valid = Feed(TakeLine(text)) && Feed("\n");
    csv_set_opts(&parser_, 0);
    csv_fini(&parser_, nullptr, nullptr, nullptr);
    cells_.assign(unquoted_.begin(), unquoted_.end());
    return valid && ended_;
  }

  bool Feed(std::string_view bytes) {
    const auto on_cell = [](void* cell, size_t size, void* self) {
      static_cast<CellSplitter*>(self)->unquoted_.emplace_back(
          Trim({static_cast<const char*>(cell), size}));
    };
    const auto on_end = [](int /*last*/, void* self) {
      static_cast<CellSplitter*>(self)->ended_ = true;
    };
    return bytes.empty() ||
           csv_parse(&parser_, bytes.data(), bytes.size(), on_cell, on_end, this) == bytes.size();
  }

  char delimiter_;
  csv_parser parser_{};
  std::vector<std::string> unquoted_;
  std::vector<std::string_view> cells_;
  bool ended_ = false;
};

Column FindColumn(const std::vector<std::string>& header, const ColumnNames& names) {
  std::vector<std::string> keys(header.size());
  std::ranges::transform(header, keys.begin(), ColumnKey);
  for (const bool cut : {false, true}) {
    for (const std::string_view name : names) {
      const std::string key = ColumnKey(cut ? name.substr(0, kShapefileNameSize) : name);
      for (size_t i = 0; i < header.size(); ++i) {
        if (cut && header[i].size() != kShapefileNameSize) continue;
        if (keys[i] == key) return {static_cast<int>(i)};
      }
    }
  }
  return {};
}

void TableBuilder::Append(std::string lines, bool last) {
  text_.erase(0, std::exchange(taken_, 0));
  if (text_.empty()) {
    text_ = std::move(lines);
  } else {
    text_ += lines;
  }
  complete_ = last;
  wants_text_ = false;
}

absl::Status TableBuilder::Error(size_t line, std::string_view cause) const {
  return InputError(table_.file_, line, cause);
}

void TableBuilder::Advance(std::string_view to) {
  for (std::string_view passed = rest(); passed.size() > to.size(); TakeLine(passed)) ++line_;
  taken_ = text_.size() - to.size();
}

absl::Status TableBuilder::FindHeader(const std::vector<ColumnNames>& required) {
  absl::Status closest = Error(0, "is empty");
  size_t fewest_missing = required.size() + 1;
  taken_ = 0;
  line_ = 1;
  size_t titles = 0;
  while (titles < kMaxTitleLines && !rest().empty()) {
    std::string_view next = rest();
    const bool blank = Trim(TakeLine(next)).empty();
    for (const char delimiter : blank ? std::string_view() : kDelimiters) {
      CellSplitter splitter(delimiter);
      std::string_view after = rest();
      if (!splitter.Take(after)) continue;
      std::vector<std::string> header(splitter.cells().begin(), splitter.cells().end());
      std::string missing;
      size_t count = 0;
      for (const ColumnNames& names : required) {
        if (FindColumn(header, names)) continue;
        missing.append(count++ == 0 ? "" : ", ").append(names.front());
      }
      if (count == 0 && (!required.empty() || header.size() > 1)) {
        table_.delimiter_ = delimiter;
        table_.header_ = std::move(header);
        table_.header_line_ = line_;
        totals_ = TotalRows(table_, required);
        Advance(after);
        return RefuseRepeats(required);
      }
      if (count >= fewest_missing) continue;
      fewest_missing = count;
      closest = Error(line_, "the header has no column " + missing);
    }
    titles += blank ? 0 : 1;
    Advance(next);
  }
  taken_ = 0;
  wants_text_ = !complete_ && titles < kMaxTitleLines && text_.size() < kMaxOpenQuotation;
  return closest;
}

absl::Status TableBuilder::RefuseRepeats(const std::vector<ColumnNames>& required) const {
  for (const ColumnNames& names : required) {
    const std::string& name = table_.header_[table_.Find(names).index];
    if (std::ranges::count(table_.header_, ColumnKey(name), ColumnKey) > 1) {
      return Error(table_.header_line_, "the header has two columns named " + Quoted(name));
    }
  }
  return absl::OkStatus();
}

// An id may start with '#' too, but then its line has all the cells of a row.
bool TableBuilder::IsComment(std::string_view line) const {
  if (Trim(line) == "```") return true;  // It ends a table that is pasted from Markdown.
  if (!line.starts_with('#')) return false;
  return line.starts_with("# ") ||
         std::cmp_less(std::ranges::count(line, table_.delimiter_) + 1, table_.header_.size());
}

absl::Status TableBuilder::AddRows(size_t most) {
  CellSplitter splitter(table_.delimiter_);
  absl::Status status;
  while (status.ok() && !rest().empty() && !wants_text_ && table_.size() < most) {
    status = AddRow(splitter);
  }
  wants_text_ |= rest().empty() && !complete_;
  table_.DetectNotation();
  return status;
}

void TableBuilder::DropRows() {
  totals_.DropRows(table_);
  table_.cells_.clear();
  table_.ends_.resize(1);
  table_.lines_.clear();
}

absl::Status TableBuilder::AddRow(CellSplitter& splitter) {
  const size_t line = line_;
  const std::string_view record = rest();
  std::string_view next_line = record;
  const auto skip = [&](absl::Status status) {
    Advance(next_line);
    return status;
  };
  if (IsComment(TakeLine(next_line))) return skip(absl::OkStatus());
  std::string_view after = record;
  if (!splitter.Take(after)) {
    wants_text_ = !complete_ && record.size() < kMaxOpenQuotation;
    return wants_text_ ? absl::OkStatus() : skip(Error(line, "a quotation mark is never closed"));
  }
  const std::vector<std::string_view>& cells = splitter.cells();
  const size_t width = table_.header_.size();
  // A stray quotation mark is harmless, unless it has swallowed other cells or rows.
  if (after.size() < next_line.size() || cells.size() < width) {
    std::string_view again = record;
    if (!splitter.Take(again, /*strict=*/true)) {
      return skip(
          Error(line, "a quotation mark is out of place; inside a quoted cell, write it twice"));
    }
  }
  Advance(after);
  size_t filled = cells.size();
  while (filled > 0 && cells[filled - 1].empty()) --filled;
  if (filled == 0 || std::ranges::equal(cells, table_.header_)) return absl::OkStatus();
  if (filled > width) {
    return Error(line,
                 absl::StrCat("the row has ", filled, " cells but the header has ", width,
                              "; quote any cell that holds ", Quoted({&table_.delimiter_, 1})));
  }
  if (totals_.Recognize(std::span(cells).first(filled), table_, rest())) return absl::OkStatus();
  for (size_t i = 0; i < width; ++i) {
    if (i < filled) table_.cells_ += cells[i];
    table_.ends_.push_back(table_.cells_.size());
  }
  table_.lines_.push_back(line);
  return absl::OkStatus();
}

}  // namespace rollway
