#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/base/calendar.h"
#include "core/formats/json.h"
#include "core/network/network.h"
#include "core/tracking/tracking_report.h"
#include "core/validation/text_table.h"

// The incidents that a daemon suspected while `validate --live` played readings to it.

namespace rollway {

// Times are local.
struct RaisedSuspicion {
  LinkId link;
  absl::CivilSecond from;                  // When the incident was taken to have begun.
  absl::CivilSecond raised;                // When a stage first had it.
  std::optional<absl::CivilSecond> until;  // When one first lacked it. Absent if none did.
};

// Follows the stages of one day.
class SuspicionLog {
 public:
  void Note(const TrackingReport& report, const Calendar& calendar, Seconds now);

  const std::vector<RaisedSuspicion>& all() const { return all_; }  // In the order raised.

 private:
  std::vector<RaisedSuspicion> all_;
  std::map<LinkId, size_t> open_;  // Places in `all_`.
};

// Those of all the days that were played.
struct SuspicionList {
  // As in "Suspected incidents: 9, or 3.0 a day."
  std::string Summary() const;
  TextTable Table() const;
  Json ToJson() const;
  absl::Status WriteCsv(const std::filesystem::path& path) const;

  const Network& network;
  size_t days = 0;
  std::vector<RaisedSuspicion> all;
};

}  // namespace rollway
