#include "server/cluster/log_reader.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "core/base/status.h"

namespace rollway::cluster {
namespace {

constexpr Seconds kReaderPause = 0.1;

}  // namespace

void LogView::Hold(std::shared_ptr<const FetchedSnapshot> snapshot) {
  if (held && held->place >= snapshot->place) return;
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

absl::Status LogReader::CatchUp(Origin origin) {
  ASSIGN_OR_RETURN(const Stream::Range range, store_.log().Extent());
  const uint64_t from = origin.snapshot.message.state().position();
  view_.held.reset();
  RETURN_IF_ERROR(Restart(std::move(origin)));
  absl::Status status = store_.ReadLog(from, range.last, std::bind_front(&LogReader::Take, this));
  if (!absl::IsNotFound(status)) return status;
  return absl::UnavailableError("a message after the checkpoint is missing from the cluster's log");
}

absl::Status LogReader::Restart(Origin origin) {
  const std::lock_guard applying(apply_mutex_);
  const auto snapshot = std::make_shared<const FetchedSnapshot>(std::move(origin.snapshot));
  const uint64_t position = snapshot->message.state().position();
  {
    const std::lock_guard lock(view_.mutex);
    if (sender_ == nullptr) view_.history_id = origin.history_id;
    view_.state = snapshot->message.state();
    view_.NoteTerm();
    view_.leases.Restart(Uptime());
    view_.revised_at = position;
    view_.checkpoint_at = snapshot->place;
    view_.checkpoint = snapshot->blob;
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

void LogReader::Start(std::unique_ptr<Subscription> echo, Sender& sender) {
  sender_ = &sender;
  threads_.emplace_back(
      [this, echo = std::move(echo)](const std::stop_token& stop) { Read(stop, *echo); });
  threads_.emplace_back([this](const std::stop_token& stop) { Fetch(stop); });
}

absl::Status LogReader::Follow(Journal::Reader* reader) {
  const std::lock_guard applying(apply_mutex_);
  if (reader != nullptr) {
    RETURN_IF_ERROR(reader->Reset(view_.Stored()));
    // Only this lock's holder changes the state.
    for (const auto& [sender, member] : view_.state.members()) reader->Hear(member.card().report());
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

// It fails only for what will not pass.
absl::Status LogReader::ReadThrough(uint64_t place, const std::stop_token& stop) {
  const auto take = [&](const std::string& bytes) {
    return stop.stop_requested() ? absl::CancelledError("stopped") : Take(bytes);
  };
  while (view_.applied < place && !stop.stop_requested() && !view_.failed) {
    absl::Status status = store_.ReadLog(view_.applied, place, take);
    if (!absl::IsUnavailable(status) && !absl::IsNotFound(status)) return status;
    if (absl::IsNotFound(status)) {
      absl::StatusOr<std::optional<Origin>> origin = store_.Locate();
      // Only a checkpoint that is ahead of this node in every part will do.
      if (origin.ok() && *origin && (*origin)->history_id == view_.history_id &&
          (*origin)->snapshot.message.trim() > view_.applied) {
        spdlog::warn("this node has fallen behind the log, and goes on from the latest checkpoint");
        RETURN_IF_ERROR(Restart(**std::move(origin)));
        continue;
      }
    }
    Sleep(kReaderPause);
  }
  return absl::OkStatus();
}

absl::Status LogReader::Take(const std::string& bytes) {
  ASSIGN_OR_RETURN(pb::Post post, ParsePost(bytes, view_.history_id));
  const std::lock_guard applying(apply_mutex_);
  std::unique_lock lock(view_.mutex);
  const uint64_t leader = view_.state.leader();
  std::optional<std::vector<Verdict>> verdicts = Advance(view_.state, post);
  const uint64_t place = view_.state.position();
  view_.NoteTerm();
  if (!verdicts) {
    view_.applied = place;
    return absl::OkStatus();
  }
  view_.leases.Heard(post.sender(), Uptime());
  for (int i = 0; i < post.items_size(); ++i) {
    const Verdict& verdict = (*verdicts)[i];
    if (verdict.entry) view_.tail.push_back(*verdict.entry);
    if (verdict.revises) view_.revised_at = place;
    if (verdict.status.ok() && post.items(i).has_checkpoint()) {
      view_.checkpoint_at = place;
      view_.checkpoint = post.items(i).checkpoint();
    }
  }
  const bool deposed = view_.state.leader() != leader;
  const bool revised = view_.revised_at == place;
  lock.unlock();

  const bool own = post.sender() == view_.self;
  const Sender::Echo echo = own ? sender_->Claim(post.number()) : Sender::Echo();
  RETURN_IF_ERROR(Pass(post, *verdicts, echo));

  lock.lock();
  view_.applied = place;
  if (own) view_.lease_end = view_.leases.Echoed(echo.sent, Uptime());
  view_.changed.notify_all();
  lock.unlock();
  if (sender_ != nullptr && !own && (revised || deposed)) sender_->Hurry();
  return absl::OkStatus();
}

absl::Status LogReader::Pass(const pb::Post& post, std::vector<Verdict>& verdicts,
                             const Sender::Echo& echo) {
  absl::Status status;
  for (size_t i = 0; i < verdicts.size(); ++i) {
    const std::optional<JournalEntry>& entry = verdicts[i].entry;
    Sender::Parcel* parcel = i < echo.parcels.size() ? echo.parcels[i].get() : nullptr;
    if (!status.ok()) {
      verdicts[i].status = absl::UnavailableError(status.message());
    } else if (entry && parcel != nullptr && parcel->stored) {
      parcel->stored(entry->sequence);
    } else if (entry && reader_ != nullptr) {
      status = reader_->Apply(*entry);
    }
    if (parcel != nullptr) parcel->result.set_value(verdicts[i].status);
  }
  if (reader_ != nullptr && post.has_card()) reader_->Hear(post.card().report());
  return status;
}

// Keeps the latest checkpoint in memory, ready for the day that this node leads.
void LogReader::Fetch(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    Sleep(kReaderPause);
    std::unique_lock lock(view_.mutex);
    const std::shared_ptr<const FetchedSnapshot> held = view_.held;
    const uint64_t place = view_.checkpoint_at;
    if (held->place >= place) continue;
    const pb::Blob blob = view_.checkpoint;
    lock.unlock();
    absl::StatusOr<FetchedSnapshot> fetched = snapshots_.Read(place, blob, *held);
    lock.lock();
    if (fetched.ok()) view_.Hold(std::make_shared<const FetchedSnapshot>(*std::move(fetched)));
  }
}

}  // namespace rollway::cluster
