#pragma once

#include "core/readings/counting_sites.h"
#include "core/readings/detector_series.h"
#include "core/readings/doubts.h"

namespace rollway {

// Removes the spans in which a detector or a lane is dead or stuck, or counts only part of its
// traffic, as its own other days and the detectors around it show.
void DropFaultySpans(const CountingSites& sites, DetectorHistory& history, Doubts& doubts);

}  // namespace rollway
