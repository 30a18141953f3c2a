#include "server/gateway/gateway.h"

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "absl/time/clock.h"
#include "core/base/status.h"
#include "server/client/connection.h"
#include "server/gateway/guidance_replica.h"
#include "server/gateway/plan_watcher.h"
#include "server/gateway/report_queue.h"

namespace rollway {
namespace {

constexpr absl::Duration kRetryAfter = absl::Milliseconds(250);
// Lets assignments gather, so that single calls do not cost the daemon one RPC each.
constexpr absl::Duration kGatherFor = absl::Milliseconds(20);
constexpr absl::Duration kLastFlush = absl::Seconds(1);
constexpr double kMissedHeartbeats = 3;

std::vector<v1::AssignedVehicle> NewAssignments(const wire::Codec& codec,
                                                std::span<const Trip> trips,
                                                const Assignments& answers, Seconds now) {
  std::vector<v1::AssignedVehicle> news;
  news.reserve(trips.size());
  for (size_t i = 0; i < trips.size(); ++i) {
    const absl::StatusOr<Assignment>& answer = answers.assignments[i];
    if (!answer.ok() || answer->repeated) continue;
    v1::AssignedVehicle& assigned = news.emplace_back();
    codec.Write(trips[i], *assigned.mutable_vehicle());
    codec.Write(answer->links, *assigned.mutable_link_ids());
    if (trips[i].depart < now) *assigned.mutable_vehicle()->mutable_depart() = codec.Time(now);
  }
  return news;
}

}  // namespace

class Gateway::Impl {
 public:
  Impl(GatewayOptions options, const ClientCredentials& credentials)
      : options_(std::move(options)),
        connection_(options_.server, credentials),
        report_queue_(options_.max_unreported) {
    threads_.emplace_back([this] { FollowPlans(); });
    threads_.emplace_back([this] { ReportAssignments(); });
    if (options_.on_reroute) threads_.emplace_back([this] { FollowReroutes(); });
  }

  ~Impl() {
    Flush(kLastFlush).IgnoreError();
    Change([&] { stopping_ = true; });
    connection_.Close();
    for (std::thread& thread : threads_) thread.join();
  }

  absl::Status AwaitReady(absl::Duration timeout, uint64_t revision) {
    const auto ready = [&] { return replica_ && replica_->heard().revision >= revision; };
    return Await(timeout, ready) ? absl::OkStatus() : TimedOut("the gateway is not ready");
  }

  absl::Status Flush(absl::Duration timeout) {
    std::unique_lock lock(mutex_);
    const uint64_t added = report_queue_.added();
    lock.unlock();
    const auto flushed = [&] { return report_queue_.settled() >= added; };
    return Await(timeout, flushed) ? absl::OkStatus() : TimedOut("assignments are unreported");
  }

  absl::StatusOr<std::shared_ptr<GuidanceReplica>> replica() {
    const std::scoped_lock lock(mutex_);
    if (!replica_) return absl::UnavailableError("the gateway has no plan yet");
    return replica_;
  }

  void Queue(std::vector<v1::AssignedVehicle> assignments) {
    const std::scoped_lock lock(mutex_);
    if (report_queue_.unreported() == 0) changed_.notify_all();
    report_queue_.Add(std::move(assignments));
  }

  GatewayStatus Status() {
    const std::scoped_lock lock(mutex_);
    GatewayStatus status{.connected = connected_,
                         .last_error = last_error_,
                         .unreported = report_queue_.unreported(),
                         .dropped = report_queue_.dropped()};
    if (!replica_) return status;
    const GuidanceReplica::DaemonState heard = replica_->heard();
    status.revision = heard.revision;
    status.quota_share = heard.quota_share;
    status.now = replica_->codec().calendar().ToTime(replica_->Now());
    return status;
  }

  bool Stale(const GuidanceReplica& replica) const {
    const GuidanceReplica::DaemonState heard = replica.heard();
    const std::chrono::duration<Seconds> silence = std::chrono::steady_clock::now() - heard.at;
    return heard.stale ||
           (connection_.nodes() > 1 && silence.count() > kMissedHeartbeats * heard.heartbeat);
  }

  Connection& connection() { return connection_; }

 private:
  void Change(absl::FunctionRef<void()> change) {
    const std::scoped_lock lock(mutex_);
    change();
    changed_.notify_all();
  }

  bool Await(absl::Duration timeout, absl::FunctionRef<bool()> condition) {
    constexpr absl::Duration kLongest = absl::Hours(1'000'000);  // Infinity would overflow.
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, absl::ToChronoNanoseconds(std::min(timeout, kLongest)),
                             condition);
  }

  // False if the gateway is stopping.
  bool Pause(absl::Duration span) {
    return !Await(span, [&] { return stopping_; });
  }

  absl::Status TimedOut(std::string message) {
    const std::scoped_lock lock(mutex_);
    if (!last_error_.ok()) message += "; the last error was: " + std::string(last_error_.message());
    return absl::DeadlineExceededError(message);
  }

  void FollowPlans() {
    PlanWatcher watcher(connection_, options_.id, options_.weight);
    bool wait_for_ready = false;  // The first try fails at once, and so tells why.
    do {
      const absl::Status broke =
          watcher.Watch(wait_for_ready, [&](const std::shared_ptr<GuidanceReplica>& replica) {
            Change([&] {
              connected_ = true;
              if (replica->last_plan() != 0) replica_ = replica;
            });
          });
      Change([&] {
        connected_ = false;
        last_error_ = broke;
      });
      wait_for_ready = true;
    } while (Pause(kRetryAfter));
  }

