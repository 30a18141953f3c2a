#pragma once

#include "absl/status/statusor.h"
#include "core/network/supply_change.h"
#include "rollway/v1/signals.pb.h"
#include "server/wire/codec.h"

namespace rollway::wire {

// A change that sets a signal. Its setting is empty for `clear`.
absl::StatusOr<SupplyChange> ReadSignalReport(const Codec& codec, const v1::SignalReport& message,
                                              Seconds now);

// What a controller runs at `time`, under its schedule and `reported`.
void WriteSignalStatus(const Codec& codec, const SignalOverlay& reported, ControllerId controller,
                       Seconds time, v1::SignalStatus& message);

}  // namespace rollway::wire
