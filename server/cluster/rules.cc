#include "server/cluster/rules.h"

#include <algorithm>
#include <utility>

namespace rollway::cluster {
namespace {

void ForgetTheSilent(pb::LogState& state) {
  auto& members = *state.mutable_members();
  for (auto member = members.begin(); member != members.end();) {
    if (member->second.last() + kLongestLag >= state.position()) {
      ++member;
      continue;
    }
    if (state.leader() == member->first) state.set_leader(0);
    member = members.erase(member);
  }
}

Verdict Void(const char* why) { return {absl::AbortedError(why)}; }

Verdict TakeEntry(pb::LogState& state, pb::Member& member, pb::LogEntry& entry) {
  if (entry.size() != 0) {
    pb::LogEntry& held = *member.mutable_unfinished();
    if (entry.offset() == 0) {
      held.Clear();
      held.set_first_post(entry.first_post());
    }
    if (held.first_post() != entry.first_post() || held.body().size() != entry.offset()) {
      return {absl::UnavailableError("a piece of the entry was lost")};
    }
    held.mutable_body()->append(entry.body());
    if (held.body().size() < entry.size()) return {};
    entry.mutable_body()->swap(*held.mutable_body());
    member.clear_unfinished();
  }
  if (entry.has_seen() && entry.seen() < state.last_revising()) {
    return Void("another change came first");
  }
  state.set_entries(state.entries() + 1);
  entry.set_sequence(state.entries());
  const bool revises = entry.revises();
  if (revises) state.set_last_revising(state.entries());
  return {.entry = FromMessage(std::move(entry)), .revises = revises};
}

Verdict TakeClaim(pb::LogState& state, const pb::Post& post, uint64_t term) {
  const auto leader = state.members().find(state.leader());
  if (term != state.term() + 1) return Void("another claim came first");
  if (leader != state.members().end() && leader->second.last() > post.applied()) {
    return Void("the leader has renewed its lease");
  }
  state.set_term(term);
  state.set_leader(post.sender());
  return {};
}

Verdict TakeItem(pb::LogState& state, const pb::Post& post, pb::Member& member, pb::Item& item) {
  if (item.term() != 0 && (item.term() != state.term() || state.leader() != post.sender())) {
    return Void("another node leads now");
  }
  if (item.has_entry()) return TakeEntry(state, member, *item.mutable_entry());
  if (item.has_claim()) return TakeClaim(state, post, item.claim());
  state.set_reserved(std::max(state.reserved(), item.reserve()));
  return {};
}

}  // namespace

std::optional<std::vector<Verdict>> Advance(pb::LogState& state, pb::Post& post) {
  state.set_position(state.position() + 1);
  ForgetTheSilent(state);
  if (post.sender() == 0 || post.applied() + kLongestLag < state.position()) return std::nullopt;
  pb::Member& member = (*state.mutable_members())[post.sender()];
  if (post.number() <= member.number() || member.left()) return std::nullopt;
  member.set_number(post.number());
  if (member.first() == 0) member.set_first(state.position());
  member.set_last(state.position());
  member.set_applied(post.applied());
  member.set_lease(post.lease());
  if (post.has_card()) *member.mutable_card() = post.card();

  std::vector<Verdict> verdicts;
  for (pb::Item& item : *post.mutable_items()) {
    verdicts.push_back(TakeItem(state, post, member, item));
  }
  if (post.leaves()) {
    member.set_left(true);
    if (state.leader() == post.sender()) state.set_leader(0);
  }
  return verdicts;
}

JournalEntry FromMessage(pb::LogEntry message) {
  return {message.sequence(), message.kind(), message.time(), message.lasts(),
          std::move(*message.mutable_body())};
}

pb::LogEntry ToMessage(JournalEntry entry) {
  pb::LogEntry message;
  message.set_sequence(entry.sequence);
  message.set_kind(std::move(entry.kind));
  message.set_time(entry.time);
  message.set_lasts(entry.lasts);
  message.set_body(std::move(entry.body));
  return message;
}

}  // namespace rollway::cluster
