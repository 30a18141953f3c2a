#include "core/formats/table_stream.h"

#include <utility>

#include "core/base/status.h"

namespace rollway {
namespace {

constexpr size_t kRowsInPart = 2048;  // Few enough to stay in the processor's cache.
constexpr size_t kMaxHeldBytes = size_t{64} << 20;
constexpr Seconds kPipePause = 2;

}  // namespace

TableStream::TableStream(const std::filesystem::path& path, std::vector<ColumnNames> required)
    : path_(path),
      required_(std::move(required)),
      text_(std::make_shared<TextStream>(path)),
      builder_(TextStream::NameOf(path)) {}

absl::StatusOr<TableStream> TableStream::Open(const std::filesystem::path& path,
                                              const std::vector<ColumnNames>& required) {
  TableStream stream(path, required);
  absl::Status header;
  do {
    RETURN_IF_ERROR(stream.ReadText());
    header = stream.builder_.FindHeader(required);
  } while (stream.builder_.wants_text());
  RETURN_IF_ERROR(header);
  return stream;
}

absl::Status TableStream::ReadText(std::string* copy) {
  ASSIGN_OR_RETURN(std::string lines, text_->Read());
  if (copy != nullptr) *copy += lines;
  builder_.Append(std::move(lines), text_->ended());
  return absl::OkStatus();
}

absl::StatusOr<bool> TableStream::ReadPart(std::string* copy) {
  builder_.DropRows();
  bad_row_ = absl::OkStatus();
  if (builder_.wants_text()) RETURN_IF_ERROR(ReadText(copy));
  if (builder_.finished()) return false;
  bad_row_ = builder_.AddRows(kRowsInPart);
  return true;
}

absl::StatusOr<bool> TableStream::Next() {
  ASSIGN_OR_RETURN(const bool more, ReadPart());
  if (more && !looked_in_vain_ && table().NotationInDoubt()) SettleNotation();
  return more;
}

// A fault in what lies ahead ends the look, and is reported when the reading gets there.
void TableStream::Preview(const std::function<bool(const Table&)>& more) const {
  if (!text_->repeatable()) return;
  absl::StatusOr<TableStream> again = Open(path_, required_);
  while (again.ok() && again->ReadPart().value_or(false) && more(again->table())) {
  }
}

void TableStream::SettleNotation() {
  Table& own = builder_.table();
  const auto learn = [&](const Table& ahead) {
    if (ahead.notations_.size() != own.notations_.size()) return false;  // The file has changed.
    for (size_t i = 0; i < own.notations_.size(); ++i) own.notations_[i].Add(ahead.notations_[i]);
    own.overall_.Add(ahead.overall_);
    return own.NotationInDoubt();
  };
  if (text_->repeatable()) {
    Preview(learn);
  } else {
    TableStream ahead = *this;
    std::string held;
    while (held.size() < kMaxHeldBytes &&
           (!ahead.builder_.wants_text() || text_->Ready(kPipePause)) &&
           ahead.ReadPart(&held).value_or(false) && learn(ahead.table())) {
    }
    builder_.Append(std::move(held), text_->ended());
  }
  looked_in_vain_ = own.NotationInDoubt();
}

}  // namespace rollway
