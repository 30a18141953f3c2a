#include "server/journal/tables.h"

#include <zlib.h>

#include <array>
#include <bit>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway::tables {
namespace {

using Row = Database::Row;

constexpr uint64_t kApplicationId = 0x526f6c6c;  // "Roll".

constexpr std::array kTables = {
    "CREATE TABLE meta (name TEXT PRIMARY KEY, checksum INTEGER, body BLOB)",
    "CREATE TABLE pieces (id INTEGER PRIMARY KEY, checksum INTEGER, body BLOB)",
    "CREATE TABLE journal (sequence INTEGER PRIMARY KEY, kind TEXT, time REAL, lasts INTEGER, "
    "checksum INTEGER, body BLOB)"};

// The body's CRC-32, begun from `rest`, which stands for the row's other values.
uint64_t Checksum(uint64_t rest, std::string_view body) {
  const auto start = static_cast<uint32_t>(rest);
  return body.empty() ? start
                      : crc32_z(start, reinterpret_cast<const Bytef*>(body.data()), body.size());
}

uint64_t Checksum(const JournalEntry& entry) {
  // SQLite stores minus zero as zero.
  const auto time = std::bit_cast<uint64_t>(entry.time == 0 ? 0.0 : entry.time);
  return Checksum(HashKeys(entry.sequence, HashText(entry.kind), time, entry.lasts), entry.body);
}

absl::Status WriteMeta(Database& database, std::string_view name,
                       const google::protobuf::MessageLite& message) {
  const std::string body = message.SerializeAsString();
  return database.Run("REPLACE INTO meta VALUES (?, ?, ?)",
                      {name, Checksum(0, body), Database::Blob{body}});
}

absl::Status ReadMeta(Database& database, std::string_view name,
                      google::protobuf::MessageLite& message) {
  bool sound = false;
  RETURN_IF_ERROR(database.ForEach(
      "SELECT checksum, body FROM meta WHERE name = ?", {name}, [&](const Row& row) {
        const std::string body(row.Bytes(1));
        sound = row.Integer(0) == Checksum(0, body) && message.ParseFromString(body);
        return absl::OkStatus();
      }));
  if (sound) return absl::OkStatus();
  return absl::DataLossError("its " + std::string(name) + " is missing or fails its checksum");
}

}  // namespace

Header HeaderFor(const Scenario& scenario) {
  Header header;
  header.set_scenario(scenario.name);
  header.set_start_micros(absl::ToUnixMicros(scenario.calendar.start));
  return header;
}

absl::Status RaiseFormat(Database& database) {
  ASSIGN_OR_RETURN(const uint64_t format, database.Integer("PRAGMA user_version"));
  if (format == kFormat) return absl::OkStatus();
  return database.Run(absl::StrCat("PRAGMA user_version = ", kFormat));
}

absl::Status Create(Database& database, const Header& header) {
  return database.Transact([&] {
    RETURN_IF_ERROR(database.Run(absl::StrCat("PRAGMA application_id = ", kApplicationId)));
    RETURN_IF_ERROR(RaiseFormat(database));
    for (const char* table : kTables) RETURN_IF_ERROR(database.Run(table));
    RETURN_IF_ERROR(CreateArchive(database));
    RETURN_IF_ERROR(Write(database, header));
    return Write(database, Manifest());
  });
}

absl::StatusOr<std::optional<Header>> ReadHeader(Database& database) {
  ASSIGN_OR_RETURN(const uint64_t application, database.Integer("PRAGMA application_id"));
  ASSIGN_OR_RETURN(const uint64_t format, database.Integer("PRAGMA user_version"));
  if (application != kApplicationId) {
    ASSIGN_OR_RETURN(const uint64_t tables, database.Integer("SELECT count(*) FROM sqlite_schema"));
    if (application == 0 && tables == 0) return std::nullopt;
    return absl::InvalidArgumentError("holds a database that is not Rollway's");
  }
  if (format > kFormat) {
    return absl::InvalidArgumentError(absl::StrCat("was written by a newer Rollway, in format ",
                                                   format, "; this one reads up to ", kFormat));
  }
  Header header;
  RETURN_IF_ERROR(ReadMeta(database, "header", header));
  return header;
}

absl::Status Write(Database& database, const Header& header) {
  return WriteMeta(database, "header", header);
}

absl::StatusOr<Manifest> ReadManifest(Database& database) {
  Manifest manifest;
  RETURN_IF_ERROR(ReadMeta(database, "manifest", manifest));
  return manifest;
}

absl::Status Write(Database& database, const Manifest& manifest) {
  return WriteMeta(database, "manifest", manifest);
}

absl::Status Insert(Database& database, const JournalEntry& entry) {
  return database.Run("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?)",
                      {entry.sequence, entry.kind, entry.time, uint64_t{entry.lasts},
                       Checksum(entry), Database::Blob{entry.body}});
}

absl::Status ReadEntries(Database& database, uint64_t after,
                         absl::FunctionRef<absl::Status(JournalEntry)> take) {
  return database.ForEach(
      "SELECT * FROM journal WHERE sequence > ? ORDER BY sequence", {after}, [&](const Row& row) {
        JournalEntry entry{row.Integer(0), std::string(row.Bytes(1)), row.Real(2),
                           row.Integer(3) != 0, std::string(row.Bytes(5))};
        if (row.Integer(4) == Checksum(entry)) return take(std::move(entry));
        return absl::DataLossError(absl::StrCat("entry ", entry.sequence, " fails its checksum"));
      });
}

absl::Status InsertPiece(Database& database, uint64_t id, std::string_view body) {
  return database.Run("INSERT INTO pieces VALUES (?, ?, ?)",
                      {id, Checksum(id, body), Database::Blob{body}});
}

absl::StatusOr<std::string> ReadPart(Database& database, const store::v3::Part& part) {
  std::string body;
  uint64_t sound = 0;
  RETURN_IF_ERROR(database.ForEach(
      "SELECT * FROM pieces WHERE id >= ? AND id < ? ORDER BY id",
      {part.first_piece(), part.first_piece() + part.pieces()}, [&](const Row& row) {
        body += row.Bytes(2);
        sound += row.Integer(1) == Checksum(part.first_piece() + sound, row.Bytes(2)) ? 1 : 0;
        return absl::OkStatus();
      }));
  if (sound == part.pieces()) return body;
  return absl::DataLossError("its part " + Quoted(part.name()) + " fails its checksum");
}

absl::Status CreateArchive(Database& database) {
  return database.Run(
      "CREATE TABLE IF NOT EXISTS archive (id INTEGER PRIMARY KEY AUTOINCREMENT, body BLOB)");
}

absl::StatusOr<uint64_t> InsertArchivePiece(Database& database, std::string_view body) {
  RETURN_IF_ERROR(database.Run("INSERT INTO archive (body) VALUES (?)", {Database::Blob{body}}));
  return database.Integer("SELECT last_insert_rowid()");
}

absl::StatusOr<std::string> ReadArchivePiece(Database& database, uint64_t id) {
  absl::StatusOr<std::string> body = absl::NotFoundError("the archive lacks a piece");
  RETURN_IF_ERROR(
      database.ForEach("SELECT body FROM archive WHERE id = ?", {id}, [&](const Row& row) {
        body = std::string(row.Bytes(0));
        return absl::OkStatus();
      }));
  return body;
}

}  // namespace rollway::tables
