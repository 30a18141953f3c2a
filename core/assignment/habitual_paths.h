#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/assignment/settings.h"
#include "core/assignment/solver.h"
#include "core/base/calendar.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/demand/demand.h"
#include "core/demand/vehicle.h"
#include "core/network/path.h"
#include "core/routing/usual_day.h"

namespace rollway {

class IdMap;
namespace store::v3 {
class HabitualPaths;
}

// The paths of PS drivers, who know nothing of today's traffic. Immutable once built.
class HabitualPaths {
 public:
  struct Choice {
    Path path;
    double weight = 0;
  };

  // Pairs with no known path take the incident-free equilibrium of `usual`, the usual day's
  // vehicles, which is solved only if one of its PS vehicles needs it, or if a `calendar` asks
  // for the day's times. Nothing if cancelled.
  static std::optional<HabitualPaths> Learn(const SolverTools& tools,
                                            std::span<const KnownPath> known,
                                            std::span<const Vehicle> usual,
                                            const SolverSettings& settings, uint64_t seed,
                                            std::function<bool()> cancelled = {},
                                            const Calendar* calendar = nullptr);

  // The paths that a pair's drivers take around `depart`, counted from the usual day's time zero.
  // Empty for a pair without habits, whose drivers take the best free-flow path.
  std::vector<Choice> Choices(ZoneId origin, ZoneId destination, Seconds depart) const;

  // Gives each PS vehicle without a path one of its choices, where it has any. A vehicle of
  // `usual` gets its own. `day_start` is when the usual day's time zero falls.
  void Apply(std::span<Vehicle> vehicles, Seconds day_start = 0) const;

  // The equilibrium. Read takes it into habits that were learned with no `usual`, on the
  // same roads, and returns false if it does not fit.
  void Write(store::v3::HabitualPaths& message) const;
  bool Read(const store::v3::HabitualPaths& message, const IdMap& ids);

  const PathOwners& paths() const { return paths_; }
  // The equilibrium's traffic. Null unless they were learned with a calendar.
  const std::shared_ptr<const UsualDay>& usual_day() const { return usual_day_; }

 private:
  struct Table;
  std::shared_ptr<const Table> table_;
  PathOwners paths_;
  std::shared_ptr<const UsualDay> usual_day_;
};

}  // namespace rollway
