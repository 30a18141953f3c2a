#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

// From the bytes of a file to its text, a piece at a time. `file` names the bytes in errors.

struct z_stream_s;  // NOLINT(readability-identifier-naming): zlib's name.

namespace rollway {

bool IsGzip(std::string_view bytes);

// Unpacks a gzip file, or several that were joined.
class GzipDecoder {
 public:
  explicit GzipDecoder(std::string file);
  ~GzipDecoder();

  // Cuts some of `packed` off, and appends a bounded amount to `bytes`.
  absl::Status Unpack(std::string_view& packed, std::string& bytes);
  // Fails if the file stopped short.
  absl::Status Finish() const;

 private:
  absl::Status Damaged() const;

  std::string file_;
  std::unique_ptr<z_stream_s> stream_;
  bool ended_ = false;
  bool padding_ = false;  // What follows the end is no gzip file, and is ignored as gzip does.
};

// Unpacks all of a gzip file. It stops as soon as that is over `most` bytes, and gives `too_large`
// as the cause.
absl::StatusOr<std::string> Gunzip(const std::string& file, std::string_view packed, size_t most,
                                   std::string_view too_large);

// Does the work of DecodeText.
class TextDecoder {
 public:
  // The bytes that show the encoding. The first piece needs as many, unless it is the last.
  static constexpr size_t kSignatureSize = 4;

  explicit TextDecoder(std::string file);
  ~TextDecoder();

  // Appends to `text`. A piece may end inside a character or a line break.
  absl::Status Decode(std::string_view bytes, bool last, std::string& text);

 private:
  struct Converter;

  absl::Status DecodeBlock(std::string_view bytes, bool last, std::string& text);

  std::string file_;
  std::unique_ptr<Converter> converter_;
  std::string held_;  // The end of the text so far, whose meaning depends on what follows.
  size_t line_ = 1;
  bool at_start_ = true;
};

}  // namespace rollway
