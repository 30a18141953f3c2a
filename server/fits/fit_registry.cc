#include "server/fits/fit_registry.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"
#include "server/fits/fit_codec.h"
#include "server/store/stored_state_reader.h"

namespace rollway {
namespace {

// More than a week of nights, so that a bad fit can still be undone after one. Every node holds
// them in memory.
constexpr size_t kFitsKept = 8;
constexpr int kRecordsKept = 100;

constexpr const char* kFitsPart = "fits";
std::string FitPart(uint64_t number) { return absl::StrCat("fit/", number); }

}  // namespace

void FitRegistry::Apply(const stored::FitChange& change, uint64_t sequence) {
  if (sequence <= index_->through()) return;
  stored::Fits index = *index_;
  index.set_through(sequence);
  v1::Refit& record = *index.add_records() = change.record();
  const auto put_in_force = [&](uint64_t number) {
    index.set_in_force(number);
    *index.mutable_own_fit() = change.own_fit();
  };
  switch (record.outcome()) {
    case v1::REFIT_OUTCOME_CHOSEN:
      if (CheckKept(record.fit_after()).ok()) put_in_force(record.fit_after());
      index.set_held(true);
      break;
    case v1::REFIT_OUTCOME_RESUMED:
      index.set_held(false);
      break;
    case v1::REFIT_OUTCOME_SET_ASIDE:
      put_in_force(0);
      break;
    default:
      record.set_number(index.last_number() + 1);
      index.set_last_number(record.number());
      if (record.outcome() != v1::REFIT_OUTCOME_ADOPTED) break;
      kept_[record.number()] = std::make_shared<std::string>(change.fit());
      // The fit that it has beaten may have been replaced while it ran.
      if (index.held() || record.fit_before() != InForce(change.own_fit())) {
        record.set_outcome(v1::REFIT_OUTCOME_HELD);
      } else {
        put_in_force(record.number());
      }
  }
  record.set_fit_after(index.in_force());
  DropOld(index);
  index_ = std::make_shared<stored::Fits>(std::move(index));
}

void FitRegistry::DropOld(stored::Fits& index) {
  if (kept_.size() > kFitsKept) {
    kept_.erase(std::next(kept_.begin(), kept_.begin()->first == index.in_force() ? 1 : 0));
  }
  auto& records = *index.mutable_records();
  for (v1::Refit& record : records) record.set_kept(kept_.contains(record.number()));
  for (int old = records.size() - kRecordsKept; old-- > 0;) {
    const bool last_refit =
        index.last_number() != 0 && records[old].number() == index.last_number();
    if (!records[old].kept() && !last_refit) records.DeleteSubrange(old, 1);
  }
}

uint64_t FitRegistry::InForce(const stored::OwnFit& own) const {
  return SameOwnFit(index_->own_fit(), own) ? index_->in_force() : 0;
}

const v1::Refit* FitRegistry::Find(uint64_t number) const {
  const auto record = std::ranges::find(index_->records(), number, &v1::Refit::number);
  return number != 0 && record != index_->records().end() ? &*record : nullptr;
}

absl::Status FitRegistry::CheckKept(uint64_t number) const {
  if (number == 0 || kept_.contains(number)) return absl::OkStatus();
  const auto format = [](std::string* text, const auto& fit) { absl::StrAppend(text, fit.first); };
  return absl::NotFoundError(
      absl::StrCat("fit ", number, " is not kept; ",
                   kept_.empty() ? "none is" : "these are: " + absl::StrJoin(kept_, ", ", format)));
}

absl::StatusOr<Fit> FitRegistry::Read(uint64_t number, const Network& network,
                                      Losses& losses) const {
  RETURN_IF_ERROR(CheckKept(number));
  return number == 0 ? Fit() : DecodeFit(*kept_.at(number), network, losses);
}

void FitRegistry::Save(SnapshotWriter& writer) const {
  if (index_->through() == 0) return;
  writer.Put<stored::Fits>(
      kFitsPart, [&](stored::Fits& message) { message = *index_; }, index_->through());
  for (const auto& fit : kept_) {
    writer.Put<stored::FitBody>(
        FitPart(fit.first), [&](stored::FitBody& body) { body.set_fit(*fit.second); },
        /*edition=*/1);
  }
}

void FitRegistry::Restore(SnapshotReader& reader) {
  reader.Get<stored::Fits>(kFitsPart, [&](const stored::Fits& message) {
    index_ = std::make_shared<stored::Fits>(message);
  });
  for (const v1::Refit& record : index_->records()) {
    const auto keep = [&](const stored::FitBody& body) {
      kept_[record.number()] = std::make_shared<std::string>(body.fit());
    };
    const std::string part = FitPart(record.number());
    if (record.kept() && !reader.Get<stored::FitBody>(part, keep)) reader.Fail(part);
  }
}

absl::StatusOr<FitRegistry> ReadFitRegistry(const StoredState& state, const Scenario& scenario) {
  ASSIGN_OR_RETURN(const auto opened, StoredStateReader::Open(state, NetworkVersions(scenario)));
  FitRegistry fits;
  fits.Restore(opened->reader());
  RETURN_IF_ERROR(opened->reader().status());
  RETURN_IF_ERROR(
      opened->ForEachEntry(UINT64_MAX, [&](const stored::Entry& entry, uint64_t sequence) {
        if (entry.has_fit_change()) fits.Apply(entry.fit_change(), sequence);
        return absl::OkStatus();
      }));
  return fits;
}

}  // namespace rollway
