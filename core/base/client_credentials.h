#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace rollway {

// Whether HOST:PORT is sure to stay on this machine.
bool IsLoopback(const std::string& address);

// What a gRPC client trusts and shows.
struct ClientCredentials {
  bool tls = false;
  // PEM text. With no authority, the system's are trusted.
  std::string authority;
  std::string certificate;
  std::string key;
  std::string authorization;  // The header's value, if there is a token.
};

// The same, as a user states it.
struct ClientAccess {
  std::string token;
  bool tls = false;  // Any of the files implies it.
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  bool insecure = false;  // The token may travel beyond loopback without TLS.

  // Reads the files, for the server at HOST:PORT. Fails with InvalidArgument.
  absl::StatusOr<ClientCredentials> Load(const std::string& address) const;
};

}  // namespace rollway
