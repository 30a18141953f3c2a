#include "core/formats/text_decoder.h"

#include <unicode/ucnv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_replace.h"
#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr size_t kDecodedAtOnce = size_t{1} << 18;
constexpr int kGzipWindowBits = MAX_WBITS + 16;  // zlib's way to ask for a gzip header.

}  // namespace

bool IsGzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

GzipDecoder::GzipDecoder(std::string file)
    : file_(std::move(file)), stream_(std::make_unique<z_stream>()) {
  inflateInit2(stream_.get(), kGzipWindowBits);
}

GzipDecoder::~GzipDecoder() { inflateEnd(stream_.get()); }

absl::Status GzipDecoder::Damaged() const {
  return InputError(file_, 0, "is a gzip file that is damaged or cut off");
}

absl::Status GzipDecoder::Unpack(std::string_view& packed, std::string& bytes) {
  if (packed.empty()) return absl::OkStatus();
  padding_ |= ended_ && packed[0] != '\x1F';
  if (padding_) {
    packed = {};
    return absl::OkStatus();
  }
  if (ended_) inflateReset(stream_.get());
  const size_t offered = std::min(packed.size(), kDecodedAtOnce);
  const size_t before = bytes.size();
  bytes.resize(before + kDecodedAtOnce);
  stream_->next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
  stream_->avail_in = offered;
  stream_->next_out = reinterpret_cast<Bytef*>(bytes.data() + before);
  stream_->avail_out = kDecodedAtOnce;
  const int result = inflate(stream_.get(), Z_NO_FLUSH);
  packed.remove_prefix(offered - stream_->avail_in);
  bytes.resize(bytes.size() - stream_->avail_out);
  ended_ = result == Z_STREAM_END;
  return ended_ || result == Z_OK ? absl::OkStatus() : Damaged();
}

absl::Status GzipDecoder::Finish() const { return ended_ ? absl::OkStatus() : Damaged(); }

absl::StatusOr<std::string> Gunzip(const std::string& file, std::string_view packed, size_t most,
                                   std::string_view too_large) {
  GzipDecoder gzip(file);
  std::string bytes;
  while (!packed.empty()) {
    RETURN_IF_ERROR(gzip.Unpack(packed, bytes));
    if (bytes.size() > most) return InputError(file, 0, too_large);
  }
  RETURN_IF_ERROR(gzip.Finish());
  return bytes;
}

// ICU reads the byte-order mark. No code page is guessed, since a wrong guess changes ids
// unnoticed.
struct TextDecoder::Converter {
  explicit Converter(std::string_view start) {
    UErrorCode error = U_ZERO_ERROR;
    const auto size = static_cast<int32_t>(std::min(start.size(), kDecodedAtOnce));
    const char* const bytes = start.data();
    const char* marked = ucnv_detectUnicodeSignature(bytes, size, nullptr, &error);
    encoding = marked == nullptr ? "UTF-8" : marked;
    from.adoptInstead(ucnv_open(encoding.c_str(), &error));
    to.adoptInstead(ucnv_open("UTF-8", &error));
    ucnv_setToUCallBack(from.getAlias(), UCNV_TO_U_CALLBACK_STOP, nullptr, nullptr, nullptr,
                        &error);
  }

  // Appends to `text`, up to any fault.
  bool ToUtf8(std::string_view bytes, bool last, std::string& text) {
    const char* in = bytes.empty() ? "" : bytes.data();
    const char* const end = in + bytes.size();
    UErrorCode error = U_BUFFER_OVERFLOW_ERROR;
    while (error == U_BUFFER_OVERFLOW_ERROR) {
      error = U_ZERO_ERROR;
      const size_t before = text.size();
      text.resize(before + bytes.size() + pivot.size());
      char* out = text.data() + before;
      ucnv_convertEx(to.getAlias(), from.getAlias(), &out, text.data() + text.size(), &in, end,
                     pivot.data(), &pivot_source, &pivot_target, pivot.data() + pivot.size(),
                     /*reset=*/0, /*flush=*/last ? 1 : 0, &error);
      text.resize(out - text.data());
    }
    return U_SUCCESS(error) != 0;
  }

  std::string encoding;
  icu::LocalUConverterPointer from;
  icu::LocalUConverterPointer to;
  std::array<UChar, 1024> pivot{};
  UChar* pivot_source = pivot.data();
  UChar* pivot_target = pivot.data();
};

TextDecoder::TextDecoder(std::string file) : file_(std::move(file)) {}
TextDecoder::~TextDecoder() = default;

absl::Status TextDecoder::Decode(std::string_view bytes, bool last, std::string& text) {
  if (converter_ == nullptr) {
    if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xD0\xCF\x11\xE0")) {
      return InputError(file_, 0, "is a workbook or an archive; save or unpack it as text");
    }
    if (IsGzip(bytes)) return InputError(file_, 0, "is compressed; unpack it");
    if (bytes.empty()) return absl::OkStatus();
    converter_ = std::make_unique<Converter>(bytes);
  }
  for (; bytes.size() > kDecodedAtOnce; bytes.remove_prefix(kDecodedAtOnce)) {
    RETURN_IF_ERROR(DecodeBlock(bytes.substr(0, kDecodedAtOnce), /*last=*/false, text));
  }
  return DecodeBlock(bytes, last, text);
}

absl::Status TextDecoder::DecodeBlock(std::string_view bytes, bool last, std::string& text) {
  std::string utf8 = std::exchange(held_, {});
  const bool valid = converter_->ToUtf8(bytes, last, utf8);
  for (size_t at = 0; (at = utf8.find('\n', at)) != utf8.npos; ++at) ++line_;
  if (!valid) {
    // From other encodings, ICU holds back some of the text before the fault.
    const std::string& encoding = converter_->encoding;
    return InputError(file_, encoding == "UTF-8" ? line_ : 0,
                      "a character is not " + encoding + "; save the file as UTF-8");
  }
  while (at_start_ && utf8.starts_with("\xEF\xBB\xBF")) utf8.erase(0, 3);
  at_start_ &= utf8.empty();
  if (utf8.find('\0') != utf8.npos) return InputError(file_, 0, "is not text in UTF-8");
  // DOS marks the end of a file with 0x1A.
  if (last && utf8.ends_with('\x1A')) utf8.pop_back();
  while (!last && held_.size() < 2 && (utf8.ends_with('\r') || utf8.ends_with('\x1A'))) {
    held_.insert(held_.begin(), utf8.back());
    utf8.pop_back();
  }
  absl::StrReplaceAll({{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}}, &utf8);
  text += utf8;
  return absl::OkStatus();
}

}  // namespace rollway
