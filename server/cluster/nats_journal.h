#pragma once

#include <atomic>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/formats/scenario.h"
#include "server/cluster/log_reader.h"
#include "server/cluster/sender.h"
#include "server/cluster/store.h"
#include "server/cluster/sweeper.h"
#include "server/journal/journal.h"

namespace rollway::cluster {

class NatsJournal final : public Journal {
 public:
  // `nats` must outlive it.
  NatsJournal(const Nats& nats, const ClusterOptions& options);
  ~NatsJournal() override;

  // Before any other call.
  absl::Status Join(const Scenario& scenario);

  std::string history_id() const override { return view_.history_id; }
  std::shared_ptr<const StoredState> Stored() override {
    return std::make_shared<StoredState>(view_.Stored());
  }
  std::future<absl::Status> Save(Snapshot checkpoint, Seconds now) override;
  absl::Status Reserve(uint64_t revision) override;
  JournalStatus Status() const override;

  absl::Status Append(JournalEntry entry, const Conditions& conditions,
                      std::function<void(uint64_t)> stored) override;
  absl::Status Follow(Reader* reader) override { return reader_.Follow(reader); }
  bool shared() const override { return true; }
  bool in_touch() const override;
  absl::Status Sync() override { return sender_->Send({}); }
  void AwaitSpread() override;
  bool AwaitLead(absl::FunctionRef<bool()> stopped) override;
  uint64_t term() const override;
  Standing standing() const override;

 private:
  absl::Status Load(const Scenario& scenario);
  absl::Status CheckSettings();
  absl::Status Touch() const;
  bool Compose(pb::Post& post, bool heartbeat);
  void Tried(const pb::Post& post, const absl::StatusOr<uint64_t>& place);
  absl::Status SendFenced(pb::Item item, std::function<void(uint64_t)> stored);
  absl::Status Replace(Snapshot checkpoint, Seconds now);
  // Waits on the view for one heartbeat at most.
  void Glance(std::unique_lock<std::mutex>& lock) const;

  ClusterOptions options_;
  const Seconds heartbeat_;
  const Store store_;
  const SnapshotStore snapshots_;
  mutable LogView view_;
  LogReader reader_;
  Sweeper sweeper_;

  std::atomic<bool> stands_ = false;  // For election.
  std::atomic<bool> leaving_ = false;
  std::atomic<bool> left_ = false;
  std::atomic<uint64_t> term_ = 0;
  bool was_in_touch_ = true;  // For the sender's thread.

  mutable std::mutex mutex_;
  JournalStatus status_;
  std::string send_error_;
  std::string save_error_;

  std::optional<Sender> sender_;
  std::jthread saver_;
};

}  // namespace rollway::cluster
