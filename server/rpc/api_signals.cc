// The calls about signals.
#include "core/base/status.h"
#include "core/formats/input.h"
#include "server/rpc/api.h"
#include "server/rpc/batch_outcome.h"
#include "server/wire/signal_codec.h"

namespace rollway {

absl::Status Api::Handle(const v1::ReportSignalsRequest& request,
                         v1::ReportSignalsResponse& response, const Caller& caller) {
  const Seconds now = engine_.Now();
  BatchOutcome batch;
  std::vector<SupplyChange> reports = batch.Read(
      request.reports(),
      [&](const v1::SignalReport& each) { return wire::ReadSignalReport(codec_, each, now); });
  for (SupplyChange& report : reports) report.source = {SupplySource::Kind::kFeed, caller.name};
  return batch.Write(engine_.ReportSignals(reports), response);
}

absl::Status Api::Handle(const v1::ListSignalsRequest& request, v1::ListSignalsResponse& response) {
  Seconds time = engine_.Now();
  if (request.has_time()) {
    ASSIGN_OR_RETURN(time, codec_.ReadTime("time", request.time(), time, wire::kSignalReach));
  }
  const SignalOverlay reported =
      engine_.guidance()->overlay.signals().With(engine_.ReportedSignals());
  const auto add = [&](ControllerId controller) {
    v1::SignalStatus* added = response.add_signals();
    wire::WriteSignalStatus(codec_, reported, controller, time, *added);
    return added;
  };
  const SignalSystem& system = codec_.network().signal_system();
  if (request.controller_id().empty()) {
    ASSIGN_OR_RETURN(const wire::Page page,
                     wire::Page::Open(request.page_token(), system.controllers().size()));
    response.set_next_page_token(page.Fill([&](size_t index) { return add(ControllerId(index)); }));
    return absl::OkStatus();
  }
  const ControllerId controller = system.Find(request.controller_id());
  if (!controller.valid()) {
    return absl::NotFoundError("controller_id " + Quoted(request.controller_id()) +
                               " is not a signal of the network");
  }
  add(controller);
  return absl::OkStatus();
}

}  // namespace rollway
