#include "server/journal/database.h"

#include <sqlite3.h>

#include <cerrno>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"

namespace rollway {
namespace {

constexpr int kBusyMilliseconds = 5000;

int Bind(sqlite3_stmt* statement, int place, const Database::Value& value) {
  if (const auto* integer = std::get_if<uint64_t>(&value)) {
    return sqlite3_bind_int64(statement, place, static_cast<int64_t>(*integer));
  }
  if (const auto* real = std::get_if<double>(&value)) {
    return sqlite3_bind_double(statement, place, *real);
  }
  if (const auto* text = std::get_if<std::string_view>(&value)) {
    return sqlite3_bind_text64(statement, place, text->data(), text->size(), nullptr, SQLITE_UTF8);
  }
  const std::string_view bytes = std::get<Database::Blob>(value).bytes;
  return sqlite3_bind_blob64(statement, place, bytes.data(), bytes.size(), nullptr);
}

std::string UriOf(const std::filesystem::path& file, Database::Access access) {
  std::error_code error;
  std::string uri =
      absl::StrCat("file://", absl::StrReplaceAll(std::filesystem::absolute(file, error).string(),
                                                  {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}));
  if (access != Database::Access::kReadAlone) return uri;
  // Without locks SQLite indexes the log in memory, and without a log it must not make one.
  const bool has_log = std::filesystem::file_size(file.string() + "-wal", error) > 0 && !error;
  return uri + (has_log ? "?vfs=unix-none" : "?immutable=1");
}

}  // namespace

uint64_t Database::Row::Integer(int column) const {
  return static_cast<uint64_t>(sqlite3_column_int64(statement_, column));
}

double Database::Row::Real(int column) const { return sqlite3_column_double(statement_, column); }

std::string_view Database::Row::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
  return {bytes, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
}

absl::StatusOr<std::unique_ptr<Database>> Database::Open(const std::filesystem::path& file,
                                                         Access access) {
  std::unique_ptr<Database> database(new Database());
  const int flags = SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX |
                    (access == Access::kWrite ? SQLITE_OPEN_READWRITE : SQLITE_OPEN_READONLY);
  const int code =
      sqlite3_open_v2(UriOf(file, access).c_str(), &database->connection_, flags, nullptr);
  if (code != SQLITE_OK) return database->Fault(code);
  if (access != Access::kWrite) {
    sqlite3_busy_timeout(database->connection_, kBusyMilliseconds);
    sqlite3_db_config(database->connection_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  }
  if (access == Access::kReadAlone) RETURN_IF_ERROR(database->Run("PRAGMA locking_mode=EXCLUSIVE"));
  return database;
}

Database::~Database() {
  for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
  sqlite3_close(connection_);
}

absl::Status Database::Run(std::string_view sql, std::initializer_list<Value> values) {
  return ForEach(sql, values, [](const Row& /*row*/) { return absl::OkStatus(); });
}

absl::Status Database::ForEach(std::string_view sql, std::initializer_list<Value> values,
                               absl::FunctionRef<absl::Status(const Row&)> take) {
  auto known = statements_.find(sql);
  if (known == statements_.end()) {
    sqlite3_stmt* prepared = nullptr;
    const int code = sqlite3_prepare_v2(connection_, sql.data(), static_cast<int>(sql.size()),
                                        &prepared, nullptr);
    if (code != SQLITE_OK) return Fault(code);
    known = statements_.emplace(sql, prepared).first;
  }
  sqlite3_stmt* statement = known->second;
  absl::Status status;
  int place = 0;
  for (const Value& value : values) {
    if (const int code = Bind(statement, ++place, value); code != SQLITE_OK) status = Fault(code);
  }
  while (status.ok()) {
    const int code = sqlite3_step(statement);
    if (code == SQLITE_DONE) break;
    status = code == SQLITE_ROW ? take(Row(statement)) : Fault(code);
  }
  sqlite3_reset(statement);
  sqlite3_clear_bindings(statement);
  return status;
}

absl::StatusOr<uint64_t> Database::Integer(std::string_view sql) {
  uint64_t integer = 0;
  RETURN_IF_ERROR(ForEach(sql, {}, [&](const Row& row) {
    integer = row.Integer(0);
    return absl::OkStatus();
  }));
  return integer;
}

absl::Status Database::Transact(absl::FunctionRef<absl::Status()> work) {
  absl::Status status = Run("BEGIN");
  if (status.ok()) status = work();
  if (status.ok()) status = Run("COMMIT");
  if (sqlite3_get_autocommit(connection_) == 0) Run("ROLLBACK").IgnoreError();
  return status;
}

absl::Status Database::Fault(int code) const {
  std::string message = sqlite3_errmsg(connection_);
  const int cause = sqlite3_system_errno(connection_);
  if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && cause != 0) {
    absl::StrAppend(&message, " (", std::generic_category().message(cause), ")");
  }
  // Our statements are valid, so SQLITE_ERROR means that the file's tables are wrong.
  const bool damaged = code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR;
  return damaged ? absl::DataLossError(message) : absl::UnavailableError(message);
}

}  // namespace rollway
