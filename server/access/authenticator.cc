#include "server/access/authenticator.h"

#include <sys/stat.h>

#include "core/formats/input.h"
#include "server/access/token_file.h"

namespace rollway {

absl::Status Authenticator::Refresh() {
  if (path_.empty()) return absl::OkStatus();
  struct stat file = {};
  if (stat(path_.c_str(), &file) != 0) file = {};
  const Stamp stamp{file.st_ino, file.st_size, file.st_ctim.tv_sec, file.st_ctim.tv_nsec};
  const std::scoped_lock lock(mutex_);
  // A file that could not be read is tried again, as the cause may have lain outside it.
  if (stamp == stamp_ && fault_.ok()) return fault_;
  const auto entries = ReadTokens(path_);
  if (entries.ok()) {
    by_hash_.clear();
    for (const TokenEntry& entry : *entries) by_hash_[entry.hash] = entry.holder;
  }
  const bool first = std::get<1>(stamp_) < 0;
  if (!first && (entries.ok() || entries.status() != fault_)) on_reload_(entries.status());
  stamp_ = stamp;
  return fault_ = entries.status();
}

absl::StatusOr<Caller> Authenticator::Identify(std::string_view authorization) {
  if (path_.empty()) return Caller{.roles = roles::kOperator};
  constexpr std::string_view kScheme = "bearer ";
  if (Lower(authorization.substr(0, kScheme.size())) != kScheme) {
    return absl::UnauthenticatedError("a token is needed, as `authorization: Bearer TOKEN`");
  }
  // Only hashes are compared, so the time that it takes tells nothing about a token.
  const std::string hash = HashToken(Trim(authorization.substr(kScheme.size())));
  Refresh().IgnoreError();
  const std::scoped_lock lock(mutex_);
  const auto found = by_hash_.find(hash);
  if (found == by_hash_.end()) return absl::UnauthenticatedError("the token is unknown or revoked");
  return found->second;
}

}  // namespace rollway
