#pragma once

#include <atomic>
#include <cstdint>
#include <future>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "rollway/v1/refit.pb.h"
#include "server/engine/replica.h"
#include "server/engine/solve_trigger.h"

namespace rollway {

// Says when a refit is due, runs it beside the solves, and writes every change to the fits into the
// journal. Any thread may call it.
class Refits {
 public:
  // A refit's record. Cancelled after a stop or a lost lead, and Unavailable if it is not stored.
  using Outcome = std::shared_future<absl::StatusOr<v1::Refit>>;

  // The arguments must outlive it, and `trigger` must be stopped before it ends.
  Refits(const EngineParts& parts, Replica& replica, const SolveTrigger& trigger);

  // When the first nightly refit after `now` begins; kNever if there is none.
  Seconds Next(Seconds now) const;
  // Whether tonight's has yet to run, and the archive has a past day.
  bool Due(Seconds now) const;
  // On the leader. While one is running, it returns that one.
  Outcome Start(StoredState archive, bool nightly);
  bool running() const { return running_; }

  // On a new leader: records that the scenario's own files have replaced the fit, if they have.
  void NoteNewScenario();
  absl::Status Choose(uint64_t fit, const std::string& by);
  absl::Status Resume(const std::string& by);

  // All but `refitting`, which only the leader knows.
  v1::Learning Describe() const;
  void AddAlarms(std::vector<Alarm>& alarms) const;

 private:
  absl::StatusOr<v1::Refit> Run(StoredState archive, Seconds began, uint64_t term, bool nightly);
  absl::Status Record(stored::FitChange change, Seconds time, bool fenced);
  absl::Status RecordChoice(v1::RefitOutcome outcome, uint64_t fit, std::string message,
                            const std::string& by);
  Seconds NightOf(absl::CivilDay date) const;
  Seconds TimeOf(const v1::Refit& record) const;
  bool useful() const;

  const EngineParts& parts_;
  Replica& replica_;
  const SolveTrigger& trigger_;
  const Seconds began_;
  std::atomic<bool> running_ = false;
  std::atomic<Seconds> tried_at_ = -kNever;  // The last refit here that ran to its end.
  bool read_failed_ = false;                 // For the running refit alone.

  std::mutex mutex_;
  Outcome latest_;
};

}  // namespace rollway
