#include "server/daemon/systemd_notifier.h"

#include <systemd/sd-daemon.h>

#include <utility>

namespace rollway {

SystemdNotifier::SystemdNotifier(const std::string& status, std::function<bool()> alive) {
  sd_notify(0, ("READY=1\nSTATUS=" + status).c_str());
  uint64_t microseconds = 0;
  if (sd_watchdog_enabled(0, &microseconds) <= 0) return;
  thread_ =
      std::thread([this, every = absl::Microseconds(microseconds) / 4, alive = std::move(alive)] {
        do {
          if (alive()) sd_notify(0, "WATCHDOG=1");
        } while (!leaving_.WaitForNotificationWithTimeout(every));
      });
}

SystemdNotifier::~SystemdNotifier() {
  sd_notify(0, "STOPPING=1");
  leaving_.Notify();
  if (thread_.joinable()) thread_.join();
}

}  // namespace rollway
