#pragma once

#include "absl/status/status.h"
#include "core/network/network_spec.h"
#include "rollway/v1/network.pb.h"

// The signals of a network, as far as a gateway needs them to predict as the daemon does.
namespace rollway::wire {

void Write(const Signal& signal, v1::Signal& message);
Signal Read(const v1::Signal& message);

// Leaves out the phases.
void Write(const SignalController& controller, v1::SignalController& message);
SignalController Read(const v1::SignalController& message);

void WriteSignalCalendar(const NetworkSpec& spec, v1::SignalCalendar& message);
absl::Status ReadSignalCalendar(const v1::SignalCalendar& message, NetworkSpec& spec);

}  // namespace rollway::wire
