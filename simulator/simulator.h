#pragma once

#include <cstdint>
#include <memory>

#include "core/assignment/loader.h"
#include "core/assignment/settings.h"
#include "core/base/executor.h"
#include "core/base/units.h"
#include "core/routing/router.h"

namespace rollway {
namespace sim {
struct Workspace;
}  // namespace sim

struct SimulatorOptions {
  BrSettings br;
  uint64_t seed = 1;
  // How far groups of nodes run before they synchronise. It changes the speed and never the result.
  // 0 chooses one that suits the network.
  Seconds step = 0;
};

// Individual vehicles on a kinematic-wave link model. It keeps its buffers from one simulation to
// the next, so reuse it.
class Simulator final : public Loader {
 public:
  // `router` and `executor` must outlive it.
  Simulator(const Router& router, const Executor& executor, const SimulatorOptions& options);
  ~Simulator() override;

  LoadResult Load(const LoadRequest& request) override;
  void Write(const LoaderMemory& memory, store::v3::SimulatorMemory& message) const override;
  std::shared_ptr<const LoaderMemory> Read(
      const store::v3::SimulatorMemory& message) const override;

 private:
  std::unique_ptr<sim::Workspace> workspace_;
};

}  // namespace rollway
