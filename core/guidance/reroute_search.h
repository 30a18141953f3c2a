#pragma once

#include <optional>

#include "core/guidance/trip.h"
#include "core/routing/prediction.h"
#include "core/routing/router.h"

namespace rollway {

// Checks the paths of vehicles that have ids against the closures, and finds open ones. One thread
// at a time. `start` is the start of the plan that a way belongs to.
class RerouteSearch {
 public:
  // `router`, and what `prediction` points to, must outlive it.
  RerouteSearch(const Router& router, const Prediction& prediction)
      : network_(router.network()), prediction_(prediction), search_(router) {}

  // Whether the way is open to its vehicle, which may hear of it as late as `now`.
  bool Open(const Reroute& way, Seconds start, Seconds now = -kNever) const;
  // The fastest open way from where `way` begins to the zone, or without one to its last link.
  std::optional<Reroute> Best(Reroute way, ZoneId destination, Seconds start);

 private:
  Query QueryOf(const Reroute& way, Seconds time) const;

  const Network& network_;
  Prediction prediction_;
  PathSearch search_;
};

}  // namespace rollway
