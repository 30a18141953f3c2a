#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/assignment/habitual_paths.h"
#include "core/assignment/loader.h"
#include "core/base/executor.h"
#include "core/base/rejection.h"
#include "core/base/units.h"
#include "core/formats/scenario.h"
#include "core/guidance/assigner.h"
#include "core/horizon/forecaster.h"
#include "core/horizon/stage_record.h"
#include "core/network/incident_history_entry.h"
#include "core/routing/router.h"
#include "core/tracking/tracking_report.h"
#include "rollway/v1/refit.pb.h"
#include "server/archive/archive_options.h"
#include "server/engine/clock.h"
#include "server/engine/incident_request_types.h"
#include "server/engine/operator_alarm.h"
#include "server/fits/refit_options.h"
#include "server/journal/journal.h"

namespace rollway {

class RecentTraffic;

// What an engine works with. All of it must outlive the engine, and the loader and the forecaster
// must be used by nothing else while it solves.
struct EngineParts {
  const Scenario& scenario;  // Its incidents are known from the start.
  const Router& router;
  const Executor& executor;
  Loader& loader;
  Forecaster& forecaster;
  Clock& clock;
  const HabitualPaths* habits = nullptr;  // Null: Start learns them.
  // When the roads are known to have been empty. The twin otherwise fills them from the forecast.
  Seconds empty_at = -kNever;
  // Null: nothing outlasts the engine. Otherwise Start takes up what it holds.
  Journal* journal = nullptr;
  ArchiveOptions archive;  // Of the journal.
  RefitOptions refit;
};

struct EngineStatus {
  Seconds now = 0;
  uint64_t revision = 0;
  std::optional<Stage> stage;  // The one whose plan is in force.
  // Of a cluster's solves, only the leader knows.
  Seconds next_solve = kNever;  // When the next regular solve starts; kNever after `horizon.end`.
  Seconds lead = 0;
  bool solving = false;
  bool refitting = false;
  std::vector<Alarm> alarms;
  std::optional<ForecastError> forecast_error;
  std::optional<Seconds> counted_at;  // When a count last came.
  std::shared_ptr<const TrackingReport>
      tracking_report;                   // The latest stage's; null without measurements.
  std::optional<JournalStatus> journal;  // Absent without one.
  std::optional<ArchiveStatus> archive;  // Only the leader knows.
};

// A node of the engine's cluster.
struct NodeStatus {
  Peer peer;
  uint64_t revision = 0;
  std::string api_report;  // Its latest ShareApiReport.
};

struct ClusterStatus {
  uint64_t term = 0;
  Seconds lease = 0;
  size_t plan_bytes = 0;          // Of the latest plan's entry.
  std::vector<NodeStatus> nodes;  // In order of name, this one among them.
};

struct IncidentList {
  std::vector<SupplyChange> incidents;
  uint64_t revision = 0;
  std::set<std::string> unstored;  // The ids of the closures that the journal still lacks.
};

// Runs the rolling horizon on a clock, takes what feeds and gateways report, and guides vehicles.
// Any thread may call it. Only Start, Run, RunDueSolves and AdvanceClock wait for a solve.
//
// Ids of links and zones must be the network's. Everything else is checked here, and an error
// names the field as the API spells it.
//
// Reports are taken once Start has returned. Each returns once it is stored, and fails with
// Unavailable if it cannot be; a closure then takes effect on this node all the same. Assign
// answers regardless, and says whether the answers are recorded.
//
// With a shared journal it is one node of a cluster. It then solves only while it leads, and a
// change to the incidents returns once it holds on every node that is not stale.
class Engine {
 public:
  explicit Engine(const EngineParts& parts);
  ~Engine();  // Every call must have returned.

  // Publishes the first plan, or the stored one. Fails with Cancelled if Stop comes first.
  absl::Status Start();
  // After Start, until Stop: leads whenever it is elected, and then solves whenever one is due. On
  // a manual clock, AdvanceClock does the solving.
  void Run();
  // After Start, beside Run: solves the equilibria of the types of day that Start did not need, or
  // those of a new fit, so that no plan has to wait for one. It pauses during solves. `tools` must
  // be its own.
  void LearnLaterDays(const SolverTools& tools);
  // On the same thread: waits until there are any such. False once there will be none.
  bool AwaitLaterDays();
  // After Start: runs the solves that are due now, if any.
  void RunDueSolves();
  // Abandons any solve and wakes every waiting call.
  void Stop();
  bool stopped() const;

