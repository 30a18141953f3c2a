#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "server/archive/archive_reader.h"
#include "server/cli/command.h"
#include "server/cli/state_source.h"

namespace rollway {

// The dates of the readings that a command is to take.
struct DateFlags {
  std::string from;
  std::string to;

  // --from and --to, bound to this object, and then `others`.
  std::vector<Option> With(std::vector<Option> others);

  // From the start of one date to the end of the other.
  absl::StatusOr<ArchiveSpan> Read(absl::TimeZone zone) const;
};

// Of the share that --withhold gives.
absl::Status CheckWithhold(double share);
// The same links for a seed, whatever the order of the network and the readings.
bool IsWithheld(const Scenario& scenario, LinkId link, double share);

// What every command that takes past readings takes.
struct ReadingsOptions {
  std::vector<std::string> files;
  StateSource state;
  DateFlags dates;

  // The flags of these, bound to this object, and then `others`.
  std::vector<Option> With(std::vector<Option> others);

  // Nothing without --state or --cluster, and then it is an error if there are no files.
  absl::StatusOr<std::optional<StoredState>> ReadState() const;
  // The error for when they yield no reading.
  absl::Status NoneUsable() const;

  // Reads the tables and the archive, and logs its progress, its warnings and what it left out. It
  // is an error if no reading remains.
  absl::StatusOr<TrafficHistory> Read(const Scenario& scenario) const;
};

}  // namespace rollway
