#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace rollway {

inline constexpr const char* kDatabaseFile = "state.sqlite";

// An open file or folder, closed with it.
class FileDescriptor {
 public:
  explicit FileDescriptor(int number) : number_(number) {}
  FileDescriptor(FileDescriptor&& other) noexcept;
  ~FileDescriptor();

  int number() const { return number_; }

 private:
  int number_;
};

// Makes the folder, for its owner alone, unless it exists.
absl::Status MakePrivateFolder(const std::filesystem::path& folder);
// The same for an empty file.
absl::Status MakePrivateFile(const std::filesystem::path& file);
// Makes a file's content or a folder's names durable.
absl::Status Flush(const std::filesystem::path& path);
uint64_t BytesIn(const std::filesystem::path& folder);

// Holds the folder for as long as the result lasts or the process does. Null if it is in use.
absl::StatusOr<std::unique_ptr<FileDescriptor>> LockFolder(const std::filesystem::path& folder,
                                                           bool shared);

// How far the database beside it had got. SQLite takes a damaged or missing end of its log for a
// write that never finished, so only a note kept elsewhere shows that something is lost.
struct HighWaterMarks {
  std::string history_id;
  uint64_t sequence = 0;  // An entry that is durable.
  uint64_t revision = 0;  // See Journal::Reserve.
};

// Nothing if the folder has none yet.
absl::StatusOr<std::optional<HighWaterMarks>> ReadMarks(const std::filesystem::path& folder);

// Overwrites the marks in place, which works on a full disk. Any thread may call it.
class HighWaterMarksFile {
 public:
  static absl::StatusOr<std::unique_ptr<HighWaterMarksFile>> Open(
      const std::filesystem::path& folder, HighWaterMarks marks);

  absl::Status SetSequence(uint64_t sequence);  // Outlasts the process, but not a power cut.
  absl::Status SetRevision(uint64_t revision);  // Durable.

 private:
  HighWaterMarksFile(FileDescriptor file, HighWaterMarks marks)
      : file_(std::move(file)), marks_(std::move(marks)) {}
  absl::Status Write(uint64_t HighWaterMarks::* mark, uint64_t value);

  const FileDescriptor file_;
  std::mutex mutex_;
  HighWaterMarks marks_;
};

}  // namespace rollway
