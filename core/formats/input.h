#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace rollway {

// An InvalidArgument error that reads "FILE:LINE: cause". Line 0 stands for the whole file.
absl::Status InputError(std::string_view file, size_t line, std::string_view cause);

// Doubts about the input that do not stop a run, each in the form of an InputError's message.
using Warnings = std::vector<std::string>;
void Warn(Warnings& warnings, std::string_view file, size_t line, std::string_view doubt);

// A user's text in quotation marks, shortened and without control characters, for a message.
std::string Quoted(std::string_view text);

absl::StatusOr<std::string> ReadBytes(const std::filesystem::path& path);

// Takes UTF-8, or UTF-16 or UTF-32 with a byte-order mark, and gives UTF-8 without a mark in which
// every line break is "\n". `file` names the bytes in errors.
absl::StatusOr<std::string> DecodeText(std::string_view file, std::string_view bytes);
// The same for a file, which may be gzipped.
absl::StatusOr<std::string> ReadText(const std::filesystem::path& path);

// Cuts the first line off `text` and returns it, without its line break.
std::string_view TakeLine(std::string_view& text);

// The pieces of `text` between any of the `separators`, but for empty ones.
std::vector<std::string_view> Split(std::string_view text, std::string_view separators);

// Without the spaces at its ends, no-break and zero-width ones included.
std::string_view Trim(std::string_view text);

// In lower case, for the letters of ASCII.
std::string Lower(std::string_view text);

}  // namespace rollway
