#include "core/tracking/feed_store.h"

#include <algorithm>

namespace rollway {

void FeedStore::Write(const SeriesState& from, stored::SeriesState& to) {
  if (from.error) {
    to.set_cause(static_cast<v1::FeedCause>(static_cast<int>(from.error->cause) + 1));
    to.set_size(from.error->size);
    to.set_upstream_share(from.before_loss[kUpstream]);
    to.set_downstream_share(from.before_loss[kDownstream]);
  }
  to.set_suspected(from.suspected);
  if (from.since != -kNever) to.set_since(from.since);
  to.set_confirmed(from.confirmed);
  for (const SeriesState::Span span : from.ignored) {
    to.add_ignored_from(span.from);
    to.add_ignored_to(span.to);
  }
}

SeriesState FeedStore::Read(const stored::SeriesState& from, const IdMap& ids) {
  SeriesState state{.suspected = from.suspected(),
                    .since = from.has_since() ? ids.Time(from.since()) : -kNever,
                    .confirmed = from.confirmed(),
                    .before_loss = {from.upstream_share(), from.downstream_share()}};
  if (from.cause() != v1::FEED_CAUSE_UNSPECIFIED && v1::FeedCause_IsValid(from.cause())) {
    state.error = {static_cast<FeedCause>(from.cause() - 1), from.size()};
  }
  for (int i = 0; i < std::min(from.ignored_from_size(), from.ignored_to_size()); ++i) {
    state.Ignore({ids.Time(from.ignored_from(i)), ids.Time(from.ignored_to(i))});
  }
  return state;
}

void FeedStore::Write(const DetectorFeedMonitor& from, const DetectorLog& log,
                      stored::FeedChecks& to) {
  for (const auto& [link, state] : log.time_states()) {
    stored::FeedChecks::Times& times = *to.add_times();
    times.set_link(link.value());
    Write(state, *times.mutable_state());
  }
  for (const TrafficLevel& level : from.levels_) {
    to.add_level_times(level.time);
    to.add_levels(level.level);
  }
  if (const auto& run = from.stamps_.run_) {
    stored::FeedChecks::Stamps& stamps = *to.mutable_stamps();
    stamps.set_link(run->latest.link.value());
    stamps.set_newest(run->latest.newest);
    stamps.set_probe(run->latest.probe);
    stamps.set_since(run->since);
    stamps.set_heard(run->heard);
    stamps.set_gap(run->gap);
    stamps.set_offset(run->offset);
  }
}

void FeedStore::Read(const stored::FeedChecks& from, const IdMap& ids, DetectorFeedMonitor& to,
                     DetectorLog& log) {
  for (const stored::FeedChecks::Times& times : from.times()) {
    for (const LinkId link : ids.Parts(times.link()))
      log.time_states()[link] = Read(times.state(), ids);
  }
  for (int i = 0; i < std::min(from.level_times_size(), from.levels_size()); ++i) {
    to.levels_.push_back({ids.Time(from.level_times(i)), from.levels(i)});
  }
  const stored::FeedChecks::Stamps& stamps = from.stamps();
  if (const LinkId link = ids.Link(stamps.link()); from.has_stamps() && link.valid()) {
    to.stamps_.run_ = {{link, ids.Time(stamps.newest()), stamps.probe()},
                       ids.Time(stamps.since()),
                       ids.Time(stamps.heard()),
                       stamps.gap(),
                       stamps.offset()};
  }
}

}  // namespace rollway
