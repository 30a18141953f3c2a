#include "server/access/token_file.h"

#include <fcntl.h>
#include <gnutls/crypto.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <set>
#include <system_error>

#include "absl/cleanup/cleanup.h"
#include "absl/functional/function_ref.h"
#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"

namespace rollway {
namespace {

constexpr size_t kHashBytes = 32;
constexpr size_t kMaxNameLength = 64;
constexpr std::string_view kGroupPrefix = "group=";
constexpr const char* kHeading = "# Name, roles and SHA-256 of each token. See `rollway token`.\n";

absl::Status CheckName(std::string_view name) {
  const auto plain = [](char c) {
    return absl::ascii_isalnum(c) || std::string_view("._-@").find(c) != std::string_view::npos;
  };
  if (name.empty() || name.size() > kMaxNameLength || !std::ranges::all_of(name, plain)) {
    return absl::InvalidArgumentError("the name " + Quoted(name) +
                                      " is not 1 to 64 ASCII letters, digits and . _ - @");
  }
  if (name != Caller::kAnonymous) return absl::OkStatus();
  return absl::InvalidArgumentError("the name anonymous stands for callers without a token");
}

// A faulty line is not quoted, since it may hold a token that was pasted there.
absl::StatusOr<TokenEntry> ParseEntry(std::string_view line) {
  std::vector<std::string_view> words = Split(line, " \t");
  std::string_view group = words.empty() ? "" : words[0];
  if (words.size() > 1 && words.back().starts_with(kGroupPrefix)) {
    group = words.back().substr(kGroupPrefix.size());
    words.pop_back();
  }
  if (words.size() < 3 || words.back().size() != 2 * kHashBytes ||
      !std::ranges::all_of(words.back(), absl::ascii_isxdigit)) {
    return absl::InvalidArgumentError(
        "is not NAME ROLES HASH; add tokens with `rollway token add`");
  }
  RETURN_IF_ERROR(CheckName(words[0]));
  RETURN_IF_ERROR(CheckName(group));
  ASSIGN_OR_RETURN(const Roles set, ParseRoles(Trim({words[1].begin(), words.back().begin()})));
  return TokenEntry{{std::string(words[0]), set, std::string(group)}, Lower(words.back())};
}

absl::StatusOr<std::vector<TokenEntry>> ParseTokens(const std::string& file,
                                                    std::string_view text) {
  std::vector<TokenEntry> entries;
  std::set<std::string> seen;
  for (size_t number = 1; !text.empty(); ++number) {
    const std::string_view whole = TakeLine(text);
    const std::string_view line = Trim(whole.substr(0, whole.find('#')));
    if (line.empty()) continue;
    absl::StatusOr<TokenEntry> entry = ParseEntry(line);
    if (!entry.ok()) return InputError(file, number, std::string(entry.status().message()));
    if (!seen.insert(entry->holder.name).second || !seen.insert(entry->hash).second) {
      return InputError(file, number, "repeats the name or the hash of an earlier line");
    }
    entry->line = number;
    entries.push_back(*std::move(entry));
  }
  return entries;
}

absl::Status CannotWrite(const std::filesystem::path& path) {
  return absl::UnavailableError("cannot write " + path.string() + ": " +
                                std::generic_category().message(errno));
}

absl::Status Replace(const std::filesystem::path& path, const std::string& text) {
  struct stat old = {};
  const bool existed = stat(path.c_str(), &old) == 0;
  std::string draft = path.string() + ".XXXXXX";
  const int file = mkostemp(draft.data(), O_CLOEXEC);
  if (file < 0) return CannotWrite(path);
  const bool done = (!existed || fchown(file, old.st_uid, old.st_gid) == 0) &&
                    fchmod(file, existed ? old.st_mode & 0777 : 0640) == 0 &&
                    write(file, text.data(), text.size()) == std::ssize(text) && fsync(file) == 0 &&
                    rename(draft.c_str(), path.c_str()) == 0;
  absl::Status status = done ? absl::OkStatus() : CannotWrite(path);
  close(file);
  if (!done) unlink(draft.c_str());
  return status;
}

// Lets `change` alter the text, given the line on which `name` stands, or 0.
absl::Status Edit(const std::filesystem::path& given, std::string_view name,
                  absl::FunctionRef<absl::Status(std::string& text, size_t line)> change) {
  if (given.empty()) return absl::InvalidArgumentError("the file of tokens has no name");
  std::error_code error;
  const auto path = std::filesystem::weakly_canonical(std::filesystem::absolute(given), error);
  const int folder = error ? -1 : open(path.parent_path().c_str(), O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return CannotWrite(given);
  const absl::Cleanup unlock = [folder] { close(folder); };
  if (flock(folder, LOCK_EX) != 0) return CannotWrite(given);

  std::string text = kHeading;
  if (std::filesystem::exists(path, error)) {
    ASSIGN_OR_RETURN(text, ReadText(given));
  }
  ASSIGN_OR_RETURN(const auto entries, ParseTokens(given.string(), text));
  const auto entry =
      std::ranges::find_if(entries, [&](const TokenEntry& e) { return e.holder.name == name; });
  RETURN_IF_ERROR(change(text, entry == entries.end() ? 0 : entry->line));
  RETURN_IF_ERROR(Replace(path, text));
  return fsync(folder) == 0 ? absl::OkStatus() : CannotWrite(given);
}

}  // namespace

std::string HashToken(std::string_view token) {
  std::array<char, kHashBytes> hash{};
  // A hash that stayed zero would be the same for every token.
  if (gnutls_hash_fast(GNUTLS_DIG_SHA256, token.data(), token.size(), hash.data()) != 0) abort();
  return absl::BytesToHexString({hash.data(), hash.size()});
}

std::string GroupSuffix(const Caller& holder) {
  return holder.group == holder.name ? "" : " " + std::string(kGroupPrefix) + holder.group;
}

absl::StatusOr<std::vector<TokenEntry>> ReadTokens(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadText(path));
  return ParseTokens(path.string(), text);
}

absl::StatusOr<std::string> AddToken(const std::filesystem::path& path, const Caller& holder) {
  RETURN_IF_ERROR(CheckName(holder.name));
  RETURN_IF_ERROR(CheckName(holder.group));
  std::array<char, kHashBytes> random{};
  if (gnutls_rnd(GNUTLS_RND_KEY, random.data(), random.size()) != 0) {
    return absl::UnavailableError("the system has no random numbers");
  }
  std::string token = "rollway_" + absl::WebSafeBase64Escape({random.data(), random.size()});
  RETURN_IF_ERROR(Edit(path, holder.name, [&](std::string& text, size_t line) {
    if (line != 0) {
      return InputError(path.string(), line, holder.name + " has a token; revoke it first");
    }
    absl::StrAppend(&text, text.empty() || text.ends_with('\n') ? "" : "\n", holder.name, " ",
                    FormatRoles(holder.roles), " ", HashToken(token), GroupSuffix(holder), "\n");
    return absl::OkStatus();
  }));
  return token;
}

absl::Status RevokeToken(const std::filesystem::path& path, std::string_view name) {
  return Edit(path, name, [&](std::string& text, size_t line) {
    if (line == 0) return InputError(path.string(), 0, "has no token for " + Quoted(name));
    std::string_view rest = text;
    while (--line > 0) TakeLine(rest);
    const size_t start = text.size() - rest.size();
    text.erase(start, TakeLine(rest).size() + 1);
    return absl::OkStatus();
  });
}

}  // namespace rollway
