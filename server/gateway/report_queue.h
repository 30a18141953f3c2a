#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <utility>
#include <vector>

#include "rollway/v1/guidance.pb.h"

namespace rollway {

// Assignments on their way to the daemon, oldest first. One call at a time.
class ReportQueue {
 public:
  explicit ReportQueue(size_t capacity) : capacity_(capacity) {}

  void Add(std::vector<v1::AssignedVehicle> assignments) {
    added_ += assignments.size();
    for (v1::AssignedVehicle& assigned : assignments) waiting_.push_back(std::move(assigned));
    for (; waiting_.size() > capacity_; ++dropped_) waiting_.pop_front();
  }

  // The next batch. It counts as unreported until Acknowledge.
  v1::ReportAssignmentsRequest Take() {
    v1::ReportAssignmentsRequest batch;
    batch_from_ = added_ - waiting_.size();
    for (; !waiting_.empty() && in_batch_ < kBatch; ++in_batch_) {
      *batch.add_assignments() = std::move(waiting_.front());
      waiting_.pop_front();
    }
    return batch;
  }

  void Acknowledge(size_t refused) {
    dropped_ += refused;
    in_batch_ = 0;
  }

  uint64_t added() const { return added_; }
  // How many of the first assignments need no more sending.
  uint64_t settled() const { return in_batch_ > 0 ? batch_from_ : added_ - waiting_.size(); }
  size_t unreported() const { return waiting_.size() + in_batch_; }
  uint64_t dropped() const { return dropped_; }

 private:
  static constexpr size_t kBatch = 2'000;

  size_t capacity_;
  std::deque<v1::AssignedVehicle> waiting_;
  size_t in_batch_ = 0;
  uint64_t batch_from_ = 0;
  uint64_t added_ = 0;
  uint64_t dropped_ = 0;
};

}  // namespace rollway
