#pragma once

#include <vector>

#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network.h"

namespace rollway {

// What the network says of a link's ends and neighbours. U-turns do not count.
struct LinkContext {
  std::vector<LinkId> before;  // The links that feed it.
  std::vector<LinkId> after;   // The links that it feeds.
  // The same road going on: the widest of those of its own kind, and then the straightest. Not
  // valid() if there is none.
  LinkId previous;
  LinkId next;
  bool controlled = false;    // Its main turn has a signal or gives way.
  Seconds control_delay = 0;  // The mean of its turns' delays and waits for green, with no traffic.
  double green_share = 1;     // Of its capacity, over all its lane groups.
};

IdVector<LinkId, LinkContext> DescribeLinks(const Network& network);

// The share of the time in which any of a lane group's turns has green.
double GreenShareOf(const Network& network, QueueId group);

}  // namespace rollway
