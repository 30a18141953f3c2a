#include "server/rpc/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <fstream>
#include <mutex>
#include <vector>

#include "core/formats/input.h"
#include "server/rpc/api.h"
#include "server/wire/detector_fault.h"
#include "server/wire/refit_words.h"

namespace rollway {
namespace {

// Figures that hold for one scrape, so that what has no value is absent and not stale.
class Readings {
 public:
  void Set(const std::string& name, const std::string& help, double value,
           const prometheus::Labels& labels = {}) {
    prometheus::BuildGauge().Name(name).Help(help).Register(registry_).Add(labels).Set(value);
  }
  void Tally(const std::string& name, const std::string& help, double value) {
    prometheus::BuildCounter().Name(name).Help(help).Register(registry_).Add({}).Increment(value);
  }
  std::string Text() const { return prometheus::TextSerializer().Serialize(registry_.Collect()); }

 private:
  prometheus::Registry registry_;
};

Seconds Between(const wire::Timestamp& from, const wire::Timestamp& to) {
  return absl::ToDoubleSeconds(wire::FromTimestamp(to) - wire::FromTimestamp(from));
}

double ResidentBytes() {
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

template <class Score>
prometheus::Labels LabelsOf(const Score& score) {
  return {{"ahead_minutes", std::to_string(score.ahead().seconds() / 60)},
          {"withheld", score.withheld() ? "true" : "false"}};
}

void ReadScore(const v1::HorizonScore& score, Readings& readings) {
  const prometheus::Labels labels = LabelsOf(score);
  readings.Set("rollway_score_counts", "15-minute counts that were scored in the last two hours",
               score.counts(), labels);
  readings.Set("rollway_score_times", "15-minute travel times that were scored in that time",
               score.times(), labels);
  if (score.has_times_in_range()) {
    readings.Set("rollway_score_in_range_ratio", "The share of travel times in their 80% range",
                 score.times_in_range(), labels);
  }
  const std::array errors = {&score.prediction(), &score.usual_day(), &score.scaled_day()};
  for (const Estimate estimate : kEstimates) {
    prometheus::Labels of = labels;
    of["of"] = Name(estimate);
    const v1::PredictionErrors& own = *errors.at(estimate);
    if (own.has_rmsn()) {
      readings.Set("rollway_score_rmsn_ratio", "The RMSN of 15-minute counts", own.rmsn(), of);
    }
    if (own.has_time_error()) {
      readings.Set("rollway_score_time_error_ratio", "The mean relative error of travel times",
                   own.time_error(), of);
    }
    if (own.has_jam_time_error()) {
      readings.Set("rollway_score_jam_time_error_ratio", "The same in jams", own.jam_time_error(),
                   of);
    }
  }
}

void ReadTracking(const v1::Tracking& tracking, Readings& readings) {
  readings.Set("rollway_detectors", "Detectors that have reported, each lane apart",
               tracking.detectors());
  readings.Set("rollway_detectors_flagged", "Detectors that are ignored for a fault",
               tracking.flagged_detectors());
  for (const v1::Detector& detector : tracking.flagged()) {
    readings.Set("rollway_detector_fault", "1 for each of the first 50 flagged detectors", 1,
                 {{"detector", detector.detector_id()},
                  {"lane", detector.has_lane() ? std::to_string(detector.lane()) : ""},
                  {"link", detector.link_id()},
                  {"fault", wire::FaultName(detector.fault())}});
  }
  std::map<std::string, double> faulty_links;
  for (const v1::FeedFault& fault : tracking.feed_faults()) {
    faulty_links[wire::CauseName(fault.cause())] += std::max(1U, fault.links());
  }
  for (const auto& [cause, links] : faulty_links) {
    readings.Set("rollway_feed_fault_links", "Links whose readings a fault of their feed spoils",
                 links, {{"cause", cause}});
  }
  readings.Set("rollway_detectors_missing_lanes",
               "Sound detectors that give no count, as a lane beside them is missing",
               tracking.detectors_missing_lanes());
  readings.Set("rollway_suspected_incidents", "Drops in discharge that no incident explains",
               tracking.suspected_incidents_size());
  for (const auto& [outcome, count] :
       {std::pair{"confirmed", tracking.suspicions().confirmed()},
        std::pair{"unconfirmed", tracking.suspicions().unconfirmed()}}) {
    readings.Set("rollway_suspicions", "Past suspected incidents, by whether a report followed",
                 count, {{"outcome", outcome}});
  }
  readings.Set("rollway_demand_factor_ratio", "The corrected demand over the forecast",
               tracking.demand_factor());
  for (const v1::HorizonScore& score : tracking.horizon_scores()) ReadScore(score, readings);
  for (const v1::PredictionScore& score : tracking.scores()) {
    const prometheus::Labels labels = LabelsOf(score);
    readings.Set("rollway_prediction_rmsn_ratio", "The RMSN of predicted 15-minute counts",
                 score.rmsn(), labels);
    readings.Set("rollway_prediction_geh_under_5_ratio",
                 "The share of predicted 15-minute counts with a GEH under 5", score.geh_under_5(),
                 labels);
  }
}

void ReadMembership(const v1::GetStatusResponse& status, const ClusterStatus& cluster,
                    Readings& readings) {
  readings.Set("rollway_cluster_leader", "1 while this node leads",
               status.role() == v1::ROLE_LEADER ? 1 : 0);
  readings.Set("rollway_cluster_stale", "1 while this node is out of touch",
               status.stale() ? 1 : 0);
  readings.Set("rollway_cluster_term", "Rises with every change of leader", cluster.term);
  readings.Set("rollway_cluster_nodes", "Nodes that are in touch, this one among them",
               std::ranges::count(status.cluster().nodes(), true, &v1::ClusterNode::in_touch));
  readings.Set("rollway_cluster_plan_bytes", "The latest plan, as it went to each node",
               cluster.plan_bytes);
}

void ReadArchiveStatus(const v1::Archive& archive, Readings& readings) {
  readings.Set("rollway_archive_bytes", "The size of the archive of readings", archive.bytes());
  readings.Set("rollway_archive_limit_bytes", "The most that it may take", archive.limit_bytes());
  readings.Set("rollway_archive_span_seconds", "From its first reading to its last",
               Between(archive.start(), archive.end()));
}

void ReadFitScores(const v1::FitScores& scores, const std::string& fit, Readings& readings) {
  const auto read = [&](const std::string& part, const v1::TrafficErrors& errors) {
    const prometheus::Labels labels = {{"fit", fit}, {"part", part}};
    if (errors.has_flow_rmsn()) {
      readings.Set("rollway_refit_flow_rmsn", "The errors of counts in the latest refit's trial",
                   errors.flow_rmsn(), labels);
    }
    if (errors.has_time_error()) {
      readings.Set("rollway_refit_time_error_ratio", "Those of travel times", errors.time_error(),
                   labels);
    }
  };
  read("twin", scores.twin());
  read("usual_day", scores.usual_day());
  read("next_hour", scores.next_hour());
}

void ReadLearning(const v1::GetStatusResponse& status, Readings& readings) {
  const v1::Learning& learning = status.learning();
  readings.Set("rollway_fit", "The fit in force; 0 is the scenario's own", learning.fit());
  readings.Set("rollway_fit_held", "1 while an operator's choice holds", learning.held() ? 1 : 0);
  readings.Set("rollway_refitting", "1 while a refit runs", learning.refitting() ? 1 : 0);
  readings.Tally("rollway_refits_total", "Refits that have ended", learning.last_refit().number());
  if (learning.has_fit_time()) {
    readings.Set("rollway_fit_age_seconds", "Time since the fit in force was made",
                 Between(learning.fit_time(), status.now()));
  }
  if (!learning.has_last_refit()) return;
  const v1::Refit& last = learning.last_refit();
  readings.Set("rollway_last_refit_age_seconds", "Time since the latest refit, by its outcome",
               Between(last.time(), status.now()),
               {{"outcome", wire::OutcomeName(last.outcome())}});
  readings.Set("rollway_last_refit_seconds", "Real time that it took",
               wire::FromDuration(last.refit_time()));
  ReadFitScores(last.before(), "old", readings);
  ReadFitScores(last.after(), "new", readings);
}

// Returns the real time since any node of a cluster accepted a count, if that is known.
Seconds ReadStatus(Api& api, Readings& readings) {
  v1::GetStatusResponse status;
  if (!api.Handle(v1::GetStatusRequest(), status).ok()) return kNever;
  readings.Tally("rollway_evaluations_total", "What-if evaluations that ran here",
                 api.evaluations());
  readings.Set("rollway_revision", "The revision of the incidents and plans", status.revision());
  readings.Set("rollway_lead_seconds", "How long before its boundary a solve starts",
               wire::FromDuration(status.lead()));
  readings.Set("rollway_gateways", "Gateways that are watching plans", status.gateway_ids_size());
  if (status.has_stage()) {
    readings.Set("rollway_plan_age_seconds", "Time since the plan in force took effect",
                 Between(status.stage().plan_start(), status.now()));
  }
  if (status.forecast_accuracy().has_relative_error()) {
    readings.Set("rollway_forecast_error_ratio", "Absolute forecast errors over counts",
                 status.forecast_accuracy().relative_error());
  }
  if (status.has_tracking()) ReadTracking(status.tracking(), readings);
  if (status.has_archive()) ReadArchiveStatus(status.archive(), readings);
  ReadLearning(status, readings);
  for (const v1::Alarm& alarm : status.alarms()) {
    readings.Set("rollway_alarm", "1 for each alarm that holds", 1, {{"kind", alarm.kind()}});
  }
  if (v1::ListIncidentsResponse list; api.Handle(v1::ListIncidentsRequest(), list).ok()) {
    readings.Set("rollway_incidents", "Current and coming incidents", list.incidents_size());
  }
  const std::optional<ClusterStatus> cluster = api.cluster();
  if (cluster) ReadMembership(status, *cluster, readings);
  if (!cluster || !status.has_counts_age() || status.clock_rate() == 0) return kNever;
  return wire::FromDuration(status.counts_age()) / status.clock_rate();
}

void ReadJournal(const JournalStatus& journal, Readings& readings) {
  readings.Set("rollway_journal_bytes", "The size of the state on disk", journal.bytes);
  readings.Tally("rollway_journal_commits_total", "Writes to disk", journal.commits);
  readings.Tally("rollway_journal_commit_seconds_total", "Time spent in them",
                 journal.commit_seconds);
  readings.Tally("rollway_journal_failures_total", "Writes that failed", journal.failed_writes);
}

}  // namespace

class Metrics::Impl {
 public:
  using Counters = prometheus::Family<prometheus::Counter>;
  using Buckets = prometheus::Histogram::BucketBoundaries;