  void FollowReroutes() {
    v1::WatchReroutesRequest request;
    do {
      const auto stream = connection_.Watch(request, /*wait_for_ready=*/true);
      for (v1::WatchReroutesResponse response; stream->Read(response);) {
        Deliver(response);
        request.set_after_revision(response.revision());
        request.set_history_id(response.history_id());
      }
      stream->Finish().IgnoreError();
    } while (Pause(kRetryAfter));
  }

  void Deliver(const v1::WatchReroutesResponse& response) {
    const absl::StatusOr<std::shared_ptr<GuidanceReplica>> held = replica();
    if (!held.ok()) return;
    for (const v1::Reroute& reroute : response.reroutes()) {
      if ((*held)->assigner().Renew(reroute.vehicle_id(), (*held)->Now())) {
        options_.on_reroute(reroute);
      }
    }
  }

  void ReportAssignments() {
    for (bool gather = true; Pause(gather ? kGatherFor : absl::ZeroDuration());) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return stopping_ || report_queue_.unreported() > 0; });
      const v1::ReportAssignmentsRequest batch = report_queue_.Take();
      gather = report_queue_.unreported() == static_cast<size_t>(batch.assignments_size());
      lock.unlock();

      v1::ReportAssignmentsResponse response;
      while (true) {
        const absl::Status status = connection_.Call(batch, response);
        if (status.ok()) break;
        Change([&] { last_error_ = status; });
        if (!Pause(kRetryAfter)) return;
      }
      Change([&] {
        report_queue_.Acknowledge(response.rejected_size());
        if (response.rejected().empty()) return;
        last_error_ = absl::InvalidArgumentError("the daemon refused an assignment: " +
                                                 response.rejected(0).reason());
      });
    }
  }

  const GatewayOptions options_;
  Connection connection_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<GuidanceReplica> replica_;  // The latest that has had a plan.
  ReportQueue report_queue_;
  bool connected_ = false;
  absl::Status last_error_;
  bool stopping_ = false;

  std::vector<std::thread> threads_;
};

absl::StatusOr<std::unique_ptr<Gateway>> Gateway::Start(GatewayOptions options) {
  if (options.server.empty()) return absl::InvalidArgumentError("server is missing");
  if (options.id.empty()) return absl::InvalidArgumentError("id is missing");
  RETURN_IF_ERROR(wire::CheckWeight(options.weight));
  RETURN_IF_ERROR(wire::CheckLength("id", options.id, wire::kLongestId));
  const ClientAccess access{options.token,    options.tls,
                            options.ca_file,  options.certificate_file,
                            options.key_file, options.insecure};
  ASSIGN_OR_RETURN(const ClientCredentials credentials, LoadCredentials(access, options.server));
  return std::unique_ptr<Gateway>(
      new Gateway(std::make_unique<Impl>(std::move(options), credentials)));
}

Gateway::Gateway(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Gateway::~Gateway() = default;

absl::Status Gateway::AwaitReady(absl::Duration timeout, uint64_t revision) const {
  return impl_->AwaitReady(timeout, revision);
}

absl::StatusOr<v1::GetPathSetResponse> Gateway::GetPathSet(
    const v1::GetPathSetRequest& request) const {
  ASSIGN_OR_RETURN(const std::shared_ptr<GuidanceReplica> replica, impl_->replica());
  const bool stale = impl_->Stale(*replica);
  const Seconds now = replica->Now();
  ASSIGN_OR_RETURN(const Trip trip, replica->codec().Read(request, now));
  ASSIGN_OR_RETURN(const PathSet set, replica->assigner().PathsFor(trip, now));
  v1::GetPathSetResponse response;
  response.set_stale(stale);
  replica->codec().Write(set, response);
  return response;
}

absl::StatusOr<v1::AssignVehiclesResponse> Gateway::AssignVehicles(
    const v1::AssignVehiclesRequest& request) {
  ASSIGN_OR_RETURN(const std::shared_ptr<GuidanceReplica> replica, impl_->replica());
  const Seconds now = replica->Now();
  const auto assign = [&](std::span<const Trip> trips) {
    Assignments answers = replica->assigner().Assign(trips, now);
    impl_->Queue(NewAssignments(replica->codec(), trips, answers, now));
    return answers;
  };
  v1::AssignVehiclesResponse response;
  response.set_stale(impl_->Stale(*replica));
  replica->codec().Answer(request, now, assign, response);
  return response;
}

absl::StatusOr<v1::UpdateVehiclesResponse> Gateway::UpdateVehicles(
    const v1::UpdateVehiclesRequest& request, absl::Duration timeout) {
  const absl::Time deadline = absl::Now() + timeout;
  if (const auto held = impl_->replica(); held.ok()) {
    for (const v1::VehicleUpdate& update : request.updates()) {
      (*held)->assigner().Renew(update.vehicle_id(), (*held)->Now());
    }
  }
  RETURN_IF_ERROR(Flush(timeout));
  return impl_->connection().Call<v1::UpdateVehiclesResponse>(request, deadline - absl::Now());
}

absl::Status Gateway::Flush(absl::Duration timeout) { return impl_->Flush(timeout); }
GatewayStatus Gateway::Status() const { return impl_->Status(); }

}  // namespace rollway
