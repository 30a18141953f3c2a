#include "server/cluster/nats_journal.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <random>
#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/journal/state_folder.h"

namespace rollway::cluster {
namespace {

constexpr double kHeartbeatsInALease = 10;
constexpr Seconds kSlowestHeartbeat = 0.5;  // They carry the leader's status too.

uint64_t NewSender() {
  std::random_device random;
  return (uint64_t{random()} << 32) | random() | 1;
}

// Describes a setting on which two nodes differ, or is empty. A setting that only one of them knows
// comes from another release, and is ignored.
std::string SettingsConflict(const pb::NodeInfo& other,
                             const std::map<std::string, std::string>& ours) {
  for (const auto& [name, value] : ours) {
    const auto theirs = other.settings().find(name);
    if (theirs == other.settings().end() || theirs->second == value) continue;
    return absl::StrCat("the node ", Quoted(other.name()), " runs with another ", name, ": ",
                        Quoted(theirs->second), " where this one has ", Quoted(value));
  }
  return "";
}

// The same options, but with retries that end once `cancelled` is true.
ClusterOptions CancelledBy(ClusterOptions options, std::function<bool()> cancelled) {
  options.cancelled = std::move(cancelled);
  return options;
}

}  // namespace

NatsJournal::NatsJournal(const Nats& nats, const ClusterOptions& options)
    : options_(options),
      heartbeat_(std::min(options.lease / kHeartbeatsInALease, kSlowestHeartbeat)),
      streams_(nats, options),
      snapshots_(streams_.parts(), CancelledBy(options, [this] { return !leads(); })),
      view_(NewSender(), options.lease),
      reader_(streams_, snapshots_, view_) {}

NatsJournal::~NatsJournal() {
  if (!writer_) return;
  if (saver_.joinable()) saver_.join();
  const bool heard = in_touch();
  leaving_ = true;
  writer_->SendNow();
  // Otherwise the others find out within a lease.
  for (const Seconds end = Uptime() + (options_.lease / 2); heard && !left_ && Uptime() < end;) {
    Sleep(heartbeat_ / 100);
  }
  reader_.Stop();
  writer_.reset();
}

absl::Status NatsJournal::Join(const Scenario& scenario) {
  ASSIGN_OR_RETURN(std::unique_ptr<Subscription> echo, streams_.log().ListenToEcho());
  RETURN_IF_ERROR(Retry(options_, [&] { return Load(scenario); }));
  writer_.emplace(streams_.log(), heartbeat_,
                  LogWriter::Hooks{std::bind_front(&NatsJournal::Compose, this),
                                   std::bind_front(&NatsJournal::CheckInTouch, this),
                                   std::bind_front(&NatsJournal::OnAttempt, this)});
  reader_.Start(std::move(echo), *writer_);
  {
    std::unique_lock lock(view_.mutex);
    view_.changed.wait_for(lock, std::chrono::duration<Seconds>(heartbeat_),
                           [&] { return in_touch(); });
  }
  return Retry(options_, [&] { return CheckSettings(); });
}

absl::Status NatsJournal::Load(const Scenario& scenario) {
  RETURN_IF_ERROR(streams_.MakeStreams());
  ASSIGN_OR_RETURN(std::optional<ReadStart> start, streams_.FindLatestSnapshot());
  if (!start) {
    RETURN_IF_ERROR(streams_.CreateHistory({.header = HeaderOf(scenario)}).status());
    ASSIGN_OR_RETURN(start, streams_.FindLatestSnapshot());
    if (!start) return absl::UnavailableError("the cluster is not founded yet");
  }
  ASSIGN_OR_RETURN(view_.header, snapshots_.Get(start->snapshot.message.header()));
  return reader_.CatchUp(*std::move(start));
}

// Of two nodes that disagree, the one that came later gives way.
absl::Status NatsJournal::CheckSettings() {
  RETURN_IF_ERROR(CheckInTouch());
  const std::lock_guard lock(view_.mutex);
  const Seconds now = Uptime();
  const auto& members = view_.state.members();
  const auto own = members.find(view_.self);
  absl::Status undecided;
  for (const auto& [sender, member] : members) {
    if (own != members.end() && member.first() >= own->second.first()) continue;
    const std::string difference = SettingsConflict(member.node(), options_.settings);
    if (difference.empty() || !view_.leases.MayHold(sender, now)) continue;
    if (view_.leases.Live(sender, now)) {
      return absl::InvalidArgumentError(difference + ". To change that, stop every node first");
    }
    undecided = absl::UnavailableError(difference + ", unless it has stopped");
  }
  return undecided;
}

bool NatsJournal::in_touch() const {
  return Uptime() < view_.lease_end && !view_.failed && !leaving_;
}

absl::Status NatsJournal::CheckInTouch() const {
  if (in_touch()) return absl::OkStatus();
  const std::scoped_lock lock(view_.mutex, mutex_);
  const std::string& cause = view_.failed ? view_.fault : send_error_;
  return absl::UnavailableError("this node is out of touch with the cluster: " +
                                (cause.empty() ? "it is behind with the log" : cause));
}

bool NatsJournal::Compose(pb::LogRecord& record, bool heartbeat) {
  if (left_) return false;
  record.set_format(kFormat);
  record.set_history_id(view_.history_id);
  record.set_sender(view_.self);
  record.set_lease(options_.lease);
  record.set_leaves(leaving_ || view_.failed);
  if (heartbeat) {
    pb::NodeInfo& node = *record.mutable_node();
    node.set_name(options_.node);
    node.set_version(ROLLWAY_VERSION);
    node.mutable_settings()->insert(options_.settings.begin(), options_.settings.end());
    node.set_report(reader_.Report());
  }
  const std::lock_guard lock(view_.mutex);
  record.set_applied(view_.applied);
  record.set_snapshot(view_.snapshot_at);
  if (candidate_ && !record.leaves() && view_.leases.MayClaim(Uptime())) {
    record.add_writes()->set_claim(view_.state.term() + 1);
  }
  return true;
}

void NatsJournal::OnAttempt(const pb::LogRecord& record, const absl::StatusOr<uint64_t>& position) {
  if (position.ok()) {
    if (*position <= record.applied())
      view_.Fail("NATS has lost the end of the log. Restart this node");
    view_.stored = *position;
    if (record.leaves()) left_ = true;
  }
  {
    const std::lock_guard lock(mutex_);
    send_error_ = std::string(position.status().message());
    status_.commits += position.ok() && !record.writes().empty() ? 1 : 0;
  }
  const absl::Status touch = CheckInTouch();
  if (leaving_ || view_.lease_end == -kNever) return;
  if (std::exchange(was_in_touch_, touch.ok()) == touch.ok()) return;
  if (touch.ok()) {
    spdlog::info("this node is in touch with the cluster again");
  } else {
    spdlog::error(
        "{}; guidance goes on stale and unrecorded, closures take effect on this node alone, and "
        "other reports are refused",
        std::string(touch.message()));
  }
}

absl::Status NatsJournal::SendFenced(pb::LogWrite write, std::function<void(uint64_t)> stored) {
  write.set_term(term());
  if (write.term() == 0) return absl::AbortedError("this node does not lead");
  return writer_->Send(std::move(write), std::move(stored));
}

absl::Status NatsJournal::Append(JournalEntry entry, const Conditions& conditions,
                                 std::function<void(uint64_t)> stored) {
  const Seconds began = Uptime();
  pb::LogWrite write;
  pb::LogEntry& message = *write.mutable_entry() = ToMessage(std::move(entry));
  message.set_revises(conditions.revises);
  if (conditions.seen) message.set_seen(*conditions.seen);
  absl::Status status = conditions.fenced ? SendFenced(std::move(write), std::move(stored))
                                          : writer_->Send(std::move(write), std::move(stored));
  const std::lock_guard lock(mutex_);
  status_.entries += status.ok() ? 1 : 0;
  status_.failed_writes += absl::IsUnavailable(status) ? 1 : 0;
  status_.commit_seconds += Uptime() - began;
  return status;
}

absl::Status NatsJournal::Reserve(uint64_t revision) {
  pb::LogWrite write;
  write.set_reserve(revision);
  return writer_->Send(std::move(write));
}

// A server that is behind may not have it yet, which must not pass for a loss.
absl::StatusOr<std::string> NatsJournal::ArchivePiece(uint64_t piece) {
  absl::StatusOr<std::string> body = streams_.archive().Get(piece);
  if (!absl::IsNotFound(body.status())) return body;
  ASSIGN_OR_RETURN(const Stream::Range range, streams_.archive().Extent());
  if (piece > range.last) return absl::UnavailableError("NATS does not yet have all of it");
  return streams_.archive().Get(piece);
}

std::future<absl::Status> NatsJournal::Save(Snapshot snapshot, Seconds now) {
  std::packaged_task<absl::Status()> save([this, snapshot = std::move(snapshot), now]() mutable {
    absl::Status status = Replace(std::move(snapshot), now);
    const auto log = status.ok() ? streams_.log().Extent() : status;
    const auto parts = log.ok() ? streams_.parts().Extent() : log;
    const std::lock_guard lock(mutex_);
    if (parts.ok()) status_.bytes = log->bytes + parts->bytes;
    save_error_ = status.ok() ? "" : absl::StrCat("no checkpoint was stored: ", status.message());
    if (!status.ok()) spdlog::warn("{}", save_error_);
    return status;
  });
  std::future<absl::Status> result = save.get_future();
  saver_ = std::jthread(std::move(save));
  return result;
}

absl::Status NatsJournal::Replace(Snapshot snapshot, Seconds now) {
  // The previous snapshot may yet prove to be stored, though saving it seemed to fail.
  RETURN_IF_ERROR(Sync());
  std::unique_lock lock(view_.mutex);
  if (view_.held->position != view_.snapshot_at) {
    return absl::UnavailableError("the one before is still being fetched");
  }
  if (view_.state.leader() != view_.self) return absl::AbortedError("this node does not lead");
  const std::shared_ptr<const FetchedSnapshot> last = view_.held;
  SnapshotDraft draft{std::move(snapshot), view_.state};
  for (const JournalEntry& entry : view_.tail) {
    if (entry.lasts || entry.sequence > draft.snapshot.through) draft.entries.push_back(entry);
  }
  lock.unlock();
  draft.now = now;
  draft.collected = collected_ == last->position;
  ASSIGN_OR_RETURN(FetchedSnapshot next, snapshots_.Write(std::move(draft), *last));
  pb::LogWrite write;
  *write.mutable_snapshot() = next.blob;
  RETURN_IF_ERROR(SendFenced(std::move(write), nullptr));

  lock.lock();
  if (view_.snapshot.SerializeAsString() != next.blob.SerializeAsString()) return absl::OkStatus();
  next.position = view_.snapshot_at;
  const auto saved = std::make_shared<const FetchedSnapshot>(std::move(next));
  view_.Hold(saved);
  lock.unlock();
  // A record must name the new snapshot before the old one is deleted.
  if (!Sync().ok()) return absl::OkStatus();
  collector_ = std::jthread([this, saved](const std::stop_token& stop) {
    while (!CollectGarbage(*saved, stop).ok() && !stop.stop_requested()) Sleep(heartbeat_);
  });
  return absl::OkStatus();
}

// Deletes what a snapshot has made obsolete. No later leader can need that, so it takes no fence.
absl::Status NatsJournal::CollectGarbage(const FetchedSnapshot& snapshot,
                                         const std::stop_token& stop) {
  const std::span garbage(snapshot.message.garbage().data(), snapshot.message.garbage_size());
  if (collected_ != snapshot.position) RETURN_IF_ERROR(streams_.parts().Delete(garbage));
  collected_ = snapshot.position;
  ASSIGN_OR_RETURN(const Stream::Range range, streams_.log().Extent());
  const uint64_t last = std::min(snapshot.message.trim(), range.last);
  for (uint64_t first = range.first; first <= last && !stop.stop_requested(); first += kWindow) {
    RETURN_IF_ERROR(streams_.log().Delete(WindowFrom(first, last)));
  }
  return absl::OkStatus();
}

JournalStatus NatsJournal::Status() const {
  const absl::Status touch = CheckInTouch();
  const bool leading = term() != 0;
  const std::lock_guard lock(mutex_);
  JournalStatus status = status_;
  status.error = touch.ok() && leading ? save_error_ : std::string(touch.message());
  return status;
}

void NatsJournal::WaitForChange(std::unique_lock<std::mutex>& lock) const {
  view_.changed.wait_for(lock, std::chrono::duration<Seconds>(heartbeat_ / 4));
}

void NatsJournal::AwaitReplication() {
  std::unique_lock lock(view_.mutex);
  const std::vector<Leases::Holder> holders = view_.leases.OtherHolders();
  const uint64_t position = view_.revised_at;
  while (!view_.leases.ReadByAll(holders, position, Uptime())) WaitForChange(lock);
}

bool NatsJournal::AwaitLead(absl::FunctionRef<bool()> stopped) {
  term_ = 0;
  candidate_ = true;
  writer_->SendNow();
  while (term_ == 0 && !stopped()) {
    std::unique_lock lock(view_.mutex);
    const auto elected = [&] {
      return view_.state.leader() == view_.self && view_.held->position == view_.snapshot_at;
    };
    if (elected()) {
      lock.unlock();
      const bool synced = Sync().ok();
      lock.lock();
      if (synced && elected()) term_ = view_.state.term();
    }
    if (term_ == 0) WaitForChange(lock);
  }
  candidate_ = false;
  const std::lock_guard lock(mutex_);
  save_error_.clear();
  return term_ != 0;
}

uint64_t NatsJournal::term() const {
  const uint64_t begun = term_;
  return view_.own_term == begun && !view_.failed ? begun : 0;
}

ClusterMembers NatsJournal::members() const {
  const bool touch = in_touch();
  const std::lock_guard lock(view_.mutex);
  ClusterMembers members{view_.state.term(), options_.lease, view_.leases.Peers(Uptime())};
  for (Peer& peer : members.peers) {
    if (peer.self && !touch) peer.in_touch = peer.leads = false;
  }
  return members;
}

}  // namespace rollway::cluster
