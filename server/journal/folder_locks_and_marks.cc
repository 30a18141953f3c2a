#include "server/journal/folder_locks_and_marks.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/base/random.h"
#include "core/base/status.h"

namespace rollway {
namespace {

constexpr const char* kMarksFile = "marks";

absl::Status SystemFault(const std::string& what) {
  return absl::UnavailableError(absl::StrCat(what, ": ", std::generic_category().message(errno)));
}

absl::StatusOr<FileDescriptor> OpenPath(const std::filesystem::path& path, int flags) {
  const int number = open(path.c_str(), flags | O_CLOEXEC, S_IRUSR | S_IWUSR);
  if (number < 0) return SystemFault("cannot open " + path.string());
  return FileDescriptor(number);
}

// Always of one length.
std::string LineOf(const HighWaterMarks& marks) {
  const std::string line =
      absl::StrFormat("%s %020d %020d", marks.history_id, marks.sequence, marks.revision);
  return absl::StrFormat("%s %016x\n", line, HashText(line));
}

}  // namespace

FileDescriptor::FileDescriptor(FileDescriptor&& other) noexcept
    : number_(std::exchange(other.number_, -1)) {}

FileDescriptor::~FileDescriptor() {
  if (number_ >= 0) close(number_);
}

absl::Status MakePrivateFolder(const std::filesystem::path& folder) {
  std::error_code error;
  if (std::filesystem::create_directories(folder, error)) {
    std::filesystem::permissions(folder, std::filesystem::perms::owner_all, error);
    return Flush(folder / "..");
  }
  if (!error) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat("cannot make the folder ", folder.string(), ": ", error.message()));
}

absl::Status MakePrivateFile(const std::filesystem::path& file) {
  return OpenPath(file, O_RDWR | O_CREAT).status();
}

absl::Status Flush(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const FileDescriptor file, OpenPath(path, O_RDONLY));
  return fsync(file.number()) == 0 ? absl::OkStatus() : SystemFault("cannot save " + path.string());
}

uint64_t BytesIn(const std::filesystem::path& folder) {
  uint64_t bytes = 0;
  for (const char* suffix : {"", "-wal", "-shm"}) {
    std::error_code error;
    const uint64_t size = file_size(folder / absl::StrCat(kDatabaseFile, suffix), error);
    if (!error) bytes += size;
  }
  return bytes;
}

absl::StatusOr<std::unique_ptr<FileDescriptor>> LockFolder(const std::filesystem::path& folder,
                                                           bool shared) {
  ASSIGN_OR_RETURN(FileDescriptor lock, OpenPath(folder, O_RDONLY | O_DIRECTORY));
  if (flock(lock.number(), (shared ? LOCK_SH : LOCK_EX) | LOCK_NB) == 0)
    return std::make_unique<FileDescriptor>(std::move(lock));
  if (errno == EWOULDBLOCK) return nullptr;
  return SystemFault("cannot lock " + folder.string());
}

absl::StatusOr<std::optional<HighWaterMarks>> ReadMarks(const std::filesystem::path& folder) {
  if (std::error_code error; !exists(folder / kMarksFile, error)) return std::nullopt;
  ASSIGN_OR_RETURN(const FileDescriptor file, OpenPath(folder / kMarksFile, O_RDONLY));
  // A read that meets a daemon's write may be torn.
  constexpr int kAttempts = 5;
  for (int attempt = 0; attempt < kAttempts; ++attempt) {
    std::array<char, 256> buffer{};
    const ssize_t size = pread(file.number(), buffer.data(), buffer.size(), 0);
    if (size < 0) return SystemFault("cannot read the file marks");
    if (size == 0) return std::nullopt;
    const std::string line(buffer.data(), size);
    const std::vector<std::string> words = absl::StrSplit(line, ' ');
    HighWaterMarks marks{words[0]};
    if (words.size() == 4 && absl::SimpleAtoi(words[1], &marks.sequence) &&
        absl::SimpleAtoi(words[2], &marks.revision) && LineOf(marks) == line) {
      return marks;
    }
  }
  return absl::DataLossError("the file marks fails its checksum");
}

absl::StatusOr<std::unique_ptr<HighWaterMarksFile>> HighWaterMarksFile::Open(
    const std::filesystem::path& folder, HighWaterMarks marks) {
  ASSIGN_OR_RETURN(FileDescriptor file, OpenPath(folder / kMarksFile, O_WRONLY | O_CREAT));
  const uint64_t revision = marks.revision;
  std::unique_ptr<HighWaterMarksFile> opened(
      new HighWaterMarksFile(std::move(file), std::move(marks)));
  RETURN_IF_ERROR(opened->SetRevision(revision));
  RETURN_IF_ERROR(Flush(folder));
  return opened;
}

absl::Status HighWaterMarksFile::SetSequence(uint64_t sequence) {
  return Write(&HighWaterMarks::sequence, sequence);
}

absl::Status HighWaterMarksFile::SetRevision(uint64_t revision) {
  RETURN_IF_ERROR(Write(&HighWaterMarks::revision, revision));
  return fdatasync(file_.number()) == 0 ? absl::OkStatus() : SystemFault("cannot save the marks");
}

absl::Status HighWaterMarksFile::Write(uint64_t HighWaterMarks::* mark, uint64_t value) {
  const std::lock_guard lock(mutex_);
  marks_.*mark = value;
  const std::string line = LineOf(marks_);
  const ssize_t written = pwrite(file_.number(), line.data(), line.size(), 0);
  return std::cmp_equal(written, line.size()) ? absl::OkStatus()
                                              : SystemFault("cannot write the marks");
}

}  // namespace rollway
