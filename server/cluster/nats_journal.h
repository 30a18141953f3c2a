#pragma once

#include <atomic>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/formats/scenario.h"
#include "server/cluster/history_streams.h"
#include "server/cluster/log_reader.h"
#include "server/cluster/log_writer.h"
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
  std::future<absl::Status> Save(Snapshot snapshot, Seconds now) override;
  absl::Status Reserve(uint64_t revision) override;
  JournalStatus Status() const override;

  absl::StatusOr<uint64_t> AddArchivePiece(std::string_view bytes) override {
    return streams_.archive().Add(bytes);
  }
  absl::StatusOr<std::string> ArchivePiece(uint64_t piece) override;
  absl::Status DeleteArchivePieces(std::span<const uint64_t> pieces) override {
    return streams_.archive().Delete(pieces);
  }

  absl::Status Append(JournalEntry entry, const Conditions& conditions,
                      std::function<void(uint64_t)> stored) override;
  absl::Status Follow(Reader* reader) override { return reader_.Follow(reader); }
  bool shared() const override { return true; }
  bool in_touch() const override;
  absl::Status Sync() override { return writer_->Send({}); }
  void AwaitReplication() override;
  bool AwaitLead(absl::FunctionRef<bool()> stopped) override;
  uint64_t term() const override;
  ClusterMembers members() const override;

 private:
  absl::Status Load(const Scenario& scenario);
  absl::Status CheckSettings();
  absl::Status CheckInTouch() const;
  bool Compose(pb::LogRecord& record, bool heartbeat);
  void OnAttempt(const pb::LogRecord& record, const absl::StatusOr<uint64_t>& position);
  absl::Status SendFenced(pb::LogWrite write, std::function<void(uint64_t)> stored);
  absl::Status Replace(Snapshot snapshot, Seconds now);
  absl::Status CollectGarbage(const FetchedSnapshot& snapshot, const std::stop_token& stop);
  // Waits until the view changes, or for a quarter of a heartbeat.
  void WaitForChange(std::unique_lock<std::mutex>& lock) const;

  ClusterOptions options_;
  const Seconds heartbeat_;
  const ClusterStreams streams_;
  const NatsSnapshotStore snapshots_;
  mutable LogView view_;
  LogReader reader_;
  std::atomic<uint64_t> collected_ = 0;  // The position of the last snapshot whose garbage is gone.

  std::atomic<bool> candidate_ = false;  // It is trying to become the leader.
  std::atomic<bool> leaving_ = false;
  std::atomic<bool> left_ = false;
  std::atomic<uint64_t> term_ = 0;
  bool was_in_touch_ = true;  // For the log writer's thread.

  mutable std::mutex mutex_;
  JournalStatus status_;
  std::string send_error_;
  std::string save_error_;

  std::optional<LogWriter> writer_;
  std::jthread collector_;
  std::jthread saver_;
};

}  // namespace rollway::cluster
