#include <grpcpp/create_channel.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "core/base/client_credentials.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"
#include "forecast_adapters/external_source.h"
#include "forecast_adapters/today_estimate.h"
#include "rollway/v1/forecast.grpc.pb.h"

namespace rollway {
namespace {

using google::protobuf::Timestamp;

constexpr int kLargestReply = 256 << 20;  // Bytes: some six million rows.
constexpr Seconds kLongestDeadline = kMinute;

void SetTime(const Calendar& calendar, Seconds time, Timestamp& stamp) {
  const timespec spec = absl::ToTimespec(calendar.ToTime(time));
  stamp.set_seconds(spec.tv_sec);
  stamp.set_nanos(static_cast<int32_t>(spec.tv_nsec));
}

Seconds GetTime(const Calendar& calendar, const Timestamp& stamp) {
  return calendar.ToSeconds(absl::FromUnixSeconds(stamp.seconds()) +
                            absl::Nanoseconds(stamp.nanos()));
}

absl::StatusOr<ClientCredentials> LoadCredentials(const ForecastSettings& settings) {
  ClientAccess access{"", settings.tls, settings.tls_ca, settings.tls_cert, settings.tls_key};
  if (!settings.token_file.empty()) {
    ASSIGN_OR_RETURN(const std::string token, ReadText(settings.token_file));
    access.token = Trim(token);
  }
  return access.Load(settings.address);
}

class RemoteSource final : public ExternalSource {
 public:
  explicit RemoteSource(const ForecastInputs& inputs)
      : settings_(inputs.settings),
        calendar_(inputs.calendar),
        zones_(inputs.zones),
        step_(inputs.step) {}

  ExternalForecast Fetch(Period period, Seconds now,
                         const std::function<RecentCounts()>& counts) override {
    absl::StatusOr<CountReport> report = Ask(Request(period, now, counts()), period);
    if (report.ok()) return {.reports = {*std::move(report)}};
    return {.alarms = {{"forecast_fallback",
                        absl::StrCat("the forecaster at ", settings_.address, " ",
                                     report.status().message(), "; using adaptive")}}};
  }

 private:
  v1::ForecastDemandRequest Request(Period period, Seconds now, const RecentCounts& counts) const {
    v1::ForecastDemandRequest request;
    const auto set_period = [&](Period times, auto& message) {
      SetTime(calendar_, times.start, *message.mutable_start());
      SetTime(calendar_, times.end, *message.mutable_end());
    };
    SetTime(calendar_, now, *request.mutable_now());
    set_period(period, request);
    const timespec step = absl::ToTimespec(absl::Seconds(step_));
    request.mutable_step()->set_seconds(step.tv_sec);
    request.mutable_step()->set_nanos(static_cast<int32_t>(step.tv_nsec));
    for (const DemandRow& row : counts.rows) {
      v1::OdCount& count = *request.add_counts();
      count.set_origin(zones_[row.origin]);
      count.set_destination(zones_[row.destination]);
      set_period({row.start, row.end}, count);
      count.set_vehicles(row.vehicles);
      if (row.user_class) {
        count.set_user_class(
            static_cast<v1::UserClass>(v1::USER_CLASS_SO + static_cast<int>(*row.user_class)));
      }
    }
    for (const Period complete : counts.complete) {
      set_period(complete, *request.add_complete_periods());
    }
    return request;
  }

  absl::StatusOr<DemandRow> Check(const v1::OdCount& sent, Period asked) const {
    DemandRow row{zones_.Find(sent.origin()), zones_.Find(sent.destination()), sent.vehicles(),
                  GetTime(calendar_, sent.start()), GetTime(calendar_, sent.end())};
    const auto bad = [](const auto&... parts) {
      return absl::InvalidArgumentError(absl::StrCat(parts...));
    };
    if (!row.origin.valid()) return bad("origin ", Quoted(sent.origin()), " is not a zone");
    if (!row.destination.valid()) {
      return bad("destination ", Quoted(sent.destination()), " is not a zone");
    }
    if (!sent.has_start() || !sent.has_end()) return bad("start or end is missing");
    if (row.end <= row.start) return bad("end is not after start");
    if (asked.Within({row.start, row.end}).empty() || row.start < asked.start - kDay ||
        row.end > asked.end + kDay) {
      return bad("start and end are outside the time asked for");
    }
    if (!std::isfinite(row.vehicles) || row.vehicles < 0 ||
        row.vehicles > kMaxPairFlow * std::max(row.end - row.start, kMinute)) {
      return bad("vehicles ", row.vehicles, " is impossible");
    }
    if (!v1::UserClass_IsValid(sent.user_class())) return bad("user_class is unknown");
    if (sent.user_class() != v1::USER_CLASS_UNSPECIFIED) {
      row.user_class = kUserClasses[sent.user_class() - v1::USER_CLASS_SO];
    }
    return row;
  }

