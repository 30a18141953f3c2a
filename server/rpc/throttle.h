#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "core/base/units.h"

namespace rollway {

// How much the daemon takes on at a time.
struct LoadLimits {
  int calls = 128;        // Unary calls under way.
  int streams = 256;      // Open streams.
  double rate = 1e6;      // Items a second, for each caller.
  double vehicles = 1e7;  // An hour, for each caller. Each is remembered for over an hour.
  Seconds stall = 30;     // How long a caller may take to send a request or take a response.
};

// Sheds load past the limits, with ResourceExhausted. Any thread may use it.
class Throttle {
 public:
  // Releases its slot or its memory when the last copy is destroyed.
  using Lease = std::shared_ptr<void>;

  // A request counts as at least this many items, and a caller may save up this much of its rate.
  static constexpr size_t kMinItems = 20;
  static constexpr Seconds kBurst = 5;
  // For all the requests that are being handled.
  static constexpr size_t kMaxMemoryBytes = size_t{384} << 20;

  // `stopwatch` tells real seconds.
  Throttle(const LoadLimits& limits, std::function<Seconds()> stopwatch)
      : limits_(limits), stopwatch_(std::move(stopwatch)) {}

  // A slot for a call or a stream. One token may hold half of them, so that it shuts nobody out.
  absl::StatusOr<Lease> AcquireSlot(const std::string& caller, bool stream);
  // Memory for one request, whose items and new vehicles count against the caller's rates.
  absl::StatusOr<Lease> AcquireMemory(const std::string& caller, size_t items, size_t bytes,
                                      size_t vehicles = 0);

  int slots(bool stream) const;

 private:
  struct Account {
    std::array<int, 2> slots{};
    // Either may be overdrawn once, so that any batch passes at any rate.
    double items = 0;
    double vehicles = 0;
    Seconds topped_up = -kNever;
  };

  const LoadLimits limits_;
  const std::function<Seconds()> stopwatch_;
  mutable std::mutex mutex_;
  std::map<std::string, Account> accounts_;
  std::array<int, 2> slots_{};  // Calls, then streams.
  size_t bytes_ = 0;
};

}  // namespace rollway
