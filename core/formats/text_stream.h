#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/formats/text_decoder.h"

namespace rollway {

// What ReadText gives, in pieces, for a file of any size or a pipe. "-" is standard input.
class TextStream {
 public:
  explicit TextStream(const std::filesystem::path& path);
  TextStream(const TextStream&) = delete;
  TextStream& operator=(const TextStream&) = delete;
  ~TextStream();

  // What errors call a file.
  static std::string NameOf(const std::filesystem::path& path);

  // The next whole lines, which may be none. It waits for a pipe only if nothing has arrived. An
  // error is returned again by every later call.
  absl::StatusOr<std::string> Read();
  bool ended() const { return ended_; }
  // Whether Read would return without waiting, now or within `patience`.
  bool Ready(Seconds patience = 0) const;
  // Whether opening the path again gives the same text.
  bool repeatable() const { return repeatable_; }

 private:
  absl::Status CannotRead() const;
  absl::Status Receive();
  absl::Status DecodeMore();

  std::string file_;
  int descriptor_;
  bool repeatable_ = false;
  absl::Status status_;

  std::string received_;
  std::string_view unused_;  // The end of `received_`.
  bool received_all_ = false;
  std::optional<GzipDecoder> gzip_;
  std::string bytes_;  // Unpacked, and not yet decoded.
  bool started_ = false;
  TextDecoder decoder_;
  std::string text_;  // A line that is not yet whole.
  bool ended_ = false;
};

}  // namespace rollway
