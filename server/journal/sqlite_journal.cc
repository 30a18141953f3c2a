#include <spdlog/spdlog.h>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/values.h"
#include "server/journal/folder_reader.h"
#include "server/journal/sqlite_snapshot_store.h"
#include "server/journal/state_folder.h"

namespace rollway {
namespace {

using Steady = std::chrono::steady_clock;

// A folder up to this size is checked in full at every start. In a larger one, only what is read
// is.
constexpr uint64_t kMaxFullyCheckedBytes = 32'000'000;

Seconds Since(Steady::time_point then) {
  return std::chrono::duration<Seconds>(Steady::now() - then).count();
}

absl::Status Configure(Database& database) {
  for (const char* setting : {"busy_timeout = 1000", "journal_mode = WAL", "busy_timeout = 0",
                              "synchronous = FULL", "secure_delete = ON"}) {
    RETURN_IF_ERROR(database.Run(absl::StrCat("PRAGMA ", setting)));
  }
  return absl::OkStatus();
}

// One thread writes. Each commit takes all the entries that came during the one before.
class SqliteJournal final : public Journal {
 public:
  SqliteJournal(const StateOptions& options, FileDescriptor lock,
                std::unique_ptr<Database> database, std::unique_ptr<HighWaterMarksFile> marks,
                FolderContents contents)
      : options_(options),
        history_id_(contents.header->history_id()),
        lock_(std::move(lock)),
        database_(std::move(database)),
        marks_(std::move(marks)),
        snapshot_store_(*database_, std::move(contents.manifest), options,
                        [this] { CommitWaiting(); }),
        stored_(std::make_shared<StoredState>(std::move(contents.state))),
        last_sequence_(contents.last_sequence),
        writer_([this] { Write(); }) {}

  ~SqliteJournal() override {
    {
      const std::lock_guard lock(mutex_);
      closing_ = true;
    }
    work_.notify_one();
    writer_.join();
  }

  std::string history_id() const override { return history_id_; }

  std::shared_ptr<const StoredState> Stored() override {
    const std::lock_guard lock(mutex_);
    return stored_;
  }

  absl::Status Append(JournalEntry entry, const Conditions& /*conditions*/,
                      std::function<void(uint64_t)> stored) override {
    const auto waiter = std::make_shared<Waiter>(std::move(entry), std::move(stored));
    std::future<absl::Status> result = waiter->result.get_future();
    std::unique_lock lock(mutex_);
    if (!Stuck()) {
      waiting_.push_back(waiter);
      lock.unlock();
      work_.notify_one();
      // It keeps waiting as long as the disk makes progress.
      while (result.wait_for(std::chrono::duration<Seconds>(options_.patience / 4)) ==
             std::future_status::timeout) {
        lock.lock();
        if (Stuck() && !waiter->answered) break;
        lock.unlock();
      }
      if (!lock.owns_lock()) return result.get();
    }
    waiter->answered = true;
    std::erase(waiting_, waiter);
    ++status_.failed_writes;
    return absl::UnavailableError(Refusal(StuckMessage()));
  }

  std::future<absl::Status> Save(Snapshot snapshot, Seconds now) override {
    const std::lock_guard lock(mutex_);
    stored_.reset();
    tasks_.emplace_back([this, snapshot = std::move(snapshot), now] {
      absl::Status status = EnsureConfigured();
      if (status.ok()) status = snapshot_store_.Save(snapshot, now);
      const std::lock_guard lock(mutex_);
      if (status.ok()) RecordError(append_error_, status);
      RecordError(save_error_, status);
      return status;
    });
    work_.notify_one();
    return tasks_.back().get_future();
  }

  absl::StatusOr<uint64_t> AddArchivePiece(std::string_view bytes) override {
    absl::StatusOr<uint64_t> piece;
    RETURN_IF_ERROR(
        OnWriter([&] { return (piece = snapshot_store_.AddArchivePiece(bytes)).status(); }));
    return piece;
  }

  absl::StatusOr<std::string> ArchivePiece(uint64_t piece) override {
    absl::StatusOr<std::string> body;
    RETURN_IF_ERROR(
        OnWriter([&] { return (body = tables::ReadArchivePiece(*database_, piece)).status(); }));
    return body;
  }

