#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "core/assignment/loader.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/guidance/plan.h"
#include "core/network/network.h"

namespace rollway {

// The links' traffic from an hour ago to the end of the latest plan, interval by interval. Copies
// are cheap, and share what they hold.
class LinkHistory {
 public:
  using States = IdVector<LinkId, LinkState>;

  // Either may be null.
  struct Entry {
    std::shared_ptr<const States> predicted;  // By the last plan that started before its middle.
    std::shared_ptr<const States> observed;   // As the twin last simulated it.
  };

  static constexpr Seconds kKept = kHour;

  explicit LinkHistory(Seconds interval) : interval_(interval) {}

  // Takes a new plan, and the `flows` of the twin's run for it, as far as they are over by `now`.
  void Add(const Network& network, const Plan& plan, const LinkFlows& flows, Seconds now);

  Seconds interval() const { return interval_; }
  // By the interval's start, in intervals from time zero.
  const std::map<int64_t, Entry>& entries() const { return entries_; }
  // The twin's states in the interval that holds `time`, or else the prediction. With a learned
  // model the prediction is the better account, and goes first. May be null.
  const States* At(Seconds time) const;

 private:
  int64_t IndexAt(Seconds time) const;

  Seconds interval_;
  bool learned_ = false;
  std::map<int64_t, Entry> entries_;
};

}  // namespace rollway
