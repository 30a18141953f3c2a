#pragma once

#include <optional>
#include <ostream>

#include "absl/status/status.h"
#include "core/formats/scenario.h"
#include "server/daemon/daemon.h"

namespace rollway::demo {

// Starts a daemon that knows nothing of the city's crash, drives the city's morning against it over
// gRPC, and tells `out` what happens and how much time guidance saved. `speed` is the city's
// seconds in a real one, or 0 for no waiting; by default it is fast until the console is opened.
// Once that has been, the daemon outlasts the morning. SIGTERM and SIGINT end it without an error.
//
// `city` is one of MakeCity. Call it before any thread is started.
absl::Status RunDemo(const Scenario& city, DaemonOptions options, std::optional<double> speed,
                     std::ostream& out);

}  // namespace rollway::demo
