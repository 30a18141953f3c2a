#include "core/base/client_credentials.h"

#include <arpa/inet.h>

#include <algorithm>
#include <fstream>

#include "absl/strings/match.h"
#include "core/base/status.h"

namespace rollway {
namespace {

absl::StatusOr<std::string> ReadPem(const std::string& path, const std::string& kind) {
  constexpr size_t kLongest = 4 << 20;
  if (path.empty()) return "";
  std::ifstream file(path, std::ios::binary);
  if (!file) return absl::InvalidArgumentError(path + ": cannot be read");
  std::string text(kLongest, '\0');
  text.resize(file.read(text.data(), kLongest).gcount());
  if (absl::StrContains(text, kind + "-----") && !absl::StrContains(text, "ENCRYPTED")) return text;
  return absl::InvalidArgumentError(path + ": holds no " + kind + " in plain PEM form");
}

}  // namespace

bool IsLoopback(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr number{};
  if (inet_pton(AF_INET, host.c_str(), &number) == 1) return host.starts_with("127.");
  return host == "[::1]" || absl::EqualsIgnoreCase(host, "localhost");
}

absl::StatusOr<ClientCredentials> ClientAccess::Load(const std::string& address) const {
  if (certificate_file.empty() != key_file.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key go together");
  }
  ClientCredentials credentials{.tls = tls || !ca_file.empty() || !key_file.empty()};
  ASSIGN_OR_RETURN(credentials.authority, ReadPem(ca_file, "CERTIFICATE"));
  ASSIGN_OR_RETURN(credentials.certificate, ReadPem(certificate_file, "CERTIFICATE"));
  ASSIGN_OR_RETURN(credentials.key, ReadPem(key_file, "PRIVATE KEY"));
  if (token.empty()) return credentials;
  // gRPC ends the process at any other character in a header.
  if (!std::ranges::all_of(token, [](char c) { return c > ' ' && c <= '~'; })) {
    return absl::InvalidArgumentError("the token must be one word of ASCII, alone");
  }
  if (!credentials.tls && !insecure && !IsLoopback(address)) {
    return absl::InvalidArgumentError("the token would travel to " + address +
                                      " in the clear; use TLS");
  }
  credentials.authorization = "Bearer " + token;
  return credentials;
}

}  // namespace rollway
