#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <tuple>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/formats/table.h"
#include "core/readings/readings_file.h"

namespace rollway {

// Works out when the rows of one table start and end, across changes of the clocks.
class ReadingTimes {
 public:
  ReadingTimes(absl::TimeZone zone, Column start, Column end)
      : zone_(zone), start_{start}, end_{end} {}

  // Sets the times of `reading`, whose other fields are set. False for a row of zeros in an hour
  // that the clocks skip, with which some agencies fill that day.
  absl::StatusOr<bool> Read(const Row& row, ReadingRow& reading);

 private:
  struct Moment {
    absl::Time earlier;  // These two differ where the clocks show the time twice.
    absl::Time later;
    int64_t local = 0;  // Seconds on the clock, from 1970.
    bool has_offset = false;
    bool skipped = false;
  };
  struct TimeColumn {
    Column column;
    std::string last_text;
    Moment last;
  };
  // The starts of one detector's rows in an hour that the clocks show twice.
  struct RepeatedHour {
    std::set<absl::Time> starts;
    std::optional<int64_t> last_local;
    bool turned_back = false;
  };

  absl::Status Parse(const Row& row, TimeColumn& column);
  absl::Time RepeatedStart(const ReadingRow& reading);

  absl::TimeZone zone_;
  TimeColumn start_;
  TimeColumn end_;
  absl::flat_hash_map<std::string, Moment> parsed_;
  // By the local day, the link, the detector, the lane and the setback.
  std::map<std::tuple<int64_t, std::string, std::string, std::optional<int>, std::optional<Metres>>,
           RepeatedHour>
      repeated_;
};

}  // namespace rollway
