#pragma once

#include <string>

#include "core/base/units.h"

namespace rollway {

// The scenario's [forecast]. Paths are resolved against the scenario file.
struct ForecastSettings {
  std::string adapter = "adaptive";  // adaptive, history, persistence, file or remote.
  std::string history;               // A file of past counts; empty for none.
  double expansion = 1;  // Counts are multiplied by this, where they cover a share of vehicles.
  std::string folder;    // For `file`.
  std::string address;   // For `remote`: HOST:PORT.
  Seconds deadline = 2;  // For `remote`, as are these, which ClientAccess explains.
  std::string token_file;
  bool tls = false;
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;
};

}  // namespace rollway
