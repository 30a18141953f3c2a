#include "server/cluster/log_writer.h"

#include <chrono>
#include <utility>

#include "core/base/status.h"

namespace rollway::cluster {
namespace {

// A record holds one piece of a large entry, and up to twice this of whole ones.
constexpr size_t kEntryPieceBytes = 256'000;
constexpr size_t kMaxUnconfirmed = 100'000;

using Span = std::chrono::duration<Seconds>;

// Puts the next piece of a large entry in `write`. True if that is the last piece.
bool CutPiece(LogWriter::PendingWrite& pending, uint64_t number, pb::LogWrite& write) {
  std::string& body = *pending.write.mutable_entry()->mutable_body();
  std::string whole = std::exchange(body, {});
  write = pending.write;
  if (pending.bytes_sent == 0) pending.first_record = number;
  pb::LogEntry& piece = *write.mutable_entry();
  piece.set_first_record(pending.first_record);
  piece.set_offset(pending.bytes_sent);
  piece.set_size(whole.size());
  piece.set_body(whole.substr(pending.bytes_sent, kEntryPieceBytes));
  pending.bytes_sent += piece.body().size();
  body = std::move(whole);
  return pending.bytes_sent == body.size();
}

}  // namespace

LogWriter::LogWriter(const Stream& log, Seconds heartbeat, Hooks hooks)
    : log_(log), heartbeat_(heartbeat), hooks_(std::move(hooks)), thread_([this] { Run(); }) {}

LogWriter::~LogWriter() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_.notify_all();
  thread_.join();
}

absl::Status LogWriter::Send(pb::LogWrite write, std::function<void(uint64_t)> stored) {
  RETURN_IF_ERROR(hooks_.touch());
  const auto pending = std::make_shared<PendingWrite>(std::move(write), std::move(stored));
  std::future<absl::Status> result = pending->result.get_future();
  {
    const std::lock_guard lock(mutex_);
    waiting_.push_back(pending);
  }
  work_.notify_all();
  while (result.wait_for(Span(heartbeat_ / 4)) == std::future_status::timeout) {
    absl::Status touch = hooks_.touch();
    const std::lock_guard lock(mutex_);
    if (touch.ok() || std::exchange(pending->taken, true)) continue;
    std::erase(waiting_, pending);
    return touch;
  }
  return result.get();
}

void LogWriter::SendNow() {
  const std::lock_guard lock(mutex_);
  send_now_ = true;
  work_.notify_all();
}

LogWriter::SentRecord LogWriter::Confirm(uint64_t number) {
  const std::lock_guard lock(mutex_);
  SentRecord claimed;
  while (!sent_.empty() && sent_.begin()->first <= number) {
    auto record = sent_.extract(sent_.begin());
    const bool overtaken = record.key() < number;
    for (std::shared_ptr<PendingWrite>& pending : record.mapped().pending_writes) {
      if (pending && std::exchange(pending->taken, true)) pending.reset();
      if (pending && overtaken) {
        pending->result.set_value(absl::UnavailableError("the write was lost on its way to NATS"));
      }
    }
    if (!overtaken) claimed = std::move(record.mapped());
  }
  return claimed;
}

void LogWriter::Run() {
  Seconds next_heartbeat = 0;
  for (uint64_t number = 1;; ++number) {
    std::unique_lock lock(mutex_);
    work_.wait_for(lock, Span(std::max(0.0, next_heartbeat - Uptime())),
                   [&] { return stopping_ || send_now_ || !waiting_.empty(); });
    if (stopping_) return;
    send_now_ = false;
    pb::LogRecord record;
    record.set_number(number);
    SentRecord sent{.time = Uptime()};
    AddWrites(record, sent);
    const bool heartbeat = sent.time >= next_heartbeat;
    if (heartbeat) next_heartbeat = sent.time + heartbeat_;
    sent_.emplace(number, std::move(sent));
    // Whoever waited for the oldest has long given up.
    if (sent_.size() > kMaxUnconfirmed) sent_.erase(sent_.begin());
    lock.unlock();
    if (!hooks_.compose(record, heartbeat)) return;
    Deliver(record);
  }
}

// Small writes overtake a large one, which goes a piece at a time.
void LogWriter::AddWrites(pb::LogRecord& record, SentRecord& sent) {
  size_t bytes = 0;
  bool has_piece = false;
  std::erase_if(waiting_, [&](const std::shared_ptr<PendingWrite>& pending) {
    if (pending->write.entry().body().size() > kEntryPieceBytes) {
      if (std::exchange(has_piece, true)) return false;
      const bool last = CutPiece(*pending, record.number(), *record.add_writes());
      sent.pending_writes.push_back(last ? pending : nullptr);
      return last;
    }
    if (bytes >= kEntryPieceBytes) return false;
    bytes += pending->write.ByteSizeLong();
    *record.add_writes() = std::move(pending->write);
    sent.pending_writes.push_back(pending);
    return true;
  });
}

// Retrying is safe, since readers ignore a record that comes twice.
void LogWriter::Deliver(const pb::LogRecord& record) {
  const std::string bytes = record.SerializeAsString();
  while (true) {
    const absl::StatusOr<uint64_t> position = log_.Add(bytes);
    hooks_.on_attempt(record, position);
    if (position.ok()) return;
    std::unique_lock lock(mutex_);
    if (work_.wait_for(lock, Span(heartbeat_ / 4), [&] { return stopping_; })) return;
    lock.unlock();
    if (record.writes().empty() || !hooks_.touch().ok()) return;
  }
}

}  // namespace rollway::cluster