  Impl() {
    auto& latencies = NewHistograms("rollway_rpc_seconds", "Time to answer one request");
    for (const Method& method : Methods()) {
      successes.push_back(&outcomes.Add({{"rpc", method.name}, {"code", "OK"}}));
      latency.push_back(method.handle == nullptr
                            ? nullptr
                            : &latencies.Add({{"rpc", method.name}},
                                             Buckets{1e-4, 1e-3, 0.005, 0.025, 0.1, 0.5, 2, 10}));
    }
    auto& assignments = NewCounters("rollway_assignments_total", "Vehicles that asked for a path");
    for (int basis = 0; basis < v1::Basis_ARRAYSIZE; ++basis) {
      const std::string name = Lower(v1::Basis_Name(basis).substr(sizeof "BASIS"));
      by_basis[basis] = &assignments.Add({{"basis", basis == 0 ? "error" : name}});
    }
  }

  template <class Response>
  void NoteCounts(const Method::Message& message) {
    const auto* response = dynamic_cast<const Response*>(&message);
    if (response == nullptr) return;
    counts_taken.Increment(response->accepted());
    counts_rejected.Increment(response->rejected_size());
    if (response->accepted() > 0) last_count = Stopwatch();
  }

  void ReadStages(Api& api, Readings& readings) {
    const std::scoped_lock lock(mutex_);
    v1::ListStagesRequest request;
    request.set_after_revision(latest_.revision());
    v1::ListStagesResponse list;
    if (!api.Handle(request, list).ok()) return;
    for (const v1::Stage& stage : list.stages()) {
      solves_.Observe(wire::FromDuration(stage.solve_time()));
      if (stage.late()) late_.Increment();
      // The first solve and those for incidents have no boundary to meet.
      if (stage.late() || Between(stage.solve_started(), stage.start()) > 0) {
        slack_ = Between(stage.published(), stage.start());
      }
      latest_ = stage;
    }
    if (!latest_.has_solve_time()) return;
    readings.Set("rollway_last_solve_seconds", "Real time that the latest solve took",
                 wire::FromDuration(latest_.solve_time()));
    if (slack_) {
      readings.Set("rollway_slack_seconds",
                   "How long before its boundary the latest regular plan was ready", *slack_);
    }
    const std::string gap = "The latest plan's distance from equilibrium";
    if (latest_.gap().has_ue())
      readings.Set("rollway_gap_ratio", gap, latest_.gap().ue(), {{"class", "ue"}});
    if (latest_.gap().has_so())
      readings.Set("rollway_gap_ratio", gap, latest_.gap().so(), {{"class", "so"}});
  }

