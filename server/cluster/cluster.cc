#include "server/cluster/cluster.h"

#include <algorithm>
#include <bit>
#include <iterator>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/random.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "server/cluster/nats_journal.h"
#include "server/cluster/nats_work_queues.h"

namespace rollway {
namespace {

using cluster::Nats;
using cluster::Origin;
using cluster::Persist;
using cluster::Store;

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

absl::StatusOr<std::optional<Origin>> LocatePatiently(const Store& store,
                                                      const ClusterOptions& options) {
  absl::StatusOr<std::optional<Origin>> origin;
  RETURN_IF_ERROR(Persist(options, [&] { return (origin = store.Locate()).status(); }));
  return origin;
}

absl::Status ReadWhole(const Store& store, const ClusterOptions& options, StoredState& whole) {
  ASSIGN_OR_RETURN(std::optional<Origin> origin, store.Locate());
  if (!origin) {
    return absl::InvalidArgumentError("NATS holds no cluster named " + Quoted(options.name));
  }
  const cluster::SnapshotStore snapshots(store.parts(), options);
  cluster::LogView view(0, options.lease);
  ASSIGN_OR_RETURN(view.header, snapshots.Get(origin->snapshot.message.header()));
  ASSIGN_OR_RETURN(std::vector<JournalEntry> entries, snapshots.ReadRetained(origin->snapshot));
  RETURN_IF_ERROR(cluster::LogReader(store, snapshots, view).CatchUp(*std::move(origin)));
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
    const Store store(*nats, options);
    RETURN_IF_ERROR(Persist(options, [&] { return store.MakeStreams(); }));
    ASSIGN_OR_RETURN(std::optional<Origin> origin, LocatePatiently(store, options));
    if (!origin) {
      ASSIGN_OR_RETURN(const std::string id, store.Found(std::move(whole)));
      ASSIGN_OR_RETURN(origin, LocatePatiently(store, options));
      if (origin && origin->history_id == id) return absl::OkStatus();
    }
    return absl::FailedPreconditionError(
        absl::StrCat("the cluster ", Quoted(options.name),
                     " has a state already, and keeps it. Name another with --cluster-name"));
  });
}

absl::StatusOr<StoredState> ReadCluster(const ClusterOptions& options) {
  ASSIGN_OR_RETURN(const std::unique_ptr<Nats> nats, Nats::Connect(options));
  const Store store(*nats, options);
  StoredState whole;
  RETURN_IF_ERROR(Persist(options, [&] {
    const absl::Status status = ReadWhole(store, options, whole);
    // A new checkpoint has had some of the last one deleted.
    return absl::IsNotFound(status) ? absl::UnavailableError(status.message()) : status;
  }));
  return whole;
}

}  // namespace rollway
