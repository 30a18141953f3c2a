#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "core/guidance/plan.h"
#include "server/archive/archive_options.h"
#include "server/archive/archived_hour.h"
#include "server/journal/archive_pieces.h"

namespace rollway {

// The first moment that is still kept at `now`, if there is room.
absl::Time ArchivedFrom(const ArchiveOptions& options, const Calendar& calendar, Seconds now);

// What the archive has yet to take in.
struct ArchiveInputs {
  struct Report {
    std::shared_ptr<const DetectorReport> report;
    Seconds arrived = 0;
  };
  struct Prediction {
    LinkId link;
    int64_t start = 0;  // Of its period, in seconds since 1970.
    size_t ahead = 0;   // Of kArchivedAhead.
    ArchivedPrediction value;
  };

  std::vector<Report> reports;
  std::vector<Prediction> predictions;
};

// Keeps the archive on the leader. What it has taken in becomes durable with the next snapshot, and
// until then is in the journal. The solver's thread may call Add and Take while another is in Save.
class Archiver {
 public:
  // The first two must outlive it. `ids` is the table of the scenario's map. With no `journal` it
  // keeps nothing.
  Archiver(const Scenario& scenario, Journal* journal, const stored::NetworkIds& ids,
           ArchiveOptions options);

  // Before any other call.
  absl::Status Restore(const Snapshot& snapshot);

  void Add(std::shared_ptr<const DetectorReport> report, Seconds arrived);
  // Notes what it predicts for the links that were heard in the last hours.
  void Add(const Plan& plan);
  ArchiveInputs Take() { return std::exchange(inputs_, {}); }

  // Takes in `inputs`, and saves `snapshot` with the archive. After an error it still holds them,
  // for the next time. `journal_now` is `now` in the journal's time. One call at a time.
  absl::Status Save(ArchiveInputs inputs, Snapshot snapshot, Seconds now, Seconds journal_now);
  // These two not during Save.
  ArchiveStatus status() const;
  // What was last saved, for ReadArchive on any thread. An hour that is rewritten meanwhile may
  // then be NotFound.
  StoredState View() const;

 private:
  // A part of the snapshot.
  struct Part {
    std::string body;
    bool saved = false;
  };

  absl::StatusOr<ArchivedHour> Load(const ArchiveIndex::Hour& listed) const;
  absl::Status Update(int64_t start, const ArchivedHour& added, absl::Time now);
  void Drop(int64_t start);
  void DropOldDays(Seconds now);
  void DropUnusedNetworks();
  ArchiveIndex Index() const;
  void ListFailedWrites();

  const Scenario& scenario_;
  Journal* const journal_;
  const ArchiveOptions options_;
  stored::NetworkIds ids_;

  // For Add and Take.
  ArchiveInputs inputs_;
  std::map<LinkId, int64_t> heard_;  // The last hour with a measurement.

  // For Save.
  ArchiveAdditions additions_;
  std::map<int64_t, ArchiveIndex::Hour> hours_;
  ArchiveIndex rest_;  // All of the index but its hours.
  bool saved_ = true;  // Whether the journal is known to hold that index.
  std::map<std::string, Part> parts_;
};

}  // namespace rollway