  // Moves a manual clock, running each solve and refit at the moment that it falls due, and returns
  // the new time. FailedPrecondition on any other clock.
  absl::StatusOr<Seconds> AdvanceClock(Seconds by);
  Seconds Now() const;
  // Revisions compare only under one id. It lasts as long as the journal's state and the map do.
  std::string history_id() const;

  // Clusters.

  // It is out of touch. Ask before making the answer that is to bear the mark.
  bool stale() const;
  bool leads() const;  // True of one that runs alone.
  // Changes when it begins to lead, and is 0 once it knows that it has ceased to.
  uint64_t term() const;
  std::optional<ClusterStatus> Cluster() const;
  // For the other nodes to see, from the next heartbeat on.
  void ShareApiReport(std::string api_report);

  // Feeds.

  absl::StatusOr<std::vector<Rejection>> ReportCounts(CountReport report);
  // Places among the probes follow those among the readings. What is too old for the twin is taken
  // if the archive keeps its day, and is counted in `late`.
  absl::StatusOr<std::vector<Rejection>> ReportDetectors(const DetectorReport& report,
                                                         size_t* late = nullptr);
  // Each change sets a signal, as SignalRegistry states. The next solve goes by them.
  absl::StatusOr<std::vector<Rejection>> ReportSignals(std::span<const SupplyChange> reports);
  SignalOverlay ReportedSignals() const;
  absl::StatusOr<IncidentReceipt> ChangeIncidents(const IncidentRequest& request);
  // The same for one change by an operator. They return the revision.
  absl::StatusOr<uint64_t> ReportIncident(const SupplyChange& incident, bool has_start = true,
                                          const std::string& by = "");
  absl::StatusOr<uint64_t> ClearIncident(const std::string& id, const std::string& by = "");
  // What a source last said of its open incidents, whatever operators did to them since.
  std::vector<SupplyChange> AsReportedBy(const SupplySource& source) const;

  // Gateways. Assigner states the errors.

  absl::StatusOr<PathSet> PathsFor(const Trip& trip) const;
  // What to use as `vehicle_id` in the calls below for one owner's vehicle; see TripKey. A trip
  // that began with no owner goes on under its own id, if it has these `ends` or none are given.
  std::string KeyOf(std::string_view owner, std::string vehicle_id, const TripEnds* ends) const;
  Assignments Assign(std::span<const Trip> trips);
  // What gateways assigned by themselves. Sending a trip again changes nothing.
  absl::StatusOr<std::vector<Rejection>> ReportAssignments(std::span<const AssignedTrip> trips);
  absl::StatusOr<std::vector<Rejection>> UpdateVehicles(std::span<const VehicleUpdate> updates);

  // The plans and incidents as they stand. Link states are in PlanAt(time): CurrentAt(time) and
  // `link_states`. Incidents stay for an hour after their end.
  std::shared_ptr<const Guidance> guidance() const;
  // The same, once the revision is above `after`, the real-time `timeout` is over, or on Stop.
  std::shared_ptr<const Guidance> AwaitGuidance(uint64_t after, absl::Duration timeout) const;
  // The reroutes of the plans with revisions in (after, through], oldest first. They are kept for
  // two roll periods, and those that meet a closure are left out.
  std::vector<Reroute> Reroutes(uint64_t after, uint64_t through) const;

  // Operators.

  EngineStatus Status() const;
  IncidentList Incidents() const;     // Current and coming, in order of start.
  std::vector<Stage> Stages() const;  // The latest 2,000, oldest first.
  // Of the latest 10,000 changes, up to `limit` of one incident's, or of all if `id` is empty.
  // Newest first.
  std::vector<IncidentChange> IncidentChanges(std::string_view id, size_t limit) const;
  const RecentTraffic& recent_traffic() const;
  bool solving() const;

  // Refits, as the API describes them. `gone` may be empty.

  v1::Learning Learning() const;
  v1::ListRefitsResponse ListRefits() const;
  absl::StatusOr<v1::Refit> RunRefit(const std::function<bool()>& gone);
  absl::Status UseFit(uint64_t fit, const std::string& by);
  absl::Status ResumeRefits(const std::string& by);

  // For work beside the engine's own.

  const Router& router() const;
  size_t threads() const;
  std::shared_ptr<const Scenario> scenario() const;     // With the fit that is in use.
  std::shared_ptr<const HabitualPaths> habits() const;  // Null until they are learned.
  const IdMap& ids() const;                             // Of its own version of the map.

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace rollway
