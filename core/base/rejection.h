#pragma once

#include <cstddef>
#include <string>

namespace rollway {

// An item of a batch that was refused. The others went through.
struct Rejection {
  size_t index = 0;
  std::string reason;
};

}  // namespace rollway
