#pragma once

#include <cstdint>
#include <functional>

#include "core/assignment/lane_group_corrections.h"
#include "core/assignment/traffic_state.h"
#include "core/tracking/twin_comparison.h"

namespace rollway {

// Takes one bounded step towards the capacities and times that would have made the twin agree with
// the evidence. `elapsed` is the time since the last step. What is not measured fades.
//
// `learned` is empty, or marks the links whose times a learned model predicts. Their corrections
// fade too, and a link is then corrected only by its own evidence.
void CorrectSupply(const TwinComparison& comparison, Seconds elapsed, Calibration& calibration,
                   const IdVector<LinkId, uint8_t>& learned = {});

// Lengthens or shortens the queues of `state` where the twin's travel times were off. It removes
// no vehicle whose key is `named`.
void CorrectQueues(const TwinComparison& comparison, const std::function<bool(uint64_t)>& named,
                   TrafficState& state);

}  // namespace rollway
