// Every RPC and route, through the gate to a real engine, and what a gateway reads in return.
// A part's name is "METHOD PATH[|Header: value]..." for HTTP, an RPC's name for its wire form, or
// "chunk" or "network".
#include <algorithm>
#include <memory>
#include <string>
#include <variant>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "forecast_adapters/factory.h"
#include "server/http/proto_json.h"
#include "server/http/routes.h"
#include "server/rpc/api.h"
#include "server/wire/network_codec.h"
#include "server/wire/plan_codec.h"
#include "simulator/simulator.h"
#include "tests/fuzz/target.h"
#include "tests/support/ascii_map.h"

namespace rollway::fuzz {
namespace {

// Small, and with a horizon that ends, so that any step of the clock is quick.
Scenario Village() {
  testing::AsciiMap map(R"(
      A-->B-->C
          |   |
          D---E )");
  map.movement("ABC").signal = {.cycle = 60, .greens = {{0, 40}}};
  Scenario village{.network = std::make_shared<Network>(map.Build())};
  village.calendar.start = absl::FromCivil(absl::CivilHour(2026, 3, 3, 7), absl::UTCTimeZone());
  village.demand = {{village.network->FindZone("A"), village.network->FindZone("C"), 8, 0, 240}};
  village.horizon.roll = 2 * kMinute;
  village.horizon.stage = 4 * kMinute;
  village.horizon.end = 6 * kMinute;
  village.solver.max_iterations = 2;
  return village;
}

struct Centre {
  Centre() { Require(engine.Start().ok(), "the engine does not start"); }

  const Scenario scenario = Village();
  const SerialExecutor executor;
  const Router router{*scenario.network, executor};
  Simulator simulator{router, executor, {}};
  const std::unique_ptr<Forecaster> forecaster = MakeForecaster(scenario).value();
  ManualClock clock;
  Engine engine{{scenario, router, executor, simulator, *forecaster, clock}};
  feeds::Poller poller{scenario, engine};
  Api api{scenario, clock, engine, poller};
  const wire::Codec codec{*scenario.network, scenario.calendar};
  wire::PlanReader plans{codec};
};

class Front {
 public:
  // An input that changed anything is solved for, and the next gets a new engine. So each input
  // does the same on its own as in a run.
  absl::Status Run(const Parts& parts) {
    if (!centre_) {
      centre_ = std::make_unique<Centre>();
      admission_.Open(centre_->api);
    }
    changed_ = false;
    absl::Status first;
    for (const Part& part : parts) first.Update(Send(part));
    if (!changed_) return first;
    Require(centre_->engine.AdvanceClock(kMinute).ok(), "the clock does not move");
    for (const Alarm& alarm : centre_->engine.Status().alarms) {
      Require(alarm.kind != "solve_failed", alarm.message);
    }
    centre_.reset();
    return first;
  }

 private:
  absl::Status Send(const Part& part) {
    if (part.name == "chunk") {
      changed_ = true;
      return Parsed<v1::PlanChunk>(part, [&](auto& chunk) { return centre_->plans.Add(chunk); });
    }
    if (part.name == "network") return Parsed<v1::GetNetworkResponse>(part, wire::ReadNetwork);
    const auto method = std::ranges::find(Methods(), part.name, &Method::name);
    const absl::Status status = method == Methods().end() ? Http(part) : Rpc(*method, part.bytes);
    Require(!absl::IsInternal(status), status.ToString());
    const auto asks = [&](const char* verb) { return part.name.find(verb) != std::string::npos; };
    changed_ |= status.ok() && !asks("Get") && !asks("List") && !asks("GET") && !asks("Info");
    return status;
  }

  template <class Message, class Use>
  static absl::Status Parsed(const Part& part, const Use& use) {
    Message message;
    if (message.ParseFromString(std::string(part.bytes))) return use(message).status();
    return absl::InvalidArgumentError("not a message");
  }

  absl::Status Rpc(const Method& method, std::string_view bytes) {
    ASSIGN_OR_RETURN(const AdmissionControl::Call call,
                     admission_.Admit(method, "", [] { return ""; }));
    const auto check = [](const Method::Message& response) {
      const std::unique_ptr<Method::Message> copy(response.New());
      Require(copy->ParseFromString(response.SerializeAsString()), "a client could not read it");
    };
    if (method.kind != Method::Kind::kWatch) {
      ASSIGN_OR_RETURN(const auto response, call.Answer(bytes));
      check(*response);
      return absl::OkStatus();
    }
    return call.Watch(bytes, {.send =
                                  [&](const Method::Message& response) {
                                    check(response);
                                    return false;
                                  },
                              .gone = [] { return false; }});
  }

  absl::Status Http(const Part& part) {
    HttpRequest request;
    for (const std::string_view line : Split(part.name, "|")) {
      const std::string_view head = line.substr(0, line.find(request.method.empty() ? ' ' : ':'));
      const std::string_view rest = Trim(line.substr(std::min(head.size() + 1, line.size())));
      if (request.method.empty()) {
        request = {.method = std::string(head), .path = std::string(rest)};
      } else {
        request.headers[Lower(head)] = rest;
      }
    }
    HttpReply reply = routes_.Route(request);
    if (const auto* handler = std::get_if<BodyHandler>(&reply)) reply = (*handler)(part.bytes);
    const HttpResponse& response = std::get<HttpResponse>(reply);
    if (response.status == 200) return absl::OkStatus();
    return {response.status >= 500 ? absl::StatusCode::kInternal : absl::StatusCode::kUnknown,
            response.body};
  }

  std::unique_ptr<Centre> centre_;
  AdmissionControl admission_{"", {.rate = 1e12, .vehicles = 1e12}};
  const Routes routes_{admission_, nullptr, {"centre.test"}};
  bool changed_ = false;
};

}  // namespace

absl::Status FuzzRequests(const Parts& requests) {
  static Front front;
  return front.Run(requests);
}

std::vector<std::string> WireSeeds(const std::vector<Parts>& seeds) {
  std::vector<std::string> more;
  for (const Parts& parts : seeds) {
    std::string wire;
    for (const Part& part : parts) {
      for (const Method& method : Methods()) {
        if (part.name != "POST /v1/" + method.name) continue;
        const std::string bytes = JsonToBytes(method, part.bytes).value();
        wire += Heading(method.name) + bytes;
        if (method.name == "ReportCounts") more.push_back(Heading("StreamCounts") + bytes);
        if (method.name == "ReportIncident") more.push_back(Heading("StreamIncidents") + bytes);
      }
    }
    more.push_back(wire);
  }
  for (const Method& method : Methods()) more.push_back(Heading(method.name) + "\x1A\x01x");

  const Centre centre;
  v1::GetNetworkResponse network;
  Require(wire::WriteNetworkPage(*centre.scenario.network, "", network).ok(), "no network");
  more.push_back(Heading("network") + network.SerializeAsString());
  wire::WritePlan(centre.codec, *centre.engine.guidance()->plans.front(),
                  [&](v1::PlanChunk& chunk) {
                    more.push_back(Heading("chunk") + chunk.SerializeAsString());
                    return true;
                  });
  return more;
}

}  // namespace rollway::fuzz
