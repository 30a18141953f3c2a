#include "core/formats/input.h"

#include <unicode/ucnv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "core/base/status.h"

namespace rollway {
namespace {

using std::string_view_literals::operator""sv;

constexpr size_t kMaxFileBytes = (size_t{2} << 30) - 1;  // ICU counts bytes in 31 bits.
constexpr size_t kMaxPipeBytes = size_t{128} << 20;

// ICU reads the byte-order mark. No code page is guessed, since a wrong guess changes ids
// unnoticed.
absl::StatusOr<std::string> ToUtf8(std::string_view file, std::string_view bytes) {
  UErrorCode error = U_ZERO_ERROR;
  const auto size = static_cast<int32_t>(bytes.size());
  const char* in = bytes.data();
  const char* marked = ucnv_detectUnicodeSignature(in, size, nullptr, &error);
  const std::string encoding = marked == nullptr ? "UTF-8" : marked;
  const icu::LocalUConverterPointer from(ucnv_open(encoding.c_str(), &error));
  const icu::LocalUConverterPointer to(ucnv_open("UTF-8", &error));
  ucnv_setToUCallBack(from.getAlias(), UCNV_TO_U_CALLBACK_STOP, nullptr, nullptr, nullptr, &error);
  // A character of two bytes in UTF-16 can take three in UTF-8.
  std::string text(std::min(kMaxFileBytes, (marked == nullptr ? 1 : 2) * bytes.size()), '\0');
  char* out = text.data();
  ucnv_convertEx(to.getAlias(), from.getAlias(), &out, out + text.size(), &in, in + size, nullptr,
                 nullptr, nullptr, nullptr, /*reset=*/1, /*flush=*/1, &error);
  text.resize(out - text.data());
  if (U_SUCCESS(error) != 0) return text;
  // From other encodings, ICU holds back some of the text before the fault.
  const size_t line = encoding == "UTF-8" ? 1 + std::ranges::count(text, '\n') : 0;
  return InputError(file, line, "a character is not " + encoding + "; save the file as UTF-8");
}

absl::StatusOr<std::string> ReadGzip(const std::filesystem::path& path) {
  gzFile file = gzopen(path.c_str(), "rb");
  std::string bytes;
  std::array<char, 1 << 16> block;
  int size = 0;
  while (bytes.size() < kMaxFileBytes && (size = gzread(file, block.data(), block.size())) > 0) {
    bytes.append(block.data(), size);
  }
  if (gzclose(file) == Z_OK && size == 0) return bytes;
  return InputError(
      path.string(), 0,
      size > 0 ? "unpacks to over 2 GB" : "is a gzip file that is damaged or cut off");
}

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
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
    return InputError(file, 0, "is a workbook or an archive; save or unpack it as text");
  }
  if (bytes.starts_with("\x1F\x8B")) return InputError(file, 0, "is compressed; unpack it");
  if (bytes.empty()) return "";
  ASSIGN_OR_RETURN(std::string utf8, ToUtf8(file, bytes));
  while (utf8.starts_with("\xEF\xBB\xBF")) utf8.erase(0, 3);
  if (utf8.ends_with('\x1A')) utf8.pop_back();  // DOS marks the end of a file.
  if (utf8.find('\0') != std::string::npos) return InputError(file, 0, "is not text in UTF-8");
  absl::StrReplaceAll({{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}}, &utf8);
  return utf8;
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
  if (bytes.starts_with("\x1F\x8B")) {
    ASSIGN_OR_RETURN(bytes, ReadGzip(path));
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
  for (size_t start = 0; (start = text.find_first_not_of(separators, start)) != text.npos;) {
    pieces.push_back(text.substr(start, text.find_first_of(separators, start) - start));
    start += pieces.back().size();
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
