#pragma once

#include <functional>
#include <string>
#include <thread>

#include "absl/synchronization/notification.h"

namespace rollway {

// Keeps systemd informed, under a unit of Type=notify. Anywhere else it does nothing.
class SystemdNotifier {
 public:
  // Says that the service is ready, and feeds the watchdog for as long as `alive` returns true.
  SystemdNotifier(const std::string& status, std::function<bool()> alive);
  // Says that it is stopping.
  ~SystemdNotifier();

 private:
  absl::Notification leaving_;
  std::thread thread_;
};

}  // namespace rollway
