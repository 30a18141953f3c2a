#include "server/cluster/cluster.h"

#include <algorithm>
#include <bit>
#include <iterator>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "server/cluster/nats_journal.h"
#include "server/cluster/nats_work_queues.h"
#include "server/journal/archive_pieces.h"

namespace rollway {
namespace {

using cluster::ClusterStreams;
using cluster::Nats;
using cluster::ReadStart;
using cluster::Retry;

class NatsNode final : public ClusterNode {
 public:
  NatsNode(std::unique_ptr<Nats> nats, const ClusterOptions& options)
      : nats_(std::move(nats)), journal_(*nats_, options), work_queues_(*nats_, options.lease) {}

  cluster::NatsJournal& journal() override { return journal_; }
  WorkQueues& work_queues() override { return work_queues_; }

 private:
  const std::unique_ptr<Nats> nats_;
  cluster::NatsJournal journal_;
  cluster::NatsWorkQueues work_queues_;
};

std::map<std::string, std::string> SettingsOf(const Scenario& scenario) {
  return {{"horizon.interval", FormatDuration(scenario.horizon.interval)},
          {"horizon.roll", FormatDuration(scenario.horizon.roll)},
          {"seed", absl::StrCat(scenario.seed)}};
}

// The result of the last attempt.
template <class Attempt>
std::invoke_result_t<Attempt> Retried(const ClusterOptions& options, const Attempt& attempt) {
  std::invoke_result_t<Attempt> result;
  RETURN_IF_ERROR(Retry(options, [&] { return (result = attempt()).status(); }));
  return result;
}

absl::StatusOr<std::optional<ReadStart>> FindWithRetries(const ClusterStreams& streams,
                                                         const ClusterOptions& options) {
  return Retried(options, [&] { return streams.FindLatestSnapshot(); });
}

absl::Status ReadWhole(const ClusterStreams& streams, const ClusterOptions& options,
                       StoredState& whole) {
  ASSIGN_OR_RETURN(std::optional<ReadStart> start, streams.FindLatestSnapshot());
  if (!start) {
    return absl::InvalidArgumentError("NATS holds no cluster named " + Quoted(options.name));
  }
  const cluster::NatsSnapshotStore snapshots(streams.parts(), options);
  cluster::LogView view(0, options.lease);
  ASSIGN_OR_RETURN(view.header, snapshots.Get(start->snapshot.message.header()));
  ASSIGN_OR_RETURN(std::vector<JournalEntry> entries, snapshots.ReadRetained(start->snapshot));
  RETURN_IF_ERROR(cluster::LogReader(streams, snapshots, view).CatchUp(*std::move(start)));
  whole = view.Stored();
  std::ranges::move(whole.entries, std::back_inserter(entries));
  whole.entries = std::move(entries);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<ClusterNode>> JoinCluster(const ClusterOptions& options,
                                                         const Scenario& scenario) {
  ASSIGN_OR_RETURN(std::unique_ptr<Nats> nats, Nats::Connect(options));
  ClusterOptions joining = options;
  joining.settings.merge(SettingsOf(scenario));
  auto node = std::make_unique<NatsNode>(std::move(nats), joining);
  RETURN_IF_ERROR(node->journal().Join(scenario));
  return node;
}

absl::Status MoveIntoCluster(const std::filesystem::path& folder, const ClusterOptions& options) {
  return WithIdleState(folder, [&](StoredState whole) -> absl::Status {
    ASSIGN_OR_RETURN(const std::unique_ptr<Nats> nats, Nats::Connect(options));
    const ClusterStreams streams(*nats, options);
    RETURN_IF_ERROR(Retry(options, [&] { return streams.MakeStreams(); }));
    ASSIGN_OR_RETURN(std::optional<ReadStart> start, FindWithRetries(streams, options));
    if (!start) {
      RETURN_IF_ERROR(CopyArchive(whole.snapshot, whole.archive_piece, [&](std::string_view bytes) {
        return Retried(options, [&] { return streams.archive().Add(bytes); });
      }));
      ASSIGN_OR_RETURN(const std::string id, streams.CreateHistory(std::move(whole)));
      ASSIGN_OR_RETURN(start, FindWithRetries(streams, options));
      if (start && start->history_id == id) return absl::OkStatus();
    }
    return absl::FailedPreconditionError(
        absl::StrCat("the cluster ", Quoted(options.name),
                     " has a state already, and keeps it. Name another with --cluster-name"));
  });
}

absl::StatusOr<StoredState> ReadCluster(const ClusterOptions& options) {
  ASSIGN_OR_RETURN(const std::shared_ptr<Nats> nats, Nats::Connect(options));
  const ClusterStreams streams(*nats, options);
  StoredState whole;
  RETURN_IF_ERROR(Retry(options, [&] {
    const absl::Status status = ReadWhole(streams, options, whole);
    // A newer snapshot has replaced the one that was being read.
    return absl::IsNotFound(status) ? absl::UnavailableError(status.message()) : status;
  }));
  whole.archive_piece = [nats, options, archive = streams.archive()](uint64_t piece) {
    return Retried(options, [&] { return archive.Get(piece); });
  };
  return whole;
}

}  // namespace rollway
