#include "server/cluster/store.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/journal/state_folder.h"

namespace rollway::cluster {
namespace {

// So many messages are read at a time, and searched at either end of the log for a checkpoint.
constexpr uint64_t kWindow = 64;

std::vector<uint64_t> WindowFrom(uint64_t first, uint64_t last) {
  std::vector<uint64_t> sequences(std::min(kWindow, last + 1 - first));
  std::iota(sequences.begin(), sequences.end(), first);
  return sequences;
}

absl::Status CheckFormat(const pb::Post& post) {
  if (post.format() <= kFormat) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "a newer Rollway writes the cluster's log, in format ", post.format(), "; upgrade this one"));
}

// Calls `use` with each post's place.
absl::Status Scan(const Stream& log, const std::vector<uint64_t>& places,
                  absl::FunctionRef<void(uint64_t, const pb::Post&)> use) {
  const std::vector<absl::StatusOr<std::string>> messages = log.Get(places);
  for (size_t i = 0; i < places.size(); ++i) {
    if (absl::IsNotFound(messages[i].status())) continue;
    RETURN_IF_ERROR(messages[i].status());
    if (pb::Post post; post.ParseFromString(*messages[i])) {
      RETURN_IF_ERROR(CheckFormat(post));
      use(places[i], post);
    }
  }
  return absl::OkStatus();
}

}  // namespace

Store::Store(const Nats& nats, const ClusterOptions& options)
    : options_(options), log_(nats, "log"), parts_(nats, "parts"), snapshots_(parts_, options) {}

absl::Status Store::MakeStreams() const {
  RETURN_IF_ERROR(parts_.Ensure(options_.replicas, /*echo=*/false));
  return log_.Ensure(options_.replicas, /*echo=*/true);
}

// Every post names a checkpoint that its sender saw take effect. The last post that holds one will
// not do, since it may be a deposed leader's.
absl::StatusOr<std::optional<Origin>> Store::Locate() const {
  const absl::StatusOr<Stream::Range> range = log_.Extent();
  if (absl::IsNotFound(range.status())) return std::nullopt;
  RETURN_IF_ERROR(range.status());
  if (range->last == 0) return std::nullopt;
  std::set<uint64_t, std::greater<>> places;
  RETURN_IF_ERROR(Scan(log_,
                       WindowFrom(range->last - std::min(range->last, kWindow) + 1, range->last),
                       [&](uint64_t place, const pb::Post& post) {
                         if (post.checkpoint() != 0 && post.checkpoint() < place) {
                           places.insert(post.checkpoint());
                         }
                       }));
  if (places.empty() && range->first == 1) {
    RETURN_IF_ERROR(
        Scan(log_, WindowFrom(1, range->last), [&](uint64_t place, const pb::Post& post) {
          if (post.has_founds() && places.empty()) places.insert(place);
        }));
    if (places.empty() && range->last < kWindow) return std::nullopt;
  }
  absl::StatusOr<Origin> origin = absl::NotFoundError("no post names one");
  if (!places.empty()) origin = ReadOrigin(*places.begin());
  if (origin.ok()) return *std::move(origin);
  // The next may have replaced it meanwhile.
  return absl::UnavailableError(
      absl::StrCat("the cluster's checkpoint cannot be read: ", origin.status().message()));
}

absl::StatusOr<Origin> Store::ReadOrigin(uint64_t place) const {
  ASSIGN_OR_RETURN(const std::string bytes, log_.Get(place));
  pb::Post post;
  if (!post.ParseFromString(bytes)) post.Clear();
  const auto item = std::find_if(post.items().rbegin(), post.items().rend(),
                                 std::mem_fn(&pb::Item::has_checkpoint));
  if (!post.has_founds() && item == post.items().rend()) {
    return absl::DataLossError(absl::StrCat("message ", place, " of the log holds none"));
  }
  ASSIGN_OR_RETURN(
      FetchedSnapshot snapshot,
      snapshots_.Read(place, post.has_founds() ? post.founds() : item->checkpoint(), {}));
  if (post.has_founds()) snapshot.message.mutable_state()->set_position(place);
  return Origin{post.history_id(), std::move(snapshot)};
}

absl::StatusOr<std::string> Store::Found(StoredState state) const {
  FetchedSnapshot nothing;
  ASSIGN_OR_RETURN(*nothing.message.mutable_header(), snapshots_.Put(state.header));
  SnapshotDraft draft{.snapshot = std::move(state.snapshot), .entries = std::move(state.entries)};
  draft.state.set_entries(draft.snapshot.through);
  draft.state.set_reserved(state.reserved_revision);
  for (const JournalEntry& entry : draft.entries) {
    draft.state.set_entries(std::max(draft.state.entries(), entry.sequence));
    if (entry.lasts && entry.sequence <= draft.snapshot.through) draft.now = entry.time;
  }
  ASSIGN_OR_RETURN(const FetchedSnapshot first, snapshots_.Write(std::move(draft), nothing));
  pb::Post post;
  post.set_format(kFormat);
  post.set_history_id(NewHistoryId());
  *post.mutable_founds() = first.blob;
  RETURN_IF_ERROR(Persist(options_, [&] { return log_.Add(post.SerializeAsString()).status(); }));
  return post.history_id();
}

absl::Status Store::ReadLog(uint64_t after, uint64_t through,
                            absl::FunctionRef<absl::Status(const std::string&)> take) const {
  for (; after < through; after += kWindow) {
    for (const absl::StatusOr<std::string>& message : log_.Get(WindowFrom(after + 1, through))) {
      RETURN_IF_ERROR(message.status());
      RETURN_IF_ERROR(take(*message));
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<pb::Post> ParsePost(const std::string& bytes, const std::string& history_id) {
  pb::Post post;
  if (!post.ParseFromString(bytes) || post.history_id() != history_id) return pb::Post();
  RETURN_IF_ERROR(CheckFormat(post));
  return post;
}

}  // namespace rollway::cluster
