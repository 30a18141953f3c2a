#include "server/console/site.h"

#include <string_view>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/formats/input.h"
#include "core/formats/json.h"
#include "server/console/bundled_files.h"

namespace rollway::console {
namespace {

// Empty unless the URL has a path after a plain host and port.
std::string OriginOf(const std::string& url) {
  constexpr const char* kHostSigns = "abcdefghijklmnopqrstuvwxyz0123456789.-:";
  for (const std::string_view scheme : {"https://", "http://"}) {
    if (!url.starts_with(scheme)) continue;
    const size_t end = Lower(url).find_first_not_of(kHostSigns, scheme.size());
    if (end != std::string::npos && end > scheme.size() && url[end] == '/') {
      return url.substr(0, end);
    }
  }
  return "";
}

std::string TypeOf(std::string_view name) {
  if (name.ends_with(".html")) return "text/html; charset=utf-8";
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  if (name.ends_with(".json")) return "application/json";
  if (name.ends_with(".svg")) return "image/svg+xml";
  if (name.ends_with(".woff2")) return "font/woff2";
  return "text/plain; charset=utf-8";
}

}  // namespace

absl::StatusOr<BaseMap> BaseMap::Read(std::string tiles, std::string credit) {
  if (tiles.empty()) {
    if (credit.empty()) return BaseMap();
    return absl::InvalidArgumentError("--base-map-credit needs --base-map");
  }
  const auto holds = [&](const char* part) { return tiles.find(part) != std::string::npos; };
  if (OriginOf(tiles).empty() || !holds("{z}") || !holds("{x}") || !holds("{y}")) {
    return absl::InvalidArgumentError(
        "--base-map " + Quoted(tiles) +
        " is not a URL of tiles on one host, as in https://tiles.example/{z}/{x}/{y}.png");
  }
  return BaseMap{std::move(tiles), std::move(credit)};
}

std::vector<Resource> Site(const BaseMap& base_map) {
  const std::string tiles = base_map.tiles.empty() ? "" : " " + OriginOf(base_map.tiles);
  const std::string policy =
      absl::StrCat("default-src 'none'; script-src 'self'; style-src 'self'; font-src 'self'; ",
                   "worker-src 'self'; img-src 'self' data:", tiles, "; connect-src 'self'", tiles,
                   "; base-uri 'none'; form-action 'none'; frame-ancestors 'none'");
  std::vector<Resource> site;
  const auto add = [&](std::string_view name, std::string_view body) {
    site.push_back({name == "console.html" ? "/" : "/console/" + std::string(name),
                    std::string(body),
                    {{"Content-Type", TypeOf(name)},
                     {"Content-Security-Policy", policy},
                     {"Cross-Origin-Resource-Policy", "same-origin"},
                     {"Referrer-Policy", "strict-origin"}}});
  };
  for (const File& file : Files()) add(file.name, file.bytes);
  add("base-map.json",
      Json::Object({{"tiles", base_map.tiles}, {"credit", base_map.credit}}).Pretty());
  return site;
}

}  // namespace rollway::console
