#include "server/cluster/log_reader.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "core/base/status.h"

namespace rollway::cluster {
namespace {

constexpr Seconds kReaderPause = 0.1;

}  // namespace

void LogView::Hold(std::shared_ptr<const FetchedSnapshot> snapshot) {
  if (held && held->position >= snapshot->position) return;
  held = std::move(snapshot);
  while (!tail.empty() && tail.front().sequence <= held->message.through()) tail.pop_front();
  changed.notify_all();
}

StoredState LogView::Stored() {
  std::unique_lock lock(mutex);
  const std::shared_ptr<const FetchedSnapshot> snapshot = held;
  StoredState result{.header = header,
                     .entries = {tail.begin(), tail.end()},
                     .reserved_revision = state.reserved()};
  lock.unlock();
  result.snapshot = snapshot->ToSnapshot();
  return result;
}

void LogView::Fail(const std::string& why) {
  const std::lock_guard lock(mutex);
  if (failed) return;
  fault = why;
  failed = true;
  changed.notify_all();
}

absl::Status LogReader::CatchUp(ReadStart start) {
  ASSIGN_OR_RETURN(const Stream::Range range, streams_.log().Extent());
  const uint64_t from = start.snapshot.message.state().position();
  view_.held.reset();
  RETURN_IF_ERROR(Restart(std::move(start)));
  absl::Status status = streams_.ReadLog(from, range.last, std::bind_front(&LogReader::Take, this));
  if (!absl::IsNotFound(status)) return status;
  return absl::UnavailableError("a message after the checkpoint is missing from the cluster's log");
}

absl::Status LogReader::Restart(ReadStart start) {
  const std::lock_guard applying(apply_mutex_);
  const auto snapshot = std::make_shared<const FetchedSnapshot>(std::move(start.snapshot));
  const uint64_t position = snapshot->message.state().position();
  {
    const std::lock_guard lock(view_.mutex);
    if (writer_ == nullptr) view_.history_id = start.history_id;
    view_.state = snapshot->message.state();
    view_.NoteTerm();
    view_.leases.Restart(Uptime());
    view_.revised_at = position;
    view_.snapshot_at = snapshot->position;
    view_.snapshot = snapshot->blob;
    view_.held = snapshot;
    view_.tail.clear();
    for (const pb::LogEntry& entry : snapshot->message.entries()) {
      view_.tail.push_back(FromMessage(entry));
    }
  }
  if (reader_ != nullptr) RETURN_IF_ERROR(reader_->Reset(view_.Stored()));
  view_.applied = position;
  return absl::OkStatus();
}

void LogReader::Start(std::unique_ptr<Subscription> echo, LogWriter& writer) {
  writer_ = &writer;
  threads_.emplace_back(
      [this, echo = std::move(echo)](const std::stop_token& stop) { Read(stop, *echo); });
  threads_.emplace_back([this](const std::stop_token& stop) { Fetch(stop); });
}

absl::Status LogReader::Follow(Journal::Reader* reader) {
  const std::lock_guard applying(apply_mutex_);
  if (reader != nullptr) {
    RETURN_IF_ERROR(reader->Reset(view_.Stored()));
    // Only this lock's holder changes the state.
    for (const auto& [sender, member] : view_.state.members())
      reader->OnPeerReport(member.node().report());
  }
  const std::lock_guard reporting(report_mutex_);
  reader_ = reader;
  return absl::OkStatus();
}

std::string LogReader::Report() {
  const std::lock_guard reporting(report_mutex_);
  return reader_ == nullptr ? "" : reader_->Report();
}

void LogReader::Read(const std::stop_token& stop, Subscription& echo) {
  while (!stop.stop_requested() && !view_.failed) {
    const uint64_t known = view_.stored;
    const std::optional<Message> message = echo.Next(kReaderPause);
    if (message && message->sequence <= view_.applied) continue;
    absl::Status status = ReadThrough(message ? message->sequence - 1 : known, stop);
    if (status.ok() && message && message->sequence == view_.applied + 1) {
      status = Take(message->data);
    }
    if (!status.ok() && !stop.stop_requested()) view_.Fail(std::string(status.message()));
  }
}

// Retries transient failures, and returns only permanent ones.
absl::Status LogReader::ReadThrough(uint64_t position, const std::stop_token& stop) {
  const auto take = [&](const std::string& bytes) {
    return stop.stop_requested() ? absl::CancelledError("stopped") : Take(bytes);
  };
  while (view_.applied < position && !stop.stop_requested() && !view_.failed) {
    absl::Status status = streams_.ReadLog(view_.applied, position, take);
    if (!absl::IsUnavailable(status) && !absl::IsNotFound(status)) return status;
    if (absl::IsNotFound(status)) {
      absl::StatusOr<std::optional<ReadStart>> start = streams_.FindLatestSnapshot();
      // Only a snapshot that is ahead of this node in every part will do.
      if (start.ok() && *start && (*start)->history_id == view_.history_id &&
          (*start)->snapshot.message.trim() > view_.applied) {
        spdlog::warn("this node has fallen behind the log, and goes on from the latest checkpoint");
        RETURN_IF_ERROR(Restart(**std::move(start)));
        continue;
      }
    }
    Sleep(kReaderPause);
  }
  return absl::OkStatus();
}

absl::Status LogReader::Take(const std::string& bytes) {
  ASSIGN_OR_RETURN(pb::LogRecord record, ParseRecord(bytes, view_.history_id));
  const std::lock_guard applying(apply_mutex_);
  std::unique_lock lock(view_.mutex);
  const uint64_t leader = view_.state.leader();
  std::optional<std::vector<WriteResult>> results = ApplyRecord(view_.state, record);
  const uint64_t position = view_.state.position();
  view_.NoteTerm();
  if (!results) {
    view_.applied = position;
    return absl::OkStatus();
  }
  view_.leases.Heard(record.sender(), Uptime());
  for (int i = 0; i < record.writes_size(); ++i) {
    const WriteResult& result = (*results)[i];
    if (result.entry) view_.tail.push_back(*result.entry);
    if (result.revises) view_.revised_at = position;
    if (result.status.ok() && record.writes(i).has_snapshot()) {
      view_.snapshot_at = position;
      view_.snapshot = record.writes(i).snapshot();
    }
  }
  const bool deposed = view_.state.leader() != leader;
  const bool revised = view_.revised_at == position;
  lock.unlock();

  const bool own = record.sender() == view_.self;
  const LogWriter::SentRecord sent =
      own ? writer_->Confirm(record.number()) : LogWriter::SentRecord();
  RETURN_IF_ERROR(PassToEngine(record, *results, sent));

  lock.lock();
  view_.applied = position;
  if (own) view_.lease_end = view_.leases.RenewOwn(sent.time, Uptime());
  view_.changed.notify_all();
  lock.unlock();
  if (writer_ != nullptr && !own && (revised || deposed)) writer_->SendNow();
  return absl::OkStatus();
}

absl::Status LogReader::PassToEngine(const pb::LogRecord& record, std::vector<WriteResult>& results,
                                     const LogWriter::SentRecord& sent) {
  absl::Status status;
  for (size_t i = 0; i < results.size(); ++i) {
    const std::optional<JournalEntry>& entry = results[i].entry;
    LogWriter::PendingWrite* pending =
        i < sent.pending_writes.size() ? sent.pending_writes[i].get() : nullptr;
    if (!status.ok()) {
      results[i].status = absl::UnavailableError(status.message());
    } else if (entry && pending != nullptr && pending->stored) {
      pending->stored(entry->sequence);
    } else if (entry && reader_ != nullptr) {
      status = reader_->Apply(*entry);
    }
    if (pending != nullptr) pending->result.set_value(results[i].status);
  }
  if (reader_ != nullptr && record.has_node()) reader_->OnPeerReport(record.node().report());
  return status;
}

// Keeps the latest snapshot in memory, so that this node can take over as leader at once.
void LogReader::Fetch(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    Sleep(kReaderPause);
    std::unique_lock lock(view_.mutex);
    const std::shared_ptr<const FetchedSnapshot> held = view_.held;
    const uint64_t position = view_.snapshot_at;
    if (held->position >= position) continue;
    const pb::Blob blob = view_.snapshot;
    lock.unlock();
    absl::StatusOr<FetchedSnapshot> fetched = snapshots_.Read(position, blob, *held);
    lock.lock();
    if (fetched.ok()) view_.Hold(std::make_shared<const FetchedSnapshot>(*std::move(fetched)));
  }
}

}  // namespace rollway::cluster