  // Reads the token and the certificates afresh, so that they can be replaced while it runs.
  absl::Status Connect() {
    ASSIGN_OR_RETURN(credentials_, LoadCredentials(settings_));
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(kLargestReply);
    arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
    stub_ = v1::ForecastService::NewStub(grpc::CreateCustomChannel(
        absl::StrCat("dns:///", settings_.address),
        credentials_.tls ? grpc::SslCredentials(
                               {credentials_.authority, credentials_.key, credentials_.certificate})
                         : grpc::InsecureChannelCredentials(),
        arguments));
    return absl::OkStatus();
  }

  absl::StatusOr<CountReport> Ask(const v1::ForecastDemandRequest& request, Period period) {
    if (const absl::Status status = stub_ ? absl::OkStatus() : Connect(); !status.ok()) {
      return absl::UnavailableError(absl::StrCat("cannot be called: ", status.message()));
    }
    grpc::ClientContext context;
    if (!credentials_.authorization.empty())
      context.AddMetadata("authorization", credentials_.authorization);
    context.set_deadline(
        gpr_time_from_micros(std::llround(settings_.deadline * 1e6), GPR_TIMESPAN));
    v1::ForecastDemandResponse response;
    if (const grpc::Status status = stub_->ForecastDemand(&context, request, &response);
        !status.ok()) {
      stub_.reset();  // A new channel tries again at once, where the old one would back off.
      if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) {
        return absl::DeadlineExceededError(
            absl::StrCat("did not answer within ", FormatDuration(settings_.deadline)));
      }
      if (status.error_code() == grpc::StatusCode::UNAVAILABLE) {
        return absl::UnavailableError("is down or cannot be reached");
      }
      return absl::UnknownError(absl::StrCat("failed: ", Quoted(status.error_message())));
    }
    CountReport report{.complete = response.complete()};
    for (const v1::OdCount& sent : response.forecasts()) {
      const absl::StatusOr<DemandRow> row = Check(sent, period);
      if (!row.ok()) {
        return absl::InvalidArgumentError(absl::StrCat(
            "sent a bad reply: forecasts[", report.counts.size(), "].", row.status().message()));
      }
      report.counts.push_back(*row);
    }
    return report;
  }

  ForecastSettings settings_;
  ClientCredentials credentials_;
  Calendar calendar_;
  ZoneNames zones_;
  Seconds step_;
  std::unique_ptr<v1::ForecastService::Stub> stub_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ExternalSource>> MakeRemoteSource(const ForecastInputs& inputs) {
  const std::string& address = inputs.settings.address;
  const size_t colon = address.rfind(':');
  int port = 0;
  if (colon == std::string::npos || colon == 0 || address.find('/') != std::string::npos ||
      !absl::SimpleAtoi(address.substr(colon + 1), &port) || port < 1 || port > UINT16_MAX) {
    return absl::InvalidArgumentError(
        absl::StrCat("the remote adapter needs HOST:PORT in forecast.address, or --address in a "
                     "back-test, and has ",
                     Quoted(address)));
  }
  if (inputs.settings.deadline <= 0 || inputs.settings.deadline > kLongestDeadline) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the forecast deadline must be above 0 and at most ", FormatDuration(kLongestDeadline)));
  }
  RETURN_IF_ERROR(LoadCredentials(inputs.settings).status());
  return std::make_unique<RemoteSource>(inputs);
}

}  // namespace rollway
