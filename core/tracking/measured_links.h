#pragma once

#include <compare>
#include <optional>
#include <span>
#include <vector>

#include "absl/container/btree_map.h"
#include "core/tracking/detector_log.h"
#include "core/tracking/link_sections.h"

namespace rollway {

// The probe times of the last hour by link and minute, the withheld ones apart.
class ProbeMinutes {
 public:
  struct Key {
    LinkId link;
    bool withheld = false;
    Seconds middle = 0;
    auto operator<=>(const Key&) const = default;
  };
  using Minutes = absl::btree_map<Key, TimeSum>;

  // Takes the withheld ones, which the log passes over.
  void AddWithheld(std::span<const ProbeTime> probes);
  // Takes the others, and forgets the old.
  void Update(const DetectorLog& log, Seconds now);

  Minutes& minutes() { return minutes_; }
  const Minutes& minutes() const { return minutes_; }

 private:
  Minutes minutes_;
};

// What was measured on whole links, as predictions are scored on it. A view of its arguments.
class MeasuredLinks {
 public:
  // A link with its heard measurements, or with its withheld ones.
  struct Source {
    LinkId link;
    bool withheld = false;
    auto operator<=>(const Source&) const = default;
  };

  MeasuredLinks(const Network& network, const LinkSections& sections, const ProbeMinutes& probes)
      : network_(network), sections_(sections), probes_(probes.minutes()) {}

  const Network& network() const { return network_; }
  const LinkSections& sections() const { return sections_; }
  // When the latest measurement of all ends; -kNever if there is none.
  Seconds End() const;

  // The cross-section on whose counts the link is scored; null if it has none. A withheld one is
  // there only to score, so it goes before one that corrects.
  const Detector* ScoredSection(LinkId link) const;
  // Null unless the source has one that is sound or has only fallen silent.
  const Detector* SectionOf(Source source) const;

  // Those with probes, or with spot speeds that tell a time. In order.
  std::vector<Source> Timed() const;
  // The mean time of the vehicles that left in the period, by probes or else by spot speeds.
  std::optional<Seconds> TravelTime(Source source, Seconds from, Seconds to) const;
  // Whether the times up to `time` have come.
  bool TimedUntil(Source source, Seconds time) const;

 private:
  bool HasProbes(Source source, Seconds from) const;
  const Detector* TimingSection(Source source) const;

  const Network& network_;
  const LinkSections& sections_;
  const ProbeMinutes::Minutes& probes_;
};

}  // namespace rollway
