#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "core/assignment/solver.h"
#include "core/assignment/traffic_state.h"
#include "core/base/units.h"
#include "core/demand/vehicle.h"
#include "core/horizon/guided_vehicles.h"
#include "core/horizon/stuck_vehicles.h"
#include "core/routing/costs.h"

namespace rollway {

class SnapshotReader;
class SnapshotWriter;
class TwinLog;

// The digital twin: a simulation of the vehicles on the road. It keeps one settled state from some
// minutes ago and runs from there again in every stage, so that late and corrected reports count.
class Twin {
 public:
  // Reports about moments no further back than this are never too late.
  static constexpr Seconds kMemory = 15 * kMinute;

  // `tools` must outlive it. The roads are empty at `empty_at` and before; -kNever if unknown.
  Twin(const SolverTools& tools, Seconds empty_at, Seconds interval)
      : tools_(tools),
        guided_vehicles_(tools.router.network()),
        empty_at_(empty_at),
        flows_{.interval = interval} {}

  GuidedVehicles& guided_vehicles() { return guided_vehicles_; }

  // A twin with the same settled state and last run, which has heard of no guided vehicle.
  Twin WithoutGuidedVehicles() const;
  // The time of its settled state; kNever if it has none.
  Seconds settled_at() const { return settled_ ? settled_->time : kNever; }

  // The moment from which the next Run drives. At first, and where `now` is too far from the
  // settled state, it starts again from empty roads half an hour back.
  Seconds Rewind(Seconds now);

  // The roads at `until`, or nothing if cancelled. `departures` are all those from the moment that
  // Rewind gave, in order and with paths. `costs` holds the incidents. `log` may be null.
  std::optional<TrafficState> Run(std::span<const Vehicle> departures, const Costs& costs,
                                  const Calibration& calibration, TwinLog* log, Seconds now,
                                  Seconds until, const std::function<bool()>& cancelled);

  // What the links carried in the last Run, from its first whole interval on.
  const LinkFlows& flows() const { return flows_; }
  // The stuck vehicles that the last Run removed. Later runs do so too until they have settled.
  const StuckVehicles& jam() const { return jam_; }

  void Save(SnapshotWriter& writer) const;
  void Restore(SnapshotReader& reader);
  // The same for the settled state alone, as the part `name`. False if there is none that fits.
  void SaveRoads(const std::string& name, SnapshotWriter& writer) const;
  bool RestoreRoads(const std::string& name, SnapshotReader& reader);

 private:
  const SolverTools& tools_;
  GuidedVehicles guided_vehicles_;
  Seconds empty_at_;
  std::optional<TrafficState> settled_;
  LinkFlows flows_;
  StuckVehicles jam_;
};

}  // namespace rollway
