#include "core/store/snapshot.h"

#include <zstd.h>

#include <climits>
#include <memory>

namespace rollway {
namespace {

constexpr int kCompressionLevel = 1;
// Zstandard's magic number.
constexpr std::string_view kFrameStart = "\x28\xb5\x2f\xfd";

}  // namespace

std::string Encode(const google::protobuf::MessageLite& message, bool compress) {
  std::string bytes = message.SerializeAsString();
  if (!compress && !bytes.starts_with(kFrameStart)) return bytes;
  const size_t room = ZSTD_compressBound(bytes.size());
  const auto frame = std::make_unique_for_overwrite<char[]>(room);
  const size_t size =
      ZSTD_compress(frame.get(), room, bytes.data(), bytes.size(), kCompressionLevel);
  return ZSTD_isError(size) != 0 ? bytes : std::string(frame.get(), size);
}

bool Decode(std::string_view bytes, google::protobuf::MessageLite& message) {
  std::unique_ptr<char[]> plain;
  if (bytes.starts_with(kFrameStart)) {
    const uint64_t size = ZSTD_getFrameContentSize(bytes.data(), bytes.size());
    if (size > INT_MAX) return false;
    plain = std::make_unique_for_overwrite<char[]>(size);
    if (ZSTD_decompress(plain.get(), size, bytes.data(), bytes.size()) != size) return false;
    bytes = {plain.get(), size};
  }
  return message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
}

bool SnapshotWriter::NeedsBody(const std::string& name, uint64_t edition) {
  if (!snapshot_.parts.try_emplace(name, Snapshot::Part{edition}).second) return false;
  const auto saved = saved_.find(name);
  return edition == Snapshot::kNoEdition || saved == saved_.end() || saved->second != edition;
}

void SnapshotReader::Fail(const std::string& name) {
  status_.Update(absl::DataLossError("the snapshot's part \"" + name + "\" cannot be read"));
}

bool SnapshotReader::Read(const std::string& name, google::protobuf::MessageLite& message) {
  const auto part = snapshot_.parts.find(name);
  if (part == snapshot_.parts.end()) return false;
  if (part->second.body && Decode(*part->second.body, message)) return true;
  Fail(name);
  return false;
}

}  // namespace rollway
