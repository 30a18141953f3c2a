#pragma once

#include <cmath>
#include <string>
#include <string_view>

#include "absl/container/flat_hash_map.h"
#include "core/guidance/trip.h"

namespace rollway {

// The trip that a vehicle id names.
struct RememberedTrip {
  TripEnds ends;
  Assignment assignment;
  Seconds expires = 0;
  uint64_t recorded_in = 0;  // A journal entry.
};

// One shard of an assigner's trips, by vehicle id.
struct TripTable {
  using Trips = absl::flat_hash_map<std::string, RememberedTrip>;

  static constexpr Seconds kIdLifetime = kHour;  // After the expected arrival.
  static constexpr Seconds kSweepEvery = 10 * kMinute;

  static RememberedTrip* Find(Trips& among, std::string_view id, Seconds now) {
    const auto found = among.find(absl::string_view(id.data(), id.size()));
    return found == among.end() || found->second.expires <= now ? nullptr : &found->second;
  }
  RememberedTrip* Find(std::string_view id, Seconds now) { return Find(entries, id, now); }

  RememberedTrip& Put(Trips& among, const Trip& trip, const Assignment& assignment, Seconds depart,
                      Seconds now) {
    if (std::abs(now - swept) >= kSweepEvery) Sweep(now);
    return among[trip.vehicle_id] = {trip.ends, assignment,
                                     depart + assignment.travel_time + kIdLifetime};
  }

  void Sweep(Seconds now) {
    // A journal's entries are judged by their own times, which may lag this clock.
    const Seconds before = journaled ? now - kSweepEvery : now;
    for (Trips* among : {&entries, &offers}) {
      absl::erase_if(*among, [&](const auto& entry) { return entry.second.expires <= before; });
      if (among->size() * 8 < among->capacity()) among->rehash(0);
    }
    swept = now;
  }

  Trips entries;
  Trips offers;  // Answers that are not in the journal yet.
  Seconds swept = 0;
  bool journaled = false;
};

}  // namespace rollway
