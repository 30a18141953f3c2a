#include "server/store/plan_translation.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "core/guidance/trip.h"

namespace rollway {
namespace {

template <class Message>
bool TranslateZones(Message& message, const IdMap& ids) {
  message.set_origin(ids.Zone(message.origin()).value());
  message.set_destination(ids.Zone(message.destination()).value());
  return ZoneId(message.origin()).valid() && ZoneId(message.destination()).valid();
}

bool Translate(v1::PairForecast& forecast, const IdMap& ids) {
  return TranslateZones(forecast, ids);
}

bool Translate(v1::PlannedPath& path, const IdMap& ids) {
  const std::optional<std::vector<LinkId>> links = ids.Path(path.links());
  if (!links || !TranslateZones(path, ids)) return false;
  path.clear_links();
  AddPlaces(*links, *path.mutable_links());
  const TripEnds ends{.origin = ZoneId(path.origin()), .destination = ZoneId(path.destination())};
  return CheckFits(ids.network(), ends, *links).ok();
}

bool Translate(v1::QueueCosts& costs, const IdMap& ids) {
  const Network& network = ids.network();
  const std::span<const LinkId> parts = ids.Parts(costs.link());
  if (parts.empty()) return false;
  const LinkId link = costs.at_origin() ? parts.front() : parts.back();
  costs.set_link(link.value());
  if (costs.at_origin()) return network.OriginQueue(link).value() < network.timed_queue_count();
  if (costs.next_links().empty()) return true;
  for (const uint32_t place : std::exchange(*costs.mutable_next_links(), {})) {
    const std::span<const LinkId> next = ids.Parts(place);
    if (!next.empty() && network.FindTurn(link, next[0]).valid())
      costs.add_next_links(next[0].value());
  }
  return !costs.next_links().empty();
}

bool Translate(v1::LinkRange& range, const IdMap& ids) {
  const std::span<const LinkId> parts = ids.Parts(range.link());
  if (parts.size() == 1) range.set_link(parts.front().value());
  return parts.size() == 1;
}

template <class Message>
void TranslateAll(google::protobuf::RepeatedPtrField<Message>& list, const IdMap& ids) {
  int kept = 0;
  for (int i = 0; i < list.size(); ++i) {
    if (Translate(list[i], ids)) list.SwapElements(kept++, i);
  }
  list.DeleteSubrange(kept, list.size() - kept);
}

template <class Message>
void SortByPair(google::protobuf::RepeatedPtrField<Message>& list) {
  std::stable_sort(list.pointer_begin(), list.pointer_end(), [](const auto* a, const auto* b) {
    return std::tuple(a->origin(), a->destination()) < std::tuple(b->origin(), b->destination());
  });
}

void TranslateLinkTimes(v1::PlanChunk& plan, const IdMap& ids) {
  if (plan.links().empty()) return;
  const auto before = std::exchange(*plan.mutable_links(), {});
  for (const Link& link : ids.network().links()) {
    v1::LinkTimes& times = *plan.add_links();
    times.mutable_travel_times()->Resize(before[0].travel_times_size(),
                                         static_cast<float>(link.free_flow_time));
    times.mutable_origin_waits()->Resize(before[0].travel_times_size(), 0);
  }
  for (int place = 0; place < before.size(); ++place) {
    if (ids.Parts(place).size() != 1) continue;
    const LinkId link = ids.Link(place);
    v1::LinkTimes& times = *plan.mutable_links(static_cast<int>(link.value())) = before[place];
    for (float& time : *times.mutable_travel_times()) {
      time = std::max(time, static_cast<float>(ids.network().links()[link].free_flow_time));
    }
  }
}

}  // namespace

v1::PlanChunk TranslatePlan(v1::PlanChunk plan, const IdMap& ids) {
  TranslateAll(*plan.mutable_paths(), ids);
  SortByPair(*plan.mutable_paths());
  TranslateAll(*plan.mutable_forecasts(), ids);
  SortByPair(*plan.mutable_forecasts());
  TranslateAll(*plan.mutable_queues(), ids);
  TranslateAll(*plan.mutable_ranges(), ids);
  TranslateLinkTimes(plan, ids);
  // The tracker keeps its own, and gives them to the next plan.
  plan.mutable_header()->clear_measured_incidents();
  return plan;
}

}  // namespace rollway
