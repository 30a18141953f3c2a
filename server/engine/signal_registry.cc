#include "server/engine/signal_registry.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/store/signal_reports.h"
#include "server/wire/values.h"

namespace rollway {
namespace {

constexpr const char* kSignalsPart = "signals";
// Of one controller: more than an hour of the shortest cycles, and those to come.
constexpr size_t kMaxReportsKept = 1000;

}  // namespace

std::span<const SignalRegistry::Record> SignalRegistry::RecordsOf(ControllerId controller) const {
  const auto found = records_.find(controller);
  return found == records_.end() ? std::span<const Record>() : std::span(*found->second);
}

absl::StatusOr<SupplyChange> SignalRegistry::Prepare(const Network& network, SupplyChange report,
                                                     Seconds now) const {
  SignalSetting& setting = report.signal.value();
  const ControllerId controller = network.signal_system().Find(setting.controller);
  if (!controller.valid())
    return wire::UnknownId("controller_id", setting.controller, "signal of the network");
  if (setting.empty()) return report;
  if (!(report.start < report.end)) return absl::InvalidArgumentError("end: must be after start");
  const SignalPlan* in_force = &network.signal_system().PlanAt(controller, report.start);
  size_t coming = 0;
  for (const auto& [held, period] : RecordsOf(controller)) {
    coming += period.start > now && period.start != report.start ? 1 : 0;
    if (period.start <= report.start && report.start < period.end && held->greens.empty()) {
      in_force = period.plan.get();
    }
  }
  if (report.start > now && coming >= kMaxComing) {
    return absl::InvalidArgumentError(
        absl::StrCat("start: the controller has ", kMaxComing, " reports for later times already"));
  }
  if (RecordsOf(controller).size() >= kMaxReportsKept) {
    return absl::InvalidArgumentError(
        "the controller has reported too often; send one report a cycle at most");
  }
  if (setting.plan.empty() && setting.greens.empty()) setting.plan = in_force->id;
  if (!setting.greens.empty() && !setting.cycle_start) setting.cycle_start = report.start;
  RETURN_IF_ERROR(PlanOf(network, setting).status());
  return report;
}

void SignalRegistry::Apply(const Network& network, SupplyChange report) {
  const SignalSetting& setting = report.signal.value();
  const ControllerId controller = network.signal_system().Find(setting.controller);
  absl::StatusOr<SignalOverlay::Period> period = SignalPeriodOf(network, report);
  if (!controller.valid() || (!setting.empty() && !period.ok())) return;
  Records records;
  Records later;
  for (const Record& record : RecordsOf(controller)) {
    if (record.period.start > report.start) later.push_back(record);
    if (record.period.start >= report.start) continue;
    records.push_back(record);
    records.back().period.end = std::min(record.period.end, report.start);
  }
  if (!setting.empty()) {
    if (!later.empty()) period->end = std::min(period->end, later.front().period.start);
    const bool repeats = !records.empty() && records.back().period.end == report.start &&
                         records.back().period.by == period->by &&
                         *records.back().setting == setting;
    if (repeats) {
      records.back().period.end = period->end;
    } else {
      records.push_back(
          {std::make_shared<const SignalSetting>(*std::move(report.signal)), *std::move(period)});
    }
    records.insert(records.end(), later.begin(), later.end());
  }
  records_[controller] = std::make_shared<const Records>(std::move(records));
}

void SignalRegistry::Apply(const Network& network, std::vector<SupplyChange> reports,
                           uint64_t sequence) {
  if (sequence <= through_) return;
  through_ = sequence;
  for (SupplyChange& report : reports) Apply(network, std::move(report));
}

void SignalRegistry::Forget(Seconds now) {
  for (auto& [controller, records] : records_) {
    const auto kept = std::ranges::find_if(
        *records, [&](const Record& each) { return each.period.end > now - kHour; });
    if (kept != records->begin()) records = std::make_shared<const Records>(kept, records->end());
  }
}

SignalOverlay SignalRegistry::Overlay() const {
  std::vector<SignalOverlay::Period> periods;
  for (const auto& [controller, records] : records_) {
    for (const Record& record : *records) periods.push_back(record.period);
  }
  return SignalOverlay(std::move(periods));
}

std::vector<SupplyChange> SignalRegistry::Reports() const {
  std::vector<SupplyChange> reports;
  for (const auto& [controller, records] : records_) {
    for (const auto& [setting, period] : *records) {
      reports.push_back({.start = period.start,
                         .end = period.end,
                         .source = {SupplySource::Kind::kFeed, period.by},
                         .signal = *setting});
    }
  }
  return reports;
}

void SignalRegistry::Save(SnapshotWriter& writer) const {
  if (through_ == 0) return;
  writer.Put<stored::SignalReports>(kSignalsPart, [&](stored::SignalReports& message) {
    message.set_through(through_);
    for (const SupplyChange& report : Reports()) Write(report, *message.add_reports());
  });
}

void SignalRegistry::Restore(SnapshotReader& reader) {
  Losses losses;
  reader.Get<stored::SignalReports>(kSignalsPart, [&](const stored::SignalReports& message) {
    Apply(reader.ids().network(), Read(message, reader.ids(), losses), message.through());
  });
  for (const auto& [kind, count] : losses) reader.Drop(kind, count);
}

}  // namespace rollway
