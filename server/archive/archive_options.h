#pragma once

#include <cstdint>

namespace rollway {

// How much the archive of readings keeps. The oldest days go first.
struct ArchiveOptions {
  int days = 366;  // Before today. With 0 there is no archive.
  // A year of some 2,000 detectors, by the size that docs/operating/state.md gives.
  uint64_t max_bytes = 4'000'000'000;
};

}  // namespace rollway
