#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>

#include "core/base/units.h"

namespace rollway {

// How to reach a cluster, and how to take part in it. Spans are real time.
struct ClusterOptions {
  std::string urls;              // nats://HOST:PORT or tls://HOST:PORT, with commas between them.
  std::string name = "rollway";  // Clusters of different names can share NATS servers.
  int replicas = 3;              // The least number of servers that hold each stream.

  // A NATS credentials file, or a file with USER:PASSWORD or a token.
  std::string credentials_file;
  // The same for a user of the system account, who can see whether the servers sync each write.
  std::string system_credentials_file;
  bool unsynced = false;  // Skips the check that they do.
  // PEM files. Any of them implies TLS.
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
  bool insecure = false;  // It may go beyond loopback without TLS.

  std::string node;
  Seconds lease = 3;
  // A node is refused while another runs with a different value for any of these.
  std::map<std::string, std::string> settings;

  // As in StateOptions.
  Seconds retain = kDay;
  uint64_t max_bytes = 2'000'000'000;
  // A long-lived part of a snapshot is stored again once about this many later pieces have been
  // deleted, since NATS keeps a list of every gap after the first message of a stream.
  uint64_t max_gaps = 10'000;

  // Opening waits this long for a quorum, unless it is cancelled.
  Seconds patience = 60;
  std::function<bool()> cancelled = [] { return false; };
};

}  // namespace rollway
