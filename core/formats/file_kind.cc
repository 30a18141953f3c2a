#include "core/formats/file_kind.h"

#include <zlib.h>

#include <algorithm>
#include <string>
#include <system_error>

namespace rollway {
namespace {

std::string FirstBytes(const std::filesystem::path& path) {
  constexpr unsigned kEnough = 1 << 16;  // SUMO's tools begin with their options, as a comment.
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return "";
  gzFile file = gzopen(path.c_str(), "rb");
  if (file == nullptr) return "";
  std::string bytes(kEnough, '\0');
  bytes.resize(std::max(0, gzread(file, bytes.data(), kEnough)));
  gzclose(file);
  return bytes;
}

// Empty unless the text starts as XML does. TNTP's "<NUMBER OF ZONES>" does not.
std::string_view RootElement(std::string_view text) {
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t\r\n\xEF\xBB\xBF\xFE\xFF")));
  while (text.starts_with("<?") || text.starts_with("<!")) {
    const size_t end = text.find(text.starts_with("<!--") ? "-->" : ">");
    text.remove_prefix(std::min(text.size(), text.find('<', end)));
  }
  if (!text.starts_with('<')) return {};
  const std::string_view name = text.substr(1, text.find_first_of(" \t\r\n/>") - 1);
  const std::string_view tag = text.substr(0, text.find('>'));
  const bool words = Split(tag, " \t\r\n/").size() > 1 && tag.find('=') == tag.npos;
  return words ? std::string_view() : name;
}

}  // namespace

FileKind KindOfFile(const std::filesystem::path& path) {
  std::string bytes = FirstBytes(path);
  if (bytes.starts_with("\x89HDF")) return FileKind::kHdf5;
  if (bytes.starts_with("BZh") || bytes.find("OSMHeader") == 6) return FileKind::kOsm;
  std::erase(bytes, '\0');  // What UTF-16 adds to ASCII.
  const std::string root = Lower(RootElement(bytes));
  if (root == "osm") return FileKind::kOsm;
  if (root == "net" || root.ends_with("configuration")) return FileKind::kSumoNetwork;
  return root.empty() ? FileKind::kOther : FileKind::kOtherXml;
}

std::optional<std::filesystem::path> FindFile(const std::filesystem::path& folder,
                                              std::string_view name) {
  std::error_code error;
  if (std::filesystem::exists(folder / name, error)) return folder / name;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (Lower(entry.path().filename().string()) == name) return entry.path();
  }
  return std::nullopt;
}

bool WarnIfEmpty(Warnings& warnings, std::string_view file, std::string_view text) {
  const bool empty = Trim(text).empty();
  if (empty) Warn(warnings, file, 0, "is empty");
  return empty;
}

}  // namespace rollway