  absl::Status DeleteArchivePieces(std::span<const uint64_t> pieces) override {
    return OnWriter([&] { return snapshot_store_.DeleteArchivePieces(pieces); });
  }

  absl::Status Reserve(uint64_t revision) override {
    absl::Status status = marks_->SetRevision(revision);
    const std::lock_guard lock(mutex_);
    RecordError(reserve_error_, status);
    return status;
  }

  JournalStatus Status() const override {
    const std::lock_guard lock(mutex_);
    JournalStatus status = status_;
    status.error = Stuck() ? Refusal(StuckMessage()) : Error();
    return status;
  }

 private:
  struct Waiter {
    Waiter(JournalEntry given, std::function<void(uint64_t)> then)
        : entry(std::move(given)), stored(std::move(then)) {}

    JournalEntry entry;
    std::function<void(uint64_t)> stored;
    std::promise<absl::Status> result;
    bool answered = false;
  };

  // On a full disk SQLite cannot even open its log, so this is tried until it works.
  absl::Status EnsureConfigured() {
    if (configured_) return absl::OkStatus();
    RETURN_IF_ERROR(Configure(*database_));
    RETURN_IF_ERROR(tables::RaiseFormat(*database_));
    RETURN_IF_ERROR(tables::CreateArchive(*database_));
    configured_ = true;
    return absl::OkStatus();
  }

  // Waits for the writer to do `work`, between two groups of appends.
  absl::Status OnWriter(absl::FunctionRef<absl::Status()> work) {
    std::unique_lock lock(mutex_);
    tasks_.emplace_back([&] {
      RETURN_IF_ERROR(EnsureConfigured());
      return work();
    });
    std::future<absl::Status> result = tasks_.back().get_future();
    lock.unlock();
    work_.notify_one();
    return result.get();
  }

  void Write() {
    while (true) {
      const uint64_t bytes = BytesIn(options_.folder);
      std::unique_lock lock(mutex_);
      status_.bytes = bytes;
      step_began_.reset();
      work_.wait(lock, [&] { return closing_ || !waiting_.empty() || !tasks_.empty(); });
      if (closing_ && tasks_.empty()) return;
      std::packaged_task<absl::Status()> task;
      if (!tasks_.empty()) {
        task = std::move(tasks_.front());
        tasks_.pop_front();
      }
      lock.unlock();
      CommitWaiting();
      if (task.valid()) task();
    }
  }

  void CommitWaiting() {
    std::unique_lock lock(mutex_);
    const std::vector<std::shared_ptr<Waiter>> group = std::exchange(waiting_, {});
    const Steady::time_point began = step_began_.emplace(Steady::now());
    lock.unlock();
    if (group.empty()) return;

    uint64_t sequence = last_sequence_;
    const auto insert = [&] {
      for (const auto& waiter : group) {
        waiter->entry.sequence = ++sequence;
        RETURN_IF_ERROR(tables::Insert(*database_, waiter->entry));
      }
      return absl::OkStatus();
    };
    absl::Status status = EnsureConfigured();
    if (status.ok()) status = database_->Transact(insert);
    if (status.ok()) {
      last_sequence_ = sequence;
      marks_->SetSequence(sequence).IgnoreError();
    }

    lock.lock();
    step_began_ = Steady::now();
    status_.commit_seconds += Since(began);
    status_.commits += status.ok() ? 1 : 0;
    status_.entries += status.ok() ? group.size() : 0;
    RecordError(append_error_, status);
    std::vector<Waiter*> present;
    for (const auto& waiter : group) {
      if (!std::exchange(waiter->answered, true)) present.push_back(waiter.get());
    }
    lock.unlock();
    if (!status.ok()) status = absl::UnavailableError(Refusal(std::string(status.message())));
    for (Waiter* waiter : present) {
      if (status.ok()) waiter->stored(waiter->entry.sequence);
      waiter->result.set_value(status);
    }
  }

  std::string Refusal(const std::string& cause) const {
    return absl::StrCat("the state folder ", options_.folder.string(),
                        " cannot be written: ", cause);
  }
  std::string StuckMessage() const {
    return "the disk has not answered for " + FormatDuration(options_.patience);
  }

