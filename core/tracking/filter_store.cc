// The part of tracker_store.h that holds the filters of demand and supply.
#include "core/tracking/tracker_store.h"

namespace rollway {
namespace {

void WriteModel(const ErrorModel& from, stored::Tracker::ErrorModel& to) {
  const ErrorModel::Moments& moments = from.moments();
  to.set_count(moments.count);
  to.set_signal(moments.signal);
  to.set_noise(moments.noise);
  to.set_inverse_vehicles(moments.inverse_vehicles);
  to.set_drift(moments.drift);
  to.set_time(moments.time);
}

void ReadModel(const stored::Tracker::ErrorModel& from, ErrorModel& to) {
  to.Restore({from.count(), from.signal(), from.noise(), from.inverse_vehicles(), from.drift(),
              from.time()});
}

stored::Tracker::ErrorTrack TrackMessage(const ErrorTrack& from) {
  stored::Tracker::ErrorTrack to;
  to.set_variance(from.variance);
  to.set_sampled(from.sampled);
  to.set_value(from.value);
  to.set_vehicles(from.vehicles);
  to.set_rise(from.rise);
  to.set_rise_time(from.rise_time);
  return to;
}

ErrorTrack ReadTrack(const stored::Tracker::ErrorTrack& from, const IdMap& ids) {
  if (from.vehicles() <= 0) return {};
  return {from.variance(), ids.Time(from.sampled()), from.value(), from.vehicles(),
          from.rise(),     from.rise_time()};
}

}  // namespace

void TrackerWriter::WriteFilters(const DemandFactors& from, stored::Tracker& to) {
  if (!from.common_.track.started()) return;
  stored::Tracker::DemandFilters& filters = *to.mutable_demand_filters();
  const auto write = [](const FilteredError& error, auto& message) {
    message.set_estimate(error.estimate);
    *message.mutable_track() = TrackMessage(error.track);
  };
  WriteModel(from.common_model_, *filters.mutable_common_model());
  WriteModel(from.link_model_, *filters.mutable_link_model());
  write(from.common_, *filters.mutable_common());
  filters.set_common_misfit(from.common_misfit_);
  for (const auto& [link, error] : from.links_) {
    auto& added = *filters.add_links();
    added.set_link(link.value());
    write(error, added);
  }
}

bool TrackerReader::ReadFilters(DemandFactors& to) {
  const stored::Tracker::DemandFilters& filters = from_.demand_filters();
  const auto read = [&](const auto& message) {
    return FilteredError{message.estimate(), ReadTrack(message.track(), ids_)};
  };
  ReadModel(filters.common_model(), to.common_model_);
  ReadModel(filters.link_model(), to.link_model_);
  to.common_ = read(filters.common());
  to.common_misfit_ = filters.common_misfit();
  for (const auto& each : filters.links()) {
    if (!(each.track().vehicles() > 0)) return false;
    if (const LinkId link = EndOf(each.link()); link.valid()) to.links_[link] = read(each);
  }
  return true;
}

void TrackerWriter::Write(const Network& network, const SupplyCorrector& from,
                          stored::Tracker& to) {
  if (from.groups_.empty()) return;
  stored::Tracker::SupplyFilters& filters = *to.mutable_supply_filters();
  for (const ErrorModel& model : from.models_) WriteModel(model, *filters.add_models());
  filters.set_common_share(from.common_share_);
  for (const QueueId id : from.groups_.ids()) {
    const auto& [tracks, behind] = from.groups_[id];
    if (!tracks.started()) continue;
    const LinkId link = network.queues()[id].link;
    auto& added = *filters.add_groups();
    added.set_link(link.value());
    added.set_group(id.value() - network.MainGroup(link).value());
    if (tracks.time.started()) *added.mutable_time() = TrackMessage(tracks.time);
    if (tracks.capacity.started()) *added.mutable_capacity() = TrackMessage(tracks.capacity);
    if (behind.valid()) added.set_behind(behind.value());
  }
  for (const auto& [key, incident] : from.incidents_) {
    const auto& [estimate, tracks] = incident;
    auto& added = *filters.add_incidents();
    added.set_link(key.first.value());
    added.set_moment(key.second);
    added.set_end(estimate.end);
    added.set_reported_speed(estimate.reported.pace);
    added.set_reported_capacity(estimate.reported.capacity);
    added.set_speed(estimate.measured.pace);
    added.set_capacity(estimate.measured.capacity);
    if (tracks.time.started()) *added.mutable_time_track() = TrackMessage(tracks.time);
    if (tracks.capacity.started()) *added.mutable_capacity_track() = TrackMessage(tracks.capacity);
  }
}

// The filters of a road that is gone go with its corrections, which are counted.
bool TrackerReader::Read(SupplyCorrector& to) {
  if (!from_.has_supply_filters()) return true;
  const stored::Tracker::SupplyFilters& filters = from_.supply_filters();
  if (filters.models_size() != SupplyCorrector::kKinds) return false;
  for (int kind = 0; kind < filters.models_size(); ++kind)
    ReadModel(filters.models(kind), to.models_[kind]);
  to.common_share_ = filters.common_share();
  to.groups_.resize(ids_.network().lane_group_count());
  for (const auto& each : filters.groups()) {
    const QueueId group = GroupOf(each.link(), each.group());
    if (!group.valid()) continue;
    to.groups_[group] = {{ReadTrack(each.time(), ids_), ReadTrack(each.capacity(), ids_)},
                         each.has_behind() ? ids_.Link(each.behind()) : LinkId()};
  }
  for (const auto& each : filters.incidents()) {
    const MeasuredIncident estimate{EndOf(each.link()),
                                    ids_.Time(each.end()),
                                    {each.reported_speed(), each.reported_capacity()},
                                    {each.speed(), each.capacity()}};
    if (!estimate.measured.IsValid()) return false;
    if (!estimate.link.valid()) continue;
    to.incidents_[{estimate.link, ids_.Time(each.moment())}] = {
        estimate, {ReadTrack(each.time_track(), ids_), ReadTrack(each.capacity_track(), ids_)}};
  }
  return true;
}

}  // namespace rollway
