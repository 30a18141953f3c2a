#include "server/cli/listen_options.h"

#include "absl/strings/str_cat.h"
#include "core/base/client_credentials.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "server/cli/log.h"

namespace rollway {
namespace {

absl::StatusOr<LoadLimits> ReadLoadLimits(LoadLimits load, const std::string& stall) {
  constexpr int kMaxSlots = 10'000;  // Each takes a thread.
  if (load.calls < 1 || load.calls > kMaxSlots || load.streams < 1 || load.streams > kMaxSlots) {
    return absl::InvalidArgumentError("--max-calls and --max-streams must be from 1 to 10000");
  }
  const auto fits = [](double rate) { return rate > 0 && rate <= 1e12; };
  if (!fits(load.rate) || !fits(load.vehicles)) {
    return absl::InvalidArgumentError(
        "--max-rate and --max-vehicles must be above 0 and at most 1e12");
  }
  if (!stall.empty()) load.stall = ParseDuration(stall).value_or(0);
  if (load.stall >= 1 && load.stall <= kHour) return load;
  return absl::InvalidArgumentError("--max-stall " + Quoted(stall) +
                                    " is not a span from 1s to 1h");
}

absl::Status CheckExposure(const DaemonOptions& options, bool insecure) {
  if (options.tls && !options.tokens.empty()) return absl::OkStatus();
  const char* lack = options.tls ? "tokens" : options.tokens.empty() ? "TLS and tokens" : "TLS";
  for (const auto& [flag, address] :
       {std::pair("--grpc", options.grpc.Text()), std::pair("--http", options.http.Text())}) {
    if (IsLoopback(address)) continue;
    const std::string risk = absl::StrCat(flag, " ", address, " is beyond loopback without ", lack,
                                          ", so strangers could close roads");
    if (!insecure) {
      return absl::InvalidArgumentError(
          risk + "; serve with --tls-cert, --tls-key and --tokens, or give --insecure");
    }
    LogWarning(risk);
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<Option> ListenOptions::With(std::vector<Option> others) {
  others.insert(others.begin(),
                {{.name = "--grpc",
                  .help = "Where to serve gRPC; port 0 picks a free one",
                  .variable = &grpc,
                  .value_name = "HOST:PORT"},
                 {.name = "--http",
                  .help = "Where to serve HTTP; port 0 picks a free one",
                  .variable = &http,
                  .value_name = "HOST:PORT"},
                 {.name = "--allow-host",
                  .help = "Another name under which callers reach the HTTP port; repeatable",
                  .variable = &hosts,
                  .value_name = "NAME"},
                 {.name = "--insecure",
                  .help = "Listen beyond loopback even without TLS and tokens",
                  .variable = &insecure},
                 {.name = "--base-map",
                  .help = "Raster tiles to show under the console's map, with {z}, {x} and {y}",
                  .variable = &base_map,
                  .value_name = "URL"},
                 {.name = "--base-map-credit",
                  .help = "The credit that the tiles' provider asks for",
                  .variable = &base_map_credit,
                  .value_name = "TEXT"}});
  return others;
}

std::vector<Option> ListenOptions::WithGuards(std::vector<Option> others) {
  others.insert(
      others.end(),
      {FileOption("--tokens", "Let in only the holders of these tokens", tokens),
       FileOption("--tls-cert", "Serve both ports over TLS, as this PEM chain", certificate),
       FileOption("--tls-key", "The certificate's private key", key),
       FileOption("--tls-client-ca", "Let in only certificates that this authority signed",
                  client_ca),
       {.name = "--max-calls",
        .help = "Unary calls under way at a time",
        .variable = &load.calls,
        .value_name = "N"},
       {.name = "--max-streams",
        .help = "Streams open at a time",
        .variable = &load.streams,
        .value_name = "N"},
       {.name = "--max-rate",
        .help = "Counts, vehicles and other items a second, for each token",
        .variable = &load.rate,
        .value_name = "N"},
       {.name = "--max-vehicles",
        .help = "Vehicles guided in an hour, for each token",
        .variable = &load.vehicles,
        .value_name = "N"},
       {.name = "--max-stall",
        .help = "How long a caller may take to send a request or read a response; " +
                FormatDuration(load.stall) + " by default",
        .variable = &stall,
        .value_name = "SPAN"}});
  return others;
}

absl::StatusOr<DaemonOptions> ListenOptions::Read() const {
  DaemonOptions options{.tokens = tokens, .hosts = hosts};
  ASSIGN_OR_RETURN(options.grpc, ParseAddress("--grpc", grpc));
  ASSIGN_OR_RETURN(options.http, ParseAddress("--http", http));
  ASSIGN_OR_RETURN(options.load, ReadLoadLimits(load, stall));
  ASSIGN_OR_RETURN(options.base_map, console::BaseMap::Read(base_map, base_map_credit));
  for (const std::string& host : hosts) {
    if (host.empty() || host.find_first_of(":/* ") != std::string::npos) {
      return absl::InvalidArgumentError("--allow-host " + Quoted(host) + " is not a bare name");
    }
  }
  if (!certificate.empty() || !key.empty() || !client_ca.empty()) {
    if (certificate.empty() || key.empty()) {
      return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
    }
    ASSIGN_OR_RETURN(options.tls, ServerTls::Read(certificate, key, client_ca));
    if (options.tls->expires < absl::Now()) LogWarning(certificate + " has expired");
  }
  RETURN_IF_ERROR(CheckExposure(options, insecure));
  return options;
}

}  // namespace rollway
