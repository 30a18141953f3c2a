#include "server/cluster/nats_journal.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <random>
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

// Empty if there is none. A setting that only one side knows is another release's.
std::string Disagreement(const pb::Card& other, const std::map<std::string, std::string>& ours) {
  for (const auto& [name, value] : ours) {
    const auto theirs = other.settings().find(name);
    if (theirs == other.settings().end() || theirs->second == value) continue;
    return absl::StrCat("the node ", Quoted(other.name()), " runs with another ", name, ": ",
                        Quoted(theirs->second), " where this one has ", Quoted(value));
  }
  return "";
}

// For the parts of checkpoints, which are tried for as long as their reason lasts.
ClusterOptions Until(ClusterOptions options, std::function<bool()> cancelled) {
  options.cancelled = std::move(cancelled);
  return options;
}

}  // namespace

NatsJournal::NatsJournal(const Nats& nats, const ClusterOptions& options)
    : options_(options),
      heartbeat_(std::min(options.lease / kHeartbeatsInALease, kSlowestHeartbeat)),
      store_(nats, options),
      snapshots_(store_.parts(), Until(options, [this] { return !leads(); })),
      view_(NewSender(), options.lease),
      reader_(store_, snapshots_, view_),
      sweeper_(store_) {}

NatsJournal::~NatsJournal() {
  if (!sender_) return;
  if (saver_.joinable()) saver_.join();
  const bool heard = in_touch();
  leaving_ = true;
  sender_->Hurry();
  // Otherwise the others find out within a lease.
  for (const Seconds end = Uptime() + (options_.lease / 2); heard && !left_ && Uptime() < end;) {
    Sleep(heartbeat_ / 100);
  }
  reader_.Stop();
  sender_.reset();
}

absl::Status NatsJournal::Join(const Scenario& scenario) {
  ASSIGN_OR_RETURN(std::unique_ptr<Subscription> echo, store_.log().ListenToEcho());
  RETURN_IF_ERROR(Persist(options_, [&] { return Load(scenario); }));
  sender_.emplace(store_.log(), heartbeat_,
                  Sender::Hooks{std::bind_front(&NatsJournal::Compose, this),
                                std::bind_front(&NatsJournal::Touch, this),
                                std::bind_front(&NatsJournal::Tried, this)});
  reader_.Start(std::move(echo), *sender_);
  {
    std::unique_lock lock(view_.mutex);
    view_.changed.wait_for(lock, std::chrono::duration<Seconds>(heartbeat_),
                           [&] { return in_touch(); });
  }
  return Persist(options_, [&] { return CheckSettings(); });
}

absl::Status NatsJournal::Load(const Scenario& scenario) {
  RETURN_IF_ERROR(store_.MakeStreams());
  ASSIGN_OR_RETURN(std::optional<Origin> origin, store_.Locate());
  if (!origin) {
    RETURN_IF_ERROR(store_.Found({.header = HeaderOf(scenario)}).status());
    ASSIGN_OR_RETURN(origin, store_.Locate());
    if (!origin) return absl::UnavailableError("the cluster is not founded yet");
  }
  ASSIGN_OR_RETURN(view_.header, snapshots_.Get(origin->snapshot.message.header()));
  return reader_.CatchUp(*std::move(origin));
}

