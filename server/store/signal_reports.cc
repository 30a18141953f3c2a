#include "server/store/signal_reports.h"

#include <optional>
#include <utility>

namespace rollway {
namespace {

// Nothing if one of its links has gone.
std::optional<SignalSetting> SettingOf(const stored::SignalReport& message, const IdMap& ids) {
  SignalSetting setting{
      .controller = message.controller(), .plan = message.plan(), .cycle = message.cycle()};
  if (message.has_cycle_start()) setting.cycle_start = ids.Time(message.cycle_start());
  for (const auto& phase : message.phases())
    setting.phases.push_back({phase.phase(), phase.green()});
  for (const auto& green : message.greens()) {
    const LinkId from = ids.Link(green.from_link());
    const std::span<const LinkId> to = ids.Parts(green.to_link());
    if (!from.valid() || to.empty()) return std::nullopt;
    setting.greens.push_back({from, to.front(), green.start(), green.duration()});
    if (green.has_permitted()) setting.greens.back().permitted = green.permitted();
  }
  return setting;
}

}  // namespace

void Write(const SupplyChange& report, stored::SignalReport& message) {
  const SignalSetting& setting = report.signal.value();
  message.set_controller(setting.controller);
  message.set_plan(setting.plan);
  for (const auto& [phase, green] : setting.phases) {
    stored::SignalReport::Phase& added = *message.add_phases();
    added.set_phase(phase);
    added.set_green(green);
  }
  for (const SignalSetting::TurnGreen& green : setting.greens) {
    stored::SignalReport::Green& added = *message.add_greens();
    added.set_from_link(green.from.value());
    added.set_to_link(green.to.value());
    added.set_start(green.start);
    added.set_duration(green.duration);
    if (green.permitted) added.set_permitted(*green.permitted);
  }
  message.set_cycle(setting.cycle);
  if (setting.cycle_start) message.set_cycle_start(*setting.cycle_start);
  message.set_start(report.start);
  message.set_end(report.end);
  message.set_by(report.source.name);
}

std::vector<SupplyChange> Read(const stored::SignalReports& message, const IdMap& ids,
                               Losses& losses) {
  std::vector<SupplyChange> reports;
  for (const stored::SignalReport& each : message.reports()) {
    std::optional<SignalSetting> setting = SettingOf(each, ids);
    if (!setting || (!setting->empty() && !PlanOf(ids.network(), *setting).ok())) {
      ++losses["signal reports"];
      continue;
    }
    reports.push_back({.start = ids.Time(each.start()),
                       .end = ids.Time(each.end()),
                       .source = {SupplySource::Kind::kFeed, each.by()},
                       .signal = std::move(setting)});
  }
  return reports;
}

}  // namespace rollway
