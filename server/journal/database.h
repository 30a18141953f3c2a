#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <variant>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

struct sqlite3;
struct sqlite3_stmt;

namespace rollway {

// A connection to SQLite. A damaged file fails with DataLoss, and anything else with Unavailable.
// One thread at a time.
class Database {
 public:
  enum class Access : uint8_t {
    kWrite,
    kReadBeside,  // While another process writes.
    kReadAlone,   // Changes and creates no file, even to recover. Nobody else may write.
  };

  struct Blob {
    std::string_view bytes;
  };
  using Value = std::variant<uint64_t, double, std::string_view, Blob>;

  // It lasts until the function that receives it returns.
  class Row {
   public:
    explicit Row(sqlite3_stmt* statement) : statement_(statement) {}
    uint64_t Integer(int column) const;
    double Real(int column) const;
    std::string_view Bytes(int column) const;

   private:
    sqlite3_stmt* statement_;
  };

  // The file must exist.
  static absl::StatusOr<std::unique_ptr<Database>> Open(const std::filesystem::path& file,
                                                        Access access);
  ~Database();

  // Each takes one statement.
  absl::Status Run(std::string_view sql, std::initializer_list<Value> values = {});
  absl::Status ForEach(std::string_view sql, std::initializer_list<Value> values,
                       absl::FunctionRef<absl::Status(const Row&)> take);
  // The first value of the last row; 0 if there is none.
  absl::StatusOr<uint64_t> Integer(std::string_view sql);

  // Commits what `work` does, or undoes it if either fails.
  absl::Status Transact(absl::FunctionRef<absl::Status()> work);

 private:
  Database() = default;
  absl::Status Fault(int code) const;

  sqlite3* connection_ = nullptr;
  std::map<std::string, sqlite3_stmt*, std::less<>> statements_;
};

}  // namespace rollway