  // These need `mutex_`.
  bool Stuck() const { return step_began_ && Since(*step_began_) >= options_.patience; }

  std::string Error() const {
    for (const std::string* error : {&append_error_, &save_error_, &reserve_error_}) {
      if (!error->empty()) return Refusal(*error);
    }
    return "";
  }

  void RecordError(std::string& error, const absl::Status& status) {
    if (status.ok() && error.empty()) return;
    const bool failed_before = !Error().empty();
    error = std::string(status.message());
    status_.failed_writes += status.ok() ? 0 : 1;
    if (!failed_before) {
      spdlog::error(
          "{}; guidance goes on unrecorded, closures take effect unstored, and other reports are "
          "refused",
          Error());
    } else if (Error().empty()) {
      spdlog::info("the state folder {} can be written again", options_.folder.string());
    }
  }

  const StateOptions options_;
  const std::string history_id_;
  const FileDescriptor lock_;
  const std::unique_ptr<Database> database_;
  const std::unique_ptr<HighWaterMarksFile> marks_;
  SqliteSnapshotStore snapshot_store_;
  std::shared_ptr<const StoredState> stored_;
  uint64_t last_sequence_;
  bool configured_ = false;

  mutable std::mutex mutex_;  // Never held while the disk works.
  std::condition_variable work_;
  std::vector<std::shared_ptr<Waiter>> waiting_;
  std::deque<std::packaged_task<absl::Status()>> tasks_;
  std::optional<Steady::time_point> step_began_;  // Absent while the writer is idle.
  bool closing_ = false;
  JournalStatus status_;
  std::string append_error_;
  std::string save_error_;
  std::string reserve_error_;

  std::thread writer_;
};

absl::StatusOr<std::unique_ptr<Journal>> OpenForWriting(const StateOptions& options,
                                                        const Scenario& scenario,
                                                        FileDescriptor lock,
                                                        FolderContents contents) {
  const std::filesystem::path file = options.folder / kDatabaseFile;
  RETURN_IF_ERROR(MakePrivateFile(file));
  ASSIGN_OR_RETURN(std::unique_ptr<Database> database,
                   Database::Open(file, Database::Access::kWrite));
  // What the last process wrote may not have reached the disk, and the marks will say that it has.
  Flush(file.string() + "-wal").IgnoreError();
  const bool blank = !contents.header;
  if (blank) contents.header = tables::HeaderFor(scenario);
  tables::Header& header = *contents.header;
  if (header.history_id().empty()) {
    header.set_history_id(NewHistoryId());
    RETURN_IF_ERROR(Configure(*database));
    RETURN_IF_ERROR(blank ? tables::Create(*database, header) : tables::Write(*database, header));
  }
  contents.state.header = header.SerializeAsString();
  ASSIGN_OR_RETURN(
      std::unique_ptr<HighWaterMarksFile> marks,
      HighWaterMarksFile::Open(options.folder, {.history_id = header.history_id(),
                                                .sequence = contents.last_sequence,
                                                .revision = contents.state.reserved_revision}));
  return std::make_unique<SqliteJournal>(options, std::move(lock), std::move(database),
                                         std::move(marks), std::move(contents));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Journal>> OpenJournal(const StateOptions& options,
                                                     const Scenario& scenario) {
  const std::filesystem::path& folder = options.folder;
  RETURN_IF_ERROR(MakePrivateFolder(folder));
  ASSIGN_OR_RETURN(std::unique_ptr<FileDescriptor> lock, LockFolder(folder, /*shared=*/false));
  if (!lock) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the state folder ", folder.string(),
        " is in use by another process. Stop it, or name another folder with --state"));
  }
  ASSIGN_OR_RETURN(FolderContents contents,
                   ReadFolder(folder, Database::Access::kReadAlone,
                              BytesIn(folder) <= kMaxFullyCheckedBytes ? ReadDepth::kCheck
                                                                       : ReadDepth::kRestart));
  auto journal = OpenForWriting(options, scenario, std::move(*lock), std::move(contents));
  RETURN_IF_ERROR(AboutFolder(folder, journal.status()));
  return journal;
}

}  // namespace rollway
