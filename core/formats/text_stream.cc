#include "core/formats/text_stream.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr size_t kReceivedAtOnce = size_t{1} << 18;
constexpr size_t kMaxLineBytes = size_t{1} << 20;

}  // namespace

std::string TextStream::NameOf(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : path.string();
}

TextStream::TextStream(const std::filesystem::path& path)
    : file_(NameOf(path)),
      descriptor_(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC)),
      decoder_(file_) {
  if (descriptor_ < 0) status_ = CannotRead();
  std::error_code unknown;
  repeatable_ = path != "-" && std::filesystem::is_regular_file(path, unknown);
}

TextStream::~TextStream() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status TextStream::CannotRead() const {
  return InputError(file_, 0, "cannot be read: " + std::generic_category().message(errno));
}

bool TextStream::Ready(Seconds patience) const {
  if (repeatable_ || received_all_ || !unused_.empty() || !status_.ok()) return true;
  pollfd input{.fd = descriptor_, .events = POLLIN};
  return poll(&input, 1, static_cast<int>(patience * 1000)) > 0;
}

absl::Status TextStream::Receive() {
  const bool first = received_.empty();
  received_.resize(kReceivedAtOnce);
  size_t size = 0;
  while (!received_all_ && size < (first ? TextDecoder::kSignatureSize : 1)) {
    const ssize_t count = read(descriptor_, received_.data() + size, received_.size() - size);
    if (count < 0 && errno != EINTR) return CannotRead();
    if (count > 0) size += count;
    received_all_ = count == 0;
  }
  unused_ = {received_.data(), size};
  if (first && IsGzip(unused_)) gzip_.emplace(file_);
  return absl::OkStatus();
}

absl::Status TextStream::DecodeMore() {
  if (unused_.empty()) RETURN_IF_ERROR(Receive());
  if (gzip_) {
    RETURN_IF_ERROR(gzip_->Unpack(unused_, bytes_));
  } else {
    bytes_ += std::exchange(unused_, {});
  }
  const bool last = received_all_ && unused_.empty();
  if (last && gzip_) RETURN_IF_ERROR(gzip_->Finish());
  started_ |= last || bytes_.size() >= TextDecoder::kSignatureSize;
  if (!started_) return absl::OkStatus();
  RETURN_IF_ERROR(decoder_.Decode(bytes_, last, text_));
  bytes_.clear();
  ended_ = last;
  return absl::OkStatus();
}

absl::StatusOr<std::string> TextStream::Read() {
  if (status_.ok() && text_.size() > kMaxLineBytes) {
    status_ = InputError(file_, 0, "has a line longer than the limit of 1 MiB");
  }
  if (status_.ok() && !ended_) status_ = DecodeMore();
  RETURN_IF_ERROR(status_);
  const size_t whole = ended_ ? text_.size() : text_.rfind('\n') + 1;
  std::string lines = std::exchange(text_, text_.substr(whole));
  lines.resize(whole);
  return lines;
}

}  // namespace rollway
