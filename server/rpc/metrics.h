#pragma once

#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/base/units.h"
#include "server/rpc/methods.h"

namespace rollway {

// The daemon's figures for Prometheus. Any thread may use it.
class Metrics {
 public:
  struct Present {
    Api* api = nullptr;  // Null unless the daemon is ready.
    int calls = 0;
    int streams = 0;
    bool tokens_stale = false;
  };

  Metrics();
  ~Metrics();

  // `method` is one of Methods().
  void NoteOutcome(const Method& method, const absl::Status& status);
  void NoteAnswer(const Method& method, const Method::Message& response, Seconds took);
  void NoteDenial();
  void NoteStall();
  void NoteCertificate(absl::Time expires);

  std::string Scrape(const Present& present);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rollway
