#include "core/routing/zone_kernels.h"

#include <limits>

// Highway compiles this file once for each instruction set, by including it again.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/routing/zone_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace rollway::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Four vectors are in flight at a time, which hides the latency of each.
using Tag = hn::CappedTag<float, Hierarchy::kLanes / 4>;

template <bool kUpwards>
HWY_INLINE void Visit(const ZoneSweep& sweep, uint32_t node, bool fresh) {
  const Tag tag;
  const size_t width = hn::Lanes(tag);
  for (size_t lane = 0; lane < Hierarchy::kLanes; lane += 4 * width) {
    float* own = &sweep.labels[sweep.label_index[node]].lanes[lane];
    const auto none = hn::Set(tag, std::numeric_limits<float>::infinity());
    auto a = fresh ? none : hn::Load(tag, own);
    auto b = fresh ? none : hn::Load(tag, own + width);
    auto c = fresh ? none : hn::Load(tag, own + (2 * width));
    auto d = fresh ? none : hn::Load(tag, own + (3 * width));
    for (uint32_t arc = sweep.first_arc[node], end = sweep.first_arc[node + 1]; arc < end; ++arc) {
      float* other = &sweep.labels[sweep.label_index[sweep.heads[arc]]].lanes[lane];
      const auto time = hn::Set(tag, kUpwards ? sweep.times[arc].down : sweep.times[arc].up);
      const auto relax = [&](auto& mine, float* theirs) HWY_ATTR {
        if constexpr (kUpwards) {
          hn::Store(hn::Min(hn::Load(tag, theirs), hn::Add(time, mine)), tag, theirs);
        } else {
          mine = hn::Min(mine, hn::Add(time, hn::Load(tag, theirs)));
        }
      };
      relax(a, other);
      relax(b, other + width);
      relax(c, other + (2 * width));
      relax(d, other + (3 * width));
    }
    if constexpr (!kUpwards) {
      hn::Store(a, tag, own);
      hn::Store(b, tag, own + width);
      hn::Store(c, tag, own + (2 * width));
      hn::Store(d, tag, own + (3 * width));
    }
  }
}

void Upwards(const ZoneSweep& shared, std::span<const uint32_t> nodes) {
  const ZoneSweep sweep = shared;
  for (const uint32_t node : nodes) Visit<true>(sweep, node, false);
}

void Downwards(const ZoneSweep& shared, std::span<const uint32_t> nodes, bool fresh) {
  const ZoneSweep sweep = shared;
  for (size_t i = nodes.size(); i-- > 0;) Visit<false>(sweep, nodes[i], fresh);
}

}  // namespace rollway::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rollway {

HWY_EXPORT(Upwards);
HWY_EXPORT(Downwards);

void RelaxUpwards(const ZoneSweep& sweep, std::span<const uint32_t> nodes) {
  HWY_DYNAMIC_DISPATCH(Upwards)(sweep, nodes);
}

void RelaxDownwards(const ZoneSweep& sweep, std::span<const uint32_t> nodes, bool fresh) {
  HWY_DYNAMIC_DISPATCH(Downwards)(sweep, nodes, fresh);
}

}  // namespace rollway
#endif
