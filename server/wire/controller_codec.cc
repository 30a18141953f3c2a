#include "server/wire/controller_codec.h"

#include "server/wire/values.h"

namespace rollway::wire {

void Write(const Signal& signal, v1::Signal& message) {
  *message.mutable_cycle() = ToDuration(signal.cycle);
  *message.mutable_offset() = ToDuration(signal.offset);
  for (const Signal::Green& green : signal.greens) {
    v1::Signal::Green& added = *message.add_greens();
    *added.mutable_start() = ToDuration(green.start);
    *added.mutable_duration() = ToDuration(green.duration);
    added.set_permitted(green.permitted);
  }
}

Signal Read(const v1::Signal& message) {
  Signal signal{.cycle = FromDuration(message.cycle()), .offset = FromDuration(message.offset())};
  for (const v1::Signal::Green& green : message.greens()) {
    signal.greens.push_back(
        {FromDuration(green.start()), FromDuration(green.duration()), green.permitted()});
  }
  return signal;
}

void Write(const SignalController& controller, v1::SignalController& message) {
  message.set_id(controller.id);
  for (const SignalPlan& plan : controller.plans) {
    v1::SignalController::Plan& added = *message.add_plans();
    added.set_id(plan.id);
    for (size_t index = 0; index < plan.signals.size(); ++index) {
      v1::SignalController::Group& group = *added.add_groups();
      Write(plan.signals[index], *group.mutable_signal());
      if (plan.waits[index] < kNever) group.set_mean_wait_s(plan.waits[index]);
    }
  }
  for (const auto& [weekly, holidays, plan] : controller.hours) {
    v1::SignalController::Hours& added = *message.add_hours();
    added.set_plan(plan);
    added.set_days(weekly.days);
    added.set_holidays(holidays);
    added.set_from_minute(weekly.from);
    added.set_to_minute(weekly.to);
  }
  for (const auto& [time, plan] : controller.switches) {
    v1::SignalController::Switch& added = *message.add_switches();
    added.set_plan(plan);
    *added.mutable_time() = ToDuration(time);
  }
  *message.mutable_period() = ToDuration(controller.period);
  if (controller.default_plan) message.set_default_plan(*controller.default_plan);
}

SignalController Read(const v1::SignalController& message) {
  SignalController controller{.id = message.id(), .period = FromDuration(message.period())};
  for (const v1::SignalController::Plan& each : message.plans()) {
    SignalPlan& plan = controller.plans.emplace_back(SignalPlan{.id = each.id()});
    for (const v1::SignalController::Group& group : each.groups()) {
      plan.signals.push_back(Read(group.signal()));
      plan.waits.push_back(group.has_mean_wait_s() ? group.mean_wait_s() : kNever);
    }
  }
  for (const v1::SignalController::Hours& each : message.hours()) {
    controller.hours.push_back(
        {{static_cast<uint8_t>(each.days()), each.from_minute(), each.to_minute()},
         each.holidays(),
         each.plan()});
  }
  for (const v1::SignalController::Switch& each : message.switches()) {
    controller.switches.push_back({FromDuration(each.time()), each.plan()});
  }
  if (message.has_default_plan()) controller.default_plan = message.default_plan();
  return controller;
}

void WriteSignalCalendar(const NetworkSpec& spec, v1::SignalCalendar& message) {
  message.set_start_micros(absl::ToUnixMicros(spec.bottlenecks.calendar.start));
  message.set_timezone(spec.bottlenecks.calendar.zone.name());
  for (const absl::CivilDay day : spec.bottlenecks.day_types.holidays) {
    message.add_holidays(absl::FormatCivilTime(day));
  }
}

absl::Status ReadSignalCalendar(const v1::SignalCalendar& message, NetworkSpec& spec) {
  Calendar& calendar = spec.bottlenecks.calendar;
  calendar.start = absl::FromUnixMicros(message.start_micros());
  if (!absl::LoadTimeZone(message.timezone(), &calendar.zone)) {
    return UnknownId("timezone", message.timezone(), "time zone of this machine's tzdata");
  }
  for (const std::string& text : message.holidays()) {
    absl::CivilDay day;
    if (!absl::ParseCivilTime(text, &day)) return UnknownId("holidays", text, "date");
    spec.bottlenecks.day_types.holidays.insert(day);
  }
  return absl::OkStatus();
}

}  // namespace rollway::wire
