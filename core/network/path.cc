#include "core/network/path.h"

#include <algorithm>

#include "core/base/random.h"

namespace rollway {
namespace {

constexpr size_t kMinChunk = 256;
constexpr size_t kMaxChunk = size_t{1} << 18;

uint64_t HashLinks(std::span<const LinkId> links) {
  uint64_t hash = 0;
  for (const LinkId link : links) hash = (hash + link.value() + 1) * 0x9e3779b97f4a7c15;
  return Mix(hash);
}

bool Holds(const LinkId* stored, std::span<const LinkId> links) {
  for (const LinkId link : links) {
    if (*stored++ != link) return false;
  }
  return !stored->valid();
}

}  // namespace

Path PathPool::Add(std::span<const LinkId> links) {
  const size_t needed = links.size() + 1;
  if (chunks_.empty() || chunks_.back().capacity() - chunks_.back().size() < needed) {
    chunks_.emplace_back().reserve(
        std::max(needed, std::clamp(stored_links_, kMinChunk, kMaxChunk)));
  }
  std::vector<LinkId>& chunk = chunks_.back();
  const size_t at = chunk.size();
  for (const LinkId link : links) chunk.push_back(link);
  chunk.emplace_back();
  stored_links_ += needed;
  return Path(&chunk[at]);
}

Path PathPool::Intern(std::span<const LinkId> links) {
  // Of paths with the same hash, the later ones take the next free keys.
  for (uint64_t key = HashLinks(links);; ++key) {
    const auto [entry, added] = interned_.try_emplace(key);
    if (added) return entry->second = Add(links);
    if (Holds(entry->second.begin(), links)) return entry->second;
  }
}

}  // namespace rollway
