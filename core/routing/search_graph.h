#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/ids.h"
#include "core/network/network.h"
#include "core/routing/local_areas.h"

namespace rollway {

// The network in the flat form that searches read: a vertex for each link, an arc for each turn.
class SearchGraph {
 public:
  struct Arc {
    LinkId to;
    QueueId queue;
    float delay = 0;
    float mean_delay = 0;  // With the mean wait for green.
  };

  struct Vertex {
    uint32_t first_arc = 0;
    uint32_t first_last_resort = 0;
    uint32_t end_arc = 0;
    float free_flow_time = 0;
    NodeId head;
    ZoneId head_zone;
    QueueId main_group;
    QueueId origin_queue;
    bool split = false;      // It has more than one lane group.
    bool at_border = false;  // Some turn off it enters or leaves a local area, or is part-time.
  };

  // `network` must outlive the graph.
  explicit SearchGraph(const Network& network);

  const Vertex& operator[](LinkId link) const { return vertices_[link]; }

  // The allowed turns first, then any of last resort.
  std::span<const Arc> Arcs(const Vertex& vertex, bool last_resort) const {
    return {arcs_.data() + vertex.first_arc,
            arcs_.data() + (last_resort ? vertex.end_arc : vertex.first_last_resort)};
  }

  // Null where there is no such turn.
  const Arc* Find(LinkId from, LinkId to) const {
    for (const Arc& arc : Arcs(vertices_[from], true)) {
      if (arc.to == to) return &arc;
    }
    return nullptr;
  }

  // True if no turn has a delay, a signal or a lane group of its own.
  bool plain() const { return plain_; }

  const LocalAreas& areas() const { return areas_; }

 private:
  LocalAreas areas_;
  IdVector<LinkId, Vertex> vertices_;
  std::vector<Arc> arcs_;
  bool plain_ = true;
};

}  // namespace rollway
