#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/refit/fit.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/fit.pb.h"
#include "server/journal/journal.h"

namespace rollway {

// The stored fits, which of them is in force, and how that came about. Copies are cheap.
class FitRegistry {
 public:
  // An entry that has been applied before changes nothing.
  void Apply(const stored::FitChange& change, uint64_t sequence);

  // Under a scenario that has `own`. 0 is that one itself.
  uint64_t InForce(const stored::OwnFit& own) const;
  const stored::Fits& index() const { return *index_; }
  // Null if it has no such record. There is none of number 0.
  const v1::Refit* Find(uint64_t number) const;
  const v1::Refit* last_refit() const { return Find(index_->last_number()); }

  // NotFound unless it is kept, or is 0.
  absl::Status CheckKept(uint64_t number) const;
  // As DecodeFit. Number 0 is an empty one.
  absl::StatusOr<Fit> Read(uint64_t number, const Network& network, Losses& losses) const;

  void Save(SnapshotWriter& writer) const;
  void Restore(SnapshotReader& reader);

 private:
  void DropOld(stored::Fits& index);

  std::shared_ptr<const stored::Fits> index_ = std::make_shared<stored::Fits>();
  std::map<uint64_t, std::shared_ptr<const std::string>> kept_;
};

// The fits of a state that is read from outside its daemon.
absl::StatusOr<FitRegistry> ReadFitRegistry(const StoredState& state, const Scenario& scenario);

}  // namespace rollway