// Of two nodes that disagree, the one that came later gives way.
absl::Status NatsJournal::CheckSettings() {
  RETURN_IF_ERROR(Touch());
  const std::lock_guard lock(view_.mutex);
  const Seconds now = Uptime();
  const auto& members = view_.state.members();
  const auto own = members.find(view_.self);
  absl::Status undecided;
  for (const auto& [sender, member] : members) {
    if (own != members.end() && member.first() >= own->second.first()) continue;
    const std::string difference = Disagreement(member.card(), options_.settings);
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

absl::Status NatsJournal::Touch() const {
  if (in_touch()) return absl::OkStatus();
  const std::scoped_lock lock(view_.mutex, mutex_);
  const std::string& cause = view_.failed ? view_.fault : send_error_;
  return absl::UnavailableError("this node is out of touch with the cluster: " +
                                (cause.empty() ? "it is behind with the log" : cause));
}

bool NatsJournal::Compose(pb::Post& post, bool heartbeat) {
  if (left_) return false;
  post.set_format(kFormat);
  post.set_history_id(view_.history_id);
  post.set_sender(view_.self);
  post.set_lease(options_.lease);
  post.set_leaves(leaving_ || view_.failed);
  if (heartbeat) {
    pb::Card& card = *post.mutable_card();
    card.set_name(options_.node);
    card.set_version(ROLLWAY_VERSION);
    card.mutable_settings()->insert(options_.settings.begin(), options_.settings.end());
    card.set_report(reader_.Report());
  }
  const std::lock_guard lock(view_.mutex);
  post.set_applied(view_.applied);
  post.set_checkpoint(view_.checkpoint_at);
  if (stands_ && !post.leaves() && view_.leases.MayClaim(Uptime())) {
    post.add_items()->set_claim(view_.state.term() + 1);
  }
  return true;
}

void NatsJournal::Tried(const pb::Post& post, const absl::StatusOr<uint64_t>& place) {
  if (place.ok()) {
    if (*place <= post.applied()) view_.Fail("NATS has lost the end of the log. Restart this node");
    view_.stored = *place;
    if (post.leaves()) left_ = true;
  }
  {
    const std::lock_guard lock(mutex_);
    send_error_ = std::string(place.status().message());
    status_.commits += place.ok() && !post.items().empty() ? 1 : 0;
  }
  const absl::Status touch = Touch();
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

absl::Status NatsJournal::SendFenced(pb::Item item, std::function<void(uint64_t)> stored) {
  item.set_term(term());
  if (item.term() == 0) return absl::AbortedError("this node does not lead");
  return sender_->Send(std::move(item), std::move(stored));
}

absl::Status NatsJournal::Append(JournalEntry entry, const Conditions& conditions,
                                 std::function<void(uint64_t)> stored) {
  const Seconds began = Uptime();
  pb::Item item;
  pb::LogEntry& message = *item.mutable_entry() = ToMessage(std::move(entry));
  message.set_revises(conditions.revises);
  if (conditions.seen) message.set_seen(*conditions.seen);
  absl::Status status = conditions.fenced ? SendFenced(std::move(item), std::move(stored))
                                          : sender_->Send(std::move(item), std::move(stored));
  const std::lock_guard lock(mutex_);
  status_.entries += status.ok() ? 1 : 0;
  status_.failed_writes += absl::IsUnavailable(status) ? 1 : 0;
  status_.commit_seconds += Uptime() - began;
  return status;
}

absl::Status NatsJournal::Reserve(uint64_t revision) {
  pb::Item item;
  item.set_reserve(revision);
  return sender_->Send(std::move(item));
}

std::future<absl::Status> NatsJournal::Save(Snapshot checkpoint, Seconds now) {
  std::packaged_task<absl::Status()> save([this, checkpoint = std::move(checkpoint),
                                           now]() mutable {
    const Seconds began = Uptime();
    absl::Status status = Replace(std::move(checkpoint), now);
    const auto log = status.ok() ? store_.log().Extent() : status;
    const auto parts = log.ok() ? store_.parts().Extent() : log;
    const std::lock_guard lock(mutex_);
    if (parts.ok()) status_.bytes = log->bytes + parts->bytes;
    status_.checkpoints += status.ok() ? 1 : 0;
    status_.checkpoint_seconds += Uptime() - began;
    save_error_ = status.ok() ? "" : absl::StrCat("no checkpoint was stored: ", status.message());
    if (!status.ok()) spdlog::warn("{}", save_error_);
    return status;
  });
  std::future<absl::Status> result = save.get_future();
  saver_ = std::jthread(std::move(save));
  return result;
}

absl::Status NatsJournal::Replace(Snapshot checkpoint, Seconds now) {
  // The last one may yet prove to be stored, though it seemed to fail.
  RETURN_IF_ERROR(Sync());
  std::unique_lock lock(view_.mutex);
  if (view_.held->place != view_.checkpoint_at) {
    return absl::UnavailableError("the one before is still being fetched");
  }
  if (view_.state.leader() != view_.self) return absl::AbortedError("this node does not lead");
  const std::shared_ptr<const FetchedSnapshot> last = view_.held;
  SnapshotDraft draft{std::move(checkpoint), view_.state};
  for (const JournalEntry& entry : view_.tail) {
    if (entry.lasts || entry.sequence > draft.snapshot.through) draft.entries.push_back(entry);
  }
  lock.unlock();
  draft.now = now;
  draft.swept = sweeper_.Swept(last->place);
  ASSIGN_OR_RETURN(FetchedSnapshot next, snapshots_.Write(std::move(draft), *last));
  pb::Item item;
  *item.mutable_checkpoint() = next.blob;
  RETURN_IF_ERROR(SendFenced(std::move(item), nullptr));

  lock.lock();
  if (view_.checkpoint.SerializeAsString() != next.blob.SerializeAsString())
    return absl::OkStatus();
  next.place = view_.checkpoint_at;
  const auto saved = std::make_shared<const FetchedSnapshot>(std::move(next));
  view_.Hold(saved);
  lock.unlock();
  // A post must name the new one before the old one goes.
  if (Sync().ok()) sweeper_.Sweep(*saved);
  return absl::OkStatus();
}

JournalStatus NatsJournal::Status() const {
  const absl::Status touch = Touch();
  const bool leading = term() != 0;
  const std::lock_guard lock(mutex_);
  JournalStatus status = status_;
  status.error = touch.ok() && leading ? save_error_ : std::string(touch.message());
  return status;
}

void NatsJournal::Glance(std::unique_lock<std::mutex>& lock) const {
  view_.changed.wait_for(lock, std::chrono::duration<Seconds>(heartbeat_ / 4));
}

void NatsJournal::AwaitSpread() {
  std::unique_lock lock(view_.mutex);
  const std::vector<Leases::Debtor> debtors = view_.leases.Debtors();
  const uint64_t position = view_.revised_at;
  while (!view_.leases.Spread(debtors, position, Uptime())) Glance(lock);
}

bool NatsJournal::AwaitLead(absl::FunctionRef<bool()> stopped) {
  term_ = 0;
  stands_ = true;
  sender_->Hurry();
  while (term_ == 0 && !stopped()) {
    std::unique_lock lock(view_.mutex);
    const auto elected = [&] {
      return view_.state.leader() == view_.self && view_.held->place == view_.checkpoint_at;
    };
    if (elected()) {
      lock.unlock();
      const bool synced = Sync().ok();
      lock.lock();
      if (synced && elected()) term_ = view_.state.term();
    }
    if (term_ == 0) Glance(lock);
  }
  stands_ = false;
  const std::lock_guard lock(mutex_);
  save_error_.clear();
  return term_ != 0;
}

uint64_t NatsJournal::term() const {
  const uint64_t begun = term_;
  return view_.own_term == begun && !view_.failed ? begun : 0;
}

Standing NatsJournal::standing() const {
  const bool touch = in_touch();
  const std::lock_guard lock(view_.mutex);
  Standing standing{view_.state.term(), options_.lease, view_.leases.Peers(Uptime())};
  for (Peer& peer : standing.peers) {
    if (peer.self && !touch) peer.in_touch = peer.leads = false;
  }
  return standing;
}

}  // namespace rollway::cluster
