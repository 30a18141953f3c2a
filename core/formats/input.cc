#include "core/formats/input.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "absl/strings/ascii.h"
#include "core/base/status.h"
#include "core/formats/text_decoder.h"

namespace rollway {
namespace {

using std::string_view_literals::operator""sv;

constexpr size_t kMaxFileBytes = (size_t{2} << 30) - 1;
constexpr size_t kMaxPipeBytes = size_t{128} << 20;

}  // namespace

absl::Status InputError(std::string_view file, size_t line, std::string_view cause) {
  std::string message(file);
  if (line > 0) message += ':' + std::to_string(line);
  return absl::InvalidArgumentError(message.append(": ").append(cause));
}

void Warn(Warnings& warnings, std::string_view file, size_t line, std::string_view doubt) {
  warnings.emplace_back(InputError(file, line, doubt).message());
}

std::string Quoted(std::string_view text) {
  size_t size = std::min<size_t>(text.size(), 60);
  while (size > 0 && size < text.size() && (text[size] & 0xC0) == 0x80) --size;
  std::string quoted = "\"";
  for (const char c : text.substr(0, size)) {
    quoted += static_cast<unsigned char>(c) < ' ' || c == '\x7F' ? ' ' : c;
  }
  return quoted + (size < text.size() ? "...\"" : "\"");
}

absl::StatusOr<std::string> DecodeText(std::string_view file, std::string_view bytes) {
  std::string text;
  text.reserve(bytes.size());
  RETURN_IF_ERROR(TextDecoder(std::string(file)).Decode(bytes, /*last=*/true, text));
  return text;
}

absl::StatusOr<std::string> ReadBytes(const std::filesystem::path& path) {
  // A file's size is known at once, but a pipe or a device shows its own only by filling memory.
  std::error_code unknown;
  const bool sized = std::filesystem::is_regular_file(path, unknown);
  const size_t most = sized ? kMaxFileBytes : kMaxPipeBytes;
  const auto too_large = [&] {
    return InputError(path.string(), 0,
                      "is larger than the limit of " + std::to_string((most + 1) >> 20) + " MiB");
  };
  const size_t expected = sized ? std::filesystem::file_size(path, unknown) : 0;
  if (expected > most && !unknown) return too_large();
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (file != nullptr) {
    std::string bytes;
    if (!unknown) bytes.reserve(expected);
    std::array<char, 1 << 16> block;
    while (const size_t size = std::fread(block.data(), 1, block.size(), file.get())) {
      if (bytes.size() + size > most) return too_large();
      bytes.append(block.data(), size);
    }
    if (std::ferror(file.get()) == 0) return bytes;
  }
  const std::string cause = std::generic_category().message(errno);
  return InputError(path.string(), 0, "cannot be read: " + cause);
}

absl::StatusOr<std::string> ReadText(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(std::string bytes, ReadBytes(path));
  if (IsGzip(bytes)) {
    ASSIGN_OR_RETURN(bytes, Gunzip(path.string(), bytes, kMaxFileBytes, "unpacks to over 2 GB"));
  }
  return DecodeText(path.string(), bytes);
}

std::string_view TakeLine(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(std::min(text.size(), line.size() + 1));
  return line;
}

std::vector<std::string_view> Split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> pieces;
  // find_first_of would search the separators once for each character.
  bool divides[256] = {};
  for (const char c : separators) divides[static_cast<unsigned char>(c)] = true;
  const char* const end = text.data() + text.size();
  for (const char* at = text.data(); at != end;) {
    const char* const start = at;
    while (at != end && !divides[static_cast<unsigned char>(*at)]) ++at;
    if (at != start) pieces.emplace_back(start, at - start);
    if (at != end) ++at;
  }
  return pieces;
}

std::string_view Trim(std::string_view text) {
  constexpr std::array kSpaces = {" "sv,      "\t"sv,     "\n"sv,     "\r"sv,    "\u00A0"sv,
                                  "\u202F"sv, "\u200B"sv, "\u3000"sv, "\uFEFF"sv};
  const auto plain = [](char c) { return c > ' ' && c < '\x7F'; };
  while (!text.empty() && !(plain(text.front()) && plain(text.back()))) {
    const size_t before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
    if (text.size() == before) break;
  }
  return text;
}

std::string Lower(std::string_view text) {
  return absl::AsciiStrToLower({text.data(), text.size()});
}

}  // namespace rollway
