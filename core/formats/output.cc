#include "core/formats/output.h"

#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <system_error>
#include <utility>

#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr size_t kBufferSize = 1 << 18;

bool IsFormula(std::string_view text) {
  if (text.starts_with('\t') || text.starts_with('\r')) return true;
  text = Trim(text);
  if (text.starts_with('=') || text.starts_with('+') || text.starts_with('@')) return true;
  // After a minus, it takes an operator or a bracket to compute or call anything.
  return text.starts_with('-') && text.find_first_of("+-*/^&=<>()|!%@\"'{[", 1) != text.npos;
}

}  // namespace

std::string WithoutFormula(std::string_view text) {
  return (IsFormula(text) ? "'" : "") + std::string(text);
}

std::string CsvQuoted(std::string_view text) {
  if (text.find_first_of(",\"\n\r\t") == text.npos && Trim(text) == text) return std::string(text);
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

std::string CsvCell(std::string_view text) { return CsvQuoted(WithoutFormula(text)); }

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)),
      draft_(path_.string() + "." + std::to_string(getpid()) + ".part"),
      file_(std::fopen(draft_.c_str(), "wb")),
      error_(file_ == nullptr ? errno : 0) {}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  std::remove(draft_.c_str());
}

OutputFile& OutputFile::operator<<(std::string_view text) {
  buffer_ += text;
  if (buffer_.size() >= kBufferSize) Flush();
  return *this;
}

OutputFile& OutputFile::operator<<(char c) {
  buffer_ += c;
  return *this;
}

OutputFile& OutputFile::Integer(uint64_t value) {
  std::array<char, 20> digits;
  return *this << std::string_view(digits.data(),
                                   std::to_chars(digits.begin(), digits.end(), value).ptr);
}

OutputFile& OutputFile::Fixed(double value, int decimals) {
  constexpr std::array kScales = {1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9};
  const double scaled = (std::abs(value) * kScales[decimals]) + 0.5;
  std::array<char, 330> text;
  if (!(scaled < 1e18)) {
    const auto written =
        std::to_chars(text.begin(), text.end(), value, std::chars_format::fixed, decimals);
    return *this << std::string_view(text.data(), written.ptr);
  }
  // Whole numbers are written several times as fast, and trips.csv is mostly times.
  char* first = text.end();
  auto units = static_cast<uint64_t>(scaled);
  for (int place = 0; place <= decimals || units > 0; ++place, units /= 10) {
    if (place == decimals && decimals > 0) *--first = '.';
    *--first = static_cast<char>('0' + (units % 10));
  }
  if (value < 0 && scaled >= 1) *--first = '-';
  return *this << std::string_view(first, text.end());
}

void OutputFile::Flush() {
  if (error_ == 0 && std::fwrite(buffer_.data(), 1, buffer_.size(), file_) < buffer_.size()) {
    error_ = errno;
  }
  buffer_.clear();
}

absl::Status OutputFile::Commit() {
  Flush();
  if (file_ != nullptr && std::fclose(std::exchange(file_, nullptr)) != 0) error_ = errno;
  if (error_ == 0 && std::rename(draft_.c_str(), path_.c_str()) != 0) error_ = errno;
  if (error_ == 0) return absl::OkStatus();
  return absl::UnavailableError("cannot write " + path_.string() + ": " +
                                std::generic_category().message(error_));
}

}  // namespace rollway