  prometheus::Registry registry;
  Counters& outcomes = NewCounters("rollway_rpc_total", "Requests, by how they ended");
  // In the order of Methods().
  std::vector<prometheus::Counter*> successes;
  std::vector<prometheus::Histogram*> latency;
  std::array<prometheus::Counter*, v1::Basis_ARRAYSIZE> by_basis{};
  Counters& counts = NewCounters("rollway_counts_total", "Counts that feeds sent");
  prometheus::Counter& counts_taken = counts.Add({{"outcome", "accepted"}});
  prometheus::Counter& counts_rejected = counts.Add({{"outcome", "rejected"}});
  prometheus::Counter& denials =
      NewCounters("rollway_denied_total", "Calls refused for their token or role").Add({});
  prometheus::Counter& stalls =
      NewCounters("rollway_stalled_total", "Calls cut off because the caller stalled").Add({});
  std::atomic<Seconds> last_count = Stopwatch();
  std::atomic<int64_t> certificate_expires = 0;
  const absl::Time started = absl::Now();

 private:
  Counters& NewCounters(const std::string& name, const std::string& help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }
  prometheus::Family<prometheus::Histogram>& NewHistograms(const std::string& name,
                                                           const std::string& help) {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(registry);
  }

  prometheus::Histogram& solves_ = NewHistograms("rollway_solve_seconds", "Real time of a solve")
                                       .Add({}, Buckets{0.1, 0.3, 1, 3, 10, 30, 60, 120, 300});
  prometheus::Counter& late_ =
      NewCounters("rollway_late_solves_total", "Plans published after their boundary").Add({});
  std::mutex mutex_;
  v1::Stage latest_;
  std::optional<Seconds> slack_;
};

Metrics::Metrics() : impl_(std::make_unique<Impl>()) {}
Metrics::~Metrics() = default;

void Metrics::NoteOutcome(const Method& method, const absl::Status& status) {
  if (status.ok()) return impl_->successes[&method - Methods().data()]->Increment();
  impl_->outcomes.Add({{"rpc", method.name}, {"code", absl::StatusCodeToString(status.code())}})
      .Increment();
}

void Metrics::NoteAnswer(const Method& method, const Method::Message& response, Seconds took) {
  impl_->latency[&method - Methods().data()]->Observe(took);
  impl_->NoteCounts<v1::StreamCountsResponse>(response);
  impl_->NoteCounts<v1::ReportCountsResponse>(response);
  if (const auto* answers = dynamic_cast<const v1::AssignVehiclesResponse*>(&response)) {
    std::array<int, v1::Basis_ARRAYSIZE> tally{};
    for (const v1::Assignment& answer : answers->assignments()) ++tally[answer.basis()];
    for (size_t basis = 0; basis < tally.size(); ++basis) {
      if (tally[basis] > 0) impl_->by_basis[basis]->Increment(tally[basis]);
    }
  }
}

void Metrics::NoteDenial() { impl_->denials.Increment(); }
void Metrics::NoteStall() { impl_->stalls.Increment(); }

void Metrics::NoteCertificate(absl::Time expires) {
  impl_->certificate_expires = absl::ToUnixSeconds(expires);
}

std::string Metrics::Scrape(const Present& present) {
  Readings readings;
  readings.Set("rollway_ready", "1 while the daemon answers calls", present.api != nullptr ? 1 : 0);
  readings.Set("rollway_open_calls", "Unary calls under way", present.calls);
  readings.Set("rollway_open_streams", "Streams that are open", present.streams);
  readings.Set("rollway_tokens_stale", "1 while the file of tokens cannot be read",
               present.tokens_stale ? 1 : 0);
  if (const int64_t expires = impl_->certificate_expires; expires != 0) {
    readings.Set("rollway_certificate_expiry_timestamp_seconds",
                 "When the certificate in use expires", expires);
  }
  readings.Set("process_resident_memory_bytes", "Resident memory", ResidentBytes());
  readings.Set("process_start_time_seconds", "When the daemon started",
               absl::ToUnixSeconds(impl_->started));
  Seconds counts_age = Stopwatch() - impl_->last_count;
  if (present.api != nullptr) {
    counts_age = std::min(counts_age, ReadStatus(*present.api, readings));
    impl_->ReadStages(*present.api, readings);
    if (const auto journal = present.api->journal()) ReadJournal(*journal, readings);
  }
  readings.Set("rollway_feed_age_seconds", "Real time since a feed last delivered, or the start",
               counts_age, {{"feed", "counts"}});
  return readings.Text() + prometheus::TextSerializer().Serialize(impl_->registry.Collect());
}

}  // namespace rollway
