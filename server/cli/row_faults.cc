#include "server/cli/row_faults.h"

#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "server/cli/client.h"

namespace rollway {
namespace {

constexpr size_t kShownOfCause = 20;
constexpr size_t kMaxCauses = 50;  // Any more are taken for one.

std::string WithoutValues(std::string_view message) {
  std::string words;
  bool quoted = false;
  for (const char letter : message) {
    if (letter == '"') quoted = !quoted;
    if (!quoted && absl::ascii_isalpha(letter)) words += letter;
  }
  return words;
}

}  // namespace

bool RowFaults::Add(std::string_view message) {
  std::string words = WithoutValues(message);
  if (causes_.size() >= kMaxCauses && !causes_.contains(words)) words.clear();
  Cause& cause = causes_[words];
  cause.last = message;
  ++count_;
  if (++cause.rows > kShownOfCause) return false;
  ++shown_;
  std::cerr << Printable(message) + '\n';
  return true;
}

void RowFaults::SumUp() const {
  for (const auto& [words, cause] : causes_) {
    if (cause.rows <= kShownOfCause) continue;
    std::cerr << absl::StrFormat("and %d more %s %s\n", cause.rows - kShownOfCause,
                                 words.empty() ? "of other causes, up to" : "of one cause, up to",
                                 Printable(cause.last));
  }
}

}  // namespace rollway
