#pragma once

#include <google/protobuf/arena.h>
#include <google/protobuf/message_lite.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "core/store/id_map.h"

namespace rollway {

// A message's bytes, in a Zstandard frame if `compress`.
std::string Encode(const google::protobuf::MessageLite& message, bool compress);
// False if the bytes are not such a message.
bool Decode(std::string_view bytes, google::protobuf::MessageLite& message);

// All that a journal's entries up to one have led to, as named parts that are one message each.
struct Snapshot {
  // The edition of a part that is written every time.
  static constexpr uint64_t kNoEdition = 0;

  struct Part {
    uint64_t edition = kNoEdition;
    std::optional<std::string> body;  // When saving, absent for "as in the last snapshot".
  };

  uint64_t through = 0;
  std::map<std::string, Part> parts;
};

// The editions of a snapshot's parts, by name.
using Editions = std::map<std::string, uint64_t>;

class SnapshotWriter {
 public:
  // `saved` are the parts of the last snapshot, which need not be written again.
  explicit SnapshotWriter(Editions saved = {}) : saved_(std::move(saved)) {}

  // Adds the message that `fill(Message&)` makes. A part that seldom changes should have an
  // edition that changes with it; `fill` is then called only for a new one.
  template <class Message, class Fill>
  void Put(const std::string& name, const Fill& fill, uint64_t edition = Snapshot::kNoEdition) {
    if (!NeedsBody(name, edition)) return;
    google::protobuf::Arena arena;
    Message& message = *google::protobuf::Arena::CreateMessage<Message>(&arena);
    fill(message);
    snapshot_.parts[name].body = Encode(message, /*compress=*/true);
  }

  Snapshot Finish() && { return std::move(snapshot_); }

 private:
  bool NeedsBody(const std::string& name, uint64_t edition);

  Editions saved_;
  Snapshot snapshot_;
};

// How many things of each kind, such as "trips", no longer fit the network.
using Losses = std::map<std::string, uint64_t>;

class SnapshotReader {
 public:
  // The arguments must outlive it. `ids` resolves the places and times of every part.
  SnapshotReader(const Snapshot& snapshot, const IdMap& ids) : snapshot_(snapshot), ids_(ids) {}

  const IdMap& ids() const { return ids_; }

  // Passes a part to `use(const Message&)`. False if there is none, or if it cannot be read.
  template <class Message, class Use>
  bool Get(const std::string& name, const Use& use) {
    google::protobuf::Arena arena;
    Message& message = *google::protobuf::Arena::CreateMessage<Message>(&arena);
    if (!Read(name, message)) return false;
    use(message);
    return true;
  }

  // Notes, for the operator, that something reported or learned is left out. `kind` is a plural.
  void Drop(const std::string& kind, uint64_t count = 1) {
    if (count > 0) losses_[kind] += count;
  }
  const Losses& losses() const { return losses_; }

  // Notes that a part contradicts itself, as when its columns differ in length.
  void Fail(const std::string& name);
  // DataLoss once any part could not be read.
  const absl::Status& status() const { return status_; }

 private:
  bool Read(const std::string& name, google::protobuf::MessageLite& message);

  const Snapshot& snapshot_;
  const IdMap& ids_;
  Losses losses_;
  absl::Status status_;
};

}  // namespace rollway
