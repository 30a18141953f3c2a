#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/ids.h"

namespace rollway {

// A sequence of links, held by a PathPool that must outlive it. As cheap to copy as a pointer.
class Path {
 public:
  struct End {
    friend bool operator==(const LinkId* link, End /*end*/) { return !link->valid(); }
  };

  Path() = default;
  // `links` ends with an id that is not valid().
  explicit Path(const LinkId* links) : links_(links) {}

  bool empty() const { return !links_->valid(); }
  LinkId front() const { return *links_; }
  // All but the first link. The path must not be empty.
  Path Rest() const { return Path(links_ + 1); }

  const LinkId* begin() const { return links_; }
  static End end() { return {}; }

  // Takes time in proportion to the length.
  std::span<const LinkId> links() const {
    size_t size = 0;
    while (links_[size].valid()) ++size;
    return {links_, size};
  }

  // Compares the links, whichever pools hold them.
  bool operator==(const Path& other) const {
    if (links_ == other.links_) return true;
    for (size_t i = 0; links_[i] == other.links_[i]; ++i) {
      if (!links_[i].valid()) return true;
    }
    return false;
  }

 private:
  static constexpr LinkId kNoLinks{};
  const LinkId* links_ = &kNoLinks;
};

// An arena of paths. It only grows, so whatever outlives a stage copies its paths into a pool of
// its own. Adding needs one thread at a time; paths stay readable meanwhile, and across a move.
class PathPool {
 public:
  // Stores the links without looking for an earlier copy.
  Path Add(std::span<const LinkId> links);
  // Stores the links once: equal paths from Intern have the same begin().
  Path Intern(std::span<const LinkId> links);
  Path Intern(Path path) { return Intern(path.links()); }

  size_t stored_links() const { return stored_links_; }

 private:
  std::vector<std::vector<LinkId>> chunks_;
  absl::flat_hash_map<uint64_t, Path> interned_;  // By the hash of the links.
  size_t stored_links_ = 0;
};

// Keeps alive the pools that a set of paths points into. Store it beside any paths that are kept.
using PathOwners = std::vector<std::shared_ptr<const PathPool>>;

inline void Share(const PathOwners& from, PathOwners& with) {
  with.insert(with.end(), from.begin(), from.end());
}

}  // namespace rollway
