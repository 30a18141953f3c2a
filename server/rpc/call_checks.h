#pragma once

#include <atomic>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/access/authenticator.h"
#include "server/rpc/methods.h"
#include "server/rpc/metrics.h"
#include "server/rpc/throttle.h"

namespace rollway {

// Stands between the transports and the Api. It checks who calls before a request is read, and how
// much it holds before it is parsed. Any thread may use it.
class AdmissionControl {
 public:
  // A call or a stream that was let in. It holds its slot until it is destroyed.
  class Call {
   public:
    // The response to the request of a unary call, or to one of a two-way stream. `gone` is
    // as in Caller.
    absl::StatusOr<std::unique_ptr<Method::Message>> Answer(std::string_view request,
                                                            std::function<bool()> gone = {}) const;
    // Runs a watch until it ends, which it also does once its token no longer allows it.
    absl::Status Watch(std::string_view request, const Watcher& watcher) const;

   private:
    friend class AdmissionControl;
    Call(AdmissionControl& admission, const Method& method, std::string_view authorization)
        : admission_(admission), method_(method), authorization_(authorization) {}

    absl::StatusOr<Caller> Reauthorize() const;
    absl::Status Pass(std::string_view bytes,
                      absl::FunctionRef<absl::Status(const Method::Message&)> use) const;

    AdmissionControl& admission_;
    const Method& method_;
    std::string authorization_;
    Caller caller_;
    Throttle::Lease slot_;
  };

  // With no file of `tokens`, every caller is an operator.
  AdmissionControl(const std::filesystem::path& tokens, const LoadLimits& limits);

  // Calls fail with Unavailable before Open and after Close. `api` must outlive every call.
  void Open(Api& api);
  void Close() { open_ = false; }
  bool open() const { return open_; }
  bool ready() const;  // Open, and in touch with any cluster.

  // `authorization` is the header's value, and `peer` is for the log.
  absl::StatusOr<Call> Admit(const Method& method, std::string_view authorization,
                             absl::FunctionRef<std::string()> peer);
  // For what is not an RPC.
  absl::StatusOr<Caller> Authorize(std::string_view action, Roles allowed,
                                   std::string_view authorization,
                                   absl::FunctionRef<std::string()> peer);

  // In Prometheus's text format.
  std::string Scrape();

  Authenticator& authenticator() { return authenticator_; }
  Metrics& metrics() { return metrics_; }
  const LoadLimits& limits() const { return limits_; }

 private:
  const LoadLimits limits_;
  Authenticator authenticator_;
  Throttle throttle_;
  Metrics metrics_;
  std::atomic<Api*> api_ = nullptr;
  std::atomic<bool> open_ = false;
  std::atomic<Seconds> next_denial_logged_ = -kNever;
};

}  // namespace rollway
