#include "server/rpc/methods.h"

#include <cstdlib>
#include <vector>

#include "google/protobuf/descriptor.h"
#include "server/rpc/api.h"
#include "server/rpc/reflection.h"
#include "server/wire/limits.h"

namespace rollway {
namespace {

using google::protobuf::Message;

// A request belongs to one RPC.
Method Named(Method method) {
  const google::protobuf::Descriptor* request = method.request->GetDescriptor();
  for (const char* name : {"IngestService", "GuidanceService", "OperationsService"}) {
    const auto& service =
        *request->file()->pool()->FindServiceByName(request->file()->package() + "." + name);
    for (int m = 0; m < service.method_count(); ++m) {
      const auto& rpc = *service.method(m);
      if (rpc.input_type() != request) continue;
      method.service = service.full_name();
      method.name = rpc.name();
      if (rpc.server_streaming()) method.kind = Method::Kind::kWatch;
      if (rpc.client_streaming()) method.kind = Method::Kind::kTwoWay;
      return method;
    }
  }
  std::abort();
}

template <class Request, class Response>
Method Row(Roles allowed, size_t max_items = wire::kMaxCounts) {
  Method method{.roles = allowed,
                .max_items = max_items,
                .request = &Request::default_instance(),
                .response = &Response::default_instance()};
  if constexpr (requires(Api& api, Request request) { api.Watch(request, Watcher()); }) {
    method.watch = [](Api& api, const Message& request, const Watcher& watcher) {
      return api.Watch(static_cast<const Request&>(request), watcher);
    };
  } else {
    method.handle = [](Api& api, const Caller& caller, const Message& in, Message& out) {
      const auto& request = static_cast<const Request&>(in);
      auto& response = static_cast<Response&>(out);
      if constexpr (requires { api.Handle(request, response, caller); }) {
        return api.Handle(request, response, caller);
      } else {
        return api.Handle(request, response);
      }
    };
  }
  return Named(std::move(method));
}

Method StartingTrips(Method method) {
  method.starts_trips = true;
  return method;
}

Method At(Method::AnsweredBy answered_by, Method method) {
  method.answered_by = answered_by;
  return method;
}

#define ROLLWAY_RPC(Rpc, ...) Row<v1::Rpc##Request, v1::Rpc##Response>(__VA_ARGS__)

std::vector<Method> ListMethods() {
  using roles::kAny, roles::kFeed, roles::kGateway, roles::kOperator, roles::kViewer;
  using enum Method::AnsweredBy;
  return {
      ROLLWAY_RPC(StreamCounts, kFeed),
      ROLLWAY_RPC(ReportCounts, kFeed),
      ROLLWAY_RPC(StreamIncidents, kFeed),
      ROLLWAY_RPC(ReportIncident, kFeed),
      ROLLWAY_RPC(ClearIncident, kFeed),
      ROLLWAY_RPC(ReportDetectors, kFeed),
      ROLLWAY_RPC(ReportSignals, kFeed, wire::kMaxSignalReports),

      ROLLWAY_RPC(GetPathSet, kGateway | kViewer),
      StartingTrips(ROLLWAY_RPC(AssignVehicles, kGateway, wire::kMaxVehicles)),
      ROLLWAY_RPC(WatchPlans, kGateway),
      StartingTrips(ROLLWAY_RPC(ReportAssignments, kGateway, wire::kMaxVehicles)),
      ROLLWAY_RPC(UpdateVehicles, kGateway, wire::kMaxVehicles),
      ROLLWAY_RPC(WatchReroutes, kGateway),

      ROLLWAY_RPC(GetStatus, kAny),
      At(kLeader, ROLLWAY_RPC(AdvanceClock, kOperator)),
      ROLLWAY_RPC(ListIncidents, kAny),
      ROLLWAY_RPC(ListIncidentChanges, kViewer),
      ROLLWAY_RPC(ListStages, kViewer),
      At(kLeader, ROLLWAY_RPC(ListFeeds, kFeed | kViewer)),
      At(kLeader, ROLLWAY_RPC(ListDetectors, kFeed | kViewer)),
      ROLLWAY_RPC(ListSignals, kFeed | kViewer),
      ROLLWAY_RPC(GetNetwork, kAny),
      ROLLWAY_RPC(GetLinkStates, kGateway | kViewer),
      ROLLWAY_RPC(GetLinkSeries, kViewer),
      ROLLWAY_RPC(GetDiversions, kViewer),
      At(kIdleNode, ROLLWAY_RPC(EvaluateResponses, kViewer)),
      ROLLWAY_RPC(ApplyResponse, kOperator),
      ROLLWAY_RPC(ListRefits, kViewer),
      At(kLeader, ROLLWAY_RPC(RunRefit, kOperator)),
      ROLLWAY_RPC(UseFit, kOperator),
      ROLLWAY_RPC(ResumeRefits, kOperator),
      ROLLWAY_RPC(GetCaller, kAny),

      Reflection("grpc.reflection.v1.ServerReflection"),
      Reflection("grpc.reflection.v1alpha.ServerReflection"),
  };
}

}  // namespace

std::span<const Method> Methods() {
  static const std::vector<Method> methods = ListMethods();
  return methods;
}

}  // namespace rollway
