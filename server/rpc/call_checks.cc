#include "server/rpc/call_checks.h"

#include <spdlog/spdlog.h>

#include <exception>
#include <utility>

#include "core/base/status.h"
#include "server/engine/clock.h"
#include "server/rpc/api.h"
#include "server/rpc/request_size.h"

namespace rollway {
namespace {

// What a parsed value takes in memory, with its copy in the model's types.
constexpr size_t kBytesPerValue = 100;

void LogReload(const absl::Status& status) {
  if (status.ok()) {
    spdlog::info("read the tokens again");
  } else {
    spdlog::warn("the last good tokens stay in force: {}", std::string(status.message()));
  }
}

}  // namespace

AdmissionControl::AdmissionControl(const std::filesystem::path& tokens, const LoadLimits& limits)
    : limits_(limits),
      authenticator_(tokens,
                     [this](const absl::Status& status) {
                       LogReload(status);
                       if (Api* api = api_) api->NoteTokensRead(status.ok());
                     }),
      throttle_(limits, Stopwatch) {}

void AdmissionControl::Open(Api& api) {
  api_ = &api;
  api.NoteTokensRead(authenticator_.Refresh().ok());
  open_ = true;
}

bool AdmissionControl::ready() const { return open_ && !api_.load()->stale(); }

absl::StatusOr<Caller> AdmissionControl::Authorize(std::string_view action, Roles allowed,
                                                   std::string_view authorization,
                                                   absl::FunctionRef<std::string()> peer) {
  absl::StatusOr<Caller> caller = authenticator_.Identify(authorization);
  absl::Status verdict = caller.ok() ? caller->May(action, allowed) : caller.status();
  if (verdict.ok()) return caller;
  metrics_.NoteDenial();
  // One line a second, so that strangers cannot flood the log.
  if (const Seconds now = Stopwatch(); now >= next_denial_logged_) {
    next_denial_logged_ = now + 1;
    spdlog::warn("denied {} to {}: {}", action, peer(), std::string(verdict.message()));
  }
  return verdict;
}

absl::StatusOr<AdmissionControl::Call> AdmissionControl::Admit(
    const Method& method, std::string_view authorization, absl::FunctionRef<std::string()> peer) {
  Call call(*this, method, authorization);
  const auto admit = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(call.caller_, Authorize(method.name, method.roles, authorization, peer));
    if (!open_) {
      return absl::UnavailableError(api_ == nullptr ? "the daemon is still making its first plan"
                                                    : "the daemon is stopping");
    }
    ASSIGN_OR_RETURN(call.slot_,
                     throttle_.AcquireSlot(call.caller_.name, method.kind != Method::Kind::kUnary));
    return absl::OkStatus();
  };
  absl::Status status = admit();
  if (status.ok()) return call;
  metrics_.NoteOutcome(method, status);
  return status;
}

std::string AdmissionControl::Scrape() {
  const bool tokens_stale = !authenticator_.Refresh().ok();
  return metrics_.Scrape({.api = open_ ? api_.load() : nullptr,
                          .calls = throttle_.slots(/*stream=*/false),
                          .streams = throttle_.slots(/*stream=*/true),
                          .tokens_stale = tokens_stale});
}

absl::StatusOr<Caller> AdmissionControl::Call::Reauthorize() const {
  ASSIGN_OR_RETURN(Caller caller, admission_.authenticator_.Identify(authorization_));
  RETURN_IF_ERROR(caller.May(method_.name, method_.roles));
  return caller;
}

absl::Status AdmissionControl::Call::Pass(
    std::string_view bytes, absl::FunctionRef<absl::Status(const Method::Message&)> use) const {
  const auto pass = [&]() -> absl::Status {
    if (method_.kind == Method::Kind::kTwoWay) RETURN_IF_ERROR(Reauthorize().status());
    ASSIGN_OR_RETURN(const RequestSize size, MeasureRequest(method_, bytes));
    const size_t memory = (2 * bytes.size()) + (kBytesPerValue * size.values);
    ASSIGN_OR_RETURN(const Throttle::Lease reserved,
                     admission_.throttle_.AcquireMemory(caller_.name, size.items, memory,
                                                        method_.starts_trips ? size.items : 0));
    const std::unique_ptr<Method::Message> request(method_.request->New());
    if (!request->ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return absl::InvalidArgumentError("the request is damaged, or has text that is not UTF-8");
    }
    return use(*request);
  };
  absl::Status status;
  try {
    status = pass();
  } catch (const std::bad_alloc&) {
    status = absl::ResourceExhaustedError("out of memory");
  } catch (const std::exception& error) {
    status = absl::InternalError(method_.name + ": " + error.what());
  }
  admission_.metrics_.NoteOutcome(method_, status);
  return status;
}

absl::StatusOr<std::unique_ptr<Method::Message>> AdmissionControl::Call::Answer(
    std::string_view request, std::function<bool()> gone) const {
  const Seconds began = Stopwatch();
  Caller caller = caller_;
  caller.gone = std::move(gone);
  std::unique_ptr<Method::Message> response(method_.response->New());
  RETURN_IF_ERROR(Pass(request, [&](const Method::Message& parsed) {
    return admission_.api_.load()->Answer(method_, caller, parsed, *response);
  }));
  admission_.metrics_.NoteAnswer(method_, *response, Stopwatch() - began);
  return response;
}

absl::Status AdmissionControl::Call::Watch(std::string_view request, const Watcher& watcher) const {
  absl::Status barred;
  const auto allowed = [&] {
    const absl::StatusOr<Caller> caller = Reauthorize();
    barred.Update(caller.status());
    if (caller.ok() && caller->group != caller_.group) {
      barred.Update(absl::UnauthenticatedError("the token has moved to another group"));
    }
    return barred.ok();
  };
  const Watcher checked{
      .send = [&](const Method::Message& response) { return allowed() && watcher.send(response); },
      .gone = [&] { return watcher.gone() || !allowed(); },
      .owner = std::string(caller_.owner())};
  return Pass(request, [&](const Method::Message& parsed) {
    const absl::Status end = method_.watch(*admission_.api_, parsed, checked);
    return barred.ok() ? end : barred;
  });
}

}  // namespace rollway
