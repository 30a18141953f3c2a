#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"

namespace rollway {

// What a listener needs for TLS, as PEM text.
struct ServerTls {
  // Checks that the files hold what they should, and that the key is the certificate's.
  // `client_ca` may be empty.
  static absl::StatusOr<ServerTls> Read(const std::filesystem::path& certificate,
                                        const std::filesystem::path& key,
                                        const std::filesystem::path& client_ca);

  // Whether the certificate is valid for this host.
  bool IsValidFor(const std::string& host) const;

  std::string certificate;  // With its chain.
  std::string key;
  std::string client_ca;  // If not empty, callers need a certificate that it signed.
  absl::Time expires;
};

}  // namespace rollway
