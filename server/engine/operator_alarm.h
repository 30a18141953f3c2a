#pragma once

#include <string>

#include "core/base/units.h"

namespace rollway {

// Something that an operator should know, for as long as it holds. The runbook lists the kinds.
struct Alarm {
  std::string kind;
  std::string message;
  Seconds since = 0;
};

}  // namespace rollway
