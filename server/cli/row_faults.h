#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>

namespace rollway {

// How many rows of a table go to a daemon in one request.
inline constexpr size_t kBatchRows = 5'000;

// Prints to standard error why rows of a table were not taken: the first few of each cause as they
// come, and then how many more there were. Its memory does not grow with the rows.
class RowFaults {
 public:
  // `message` reads "FILE:LINE: cause". Returns whether it was printed.
  bool Add(std::string_view message);
  // Prints how many of each cause were left out.
  void SumUp() const;

  size_t count() const { return count_; }
  bool all_shown() const { return shown_ == count_; }

 private:
  struct Cause {
    size_t rows = 0;
    std::string last;  // The latest message.
  };

  std::map<std::string, Cause> causes_;  // By message, without its numbers and quoted values.
  size_t count_ = 0;
  size_t shown_ = 0;
};

}  // namespace rollway
