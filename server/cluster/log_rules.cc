#include "server/cluster/log_rules.h"

#include <algorithm>
#include <utility>

namespace rollway::cluster {
namespace {

void ForgetSilentMembers(pb::LogState& state) {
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

WriteResult Rejected(const char* why) { return {absl::AbortedError(why)}; }

WriteResult TakeEntry(pb::LogState& state, pb::Member& member, pb::LogEntry& entry) {
  if (entry.size() != 0) {
    pb::LogEntry& held = *member.mutable_unfinished();
    if (entry.offset() == 0) {
      held.Clear();
      held.set_first_record(entry.first_record());
    }
    if (held.first_record() != entry.first_record() || held.body().size() != entry.offset()) {
      return {absl::UnavailableError("a piece of the entry was lost")};
    }
    held.mutable_body()->append(entry.body());
    if (held.body().size() < entry.size()) return {};
    entry.mutable_body()->swap(*held.mutable_body());
    member.clear_unfinished();
  }
  if (entry.has_seen() && entry.seen() < state.last_revising()) {
    return Rejected("another change came first");
  }
  state.set_entries(state.entries() + 1);
  entry.set_sequence(state.entries());
  const bool revises = entry.revises();
  if (revises) state.set_last_revising(state.entries());
  return {.entry = FromMessage(std::move(entry)), .revises = revises};
}

WriteResult TakeClaim(pb::LogState& state, const pb::LogRecord& record, uint64_t term) {
  const auto leader = state.members().find(state.leader());
  if (term != state.term() + 1) return Rejected("another claim came first");
  if (leader != state.members().end() && leader->second.last() > record.applied()) {
    return Rejected("the leader has renewed its lease");
  }
  state.set_term(term);
  state.set_leader(record.sender());
  return {};
}

WriteResult TakeWrite(pb::LogState& state, const pb::LogRecord& record, pb::Member& member,
                      pb::LogWrite& write) {
  if (write.term() != 0 && (write.term() != state.term() || state.leader() != record.sender())) {
    return Rejected("another node leads now");
  }
  if (write.has_entry()) return TakeEntry(state, member, *write.mutable_entry());
  if (write.has_claim()) return TakeClaim(state, record, write.claim());
  state.set_reserved(std::max(state.reserved(), write.reserve()));
  return {};
}

}  // namespace

std::optional<std::vector<WriteResult>> ApplyRecord(pb::LogState& state, pb::LogRecord& record) {
  state.set_position(state.position() + 1);
  ForgetSilentMembers(state);
  if (record.sender() == 0 || record.applied() + kLongestLag < state.position())
    return std::nullopt;
  pb::Member& member = (*state.mutable_members())[record.sender()];
  if (record.number() <= member.number() || member.left()) return std::nullopt;
  member.set_number(record.number());
  if (member.first() == 0) member.set_first(state.position());
  member.set_last(state.position());
  member.set_applied(record.applied());
  member.set_lease(record.lease());
  if (record.has_node()) *member.mutable_node() = record.node();

  std::vector<WriteResult> results;
  for (pb::LogWrite& write : *record.mutable_writes()) {
    results.push_back(TakeWrite(state, record, member, write));
  }
  if (record.leaves()) {
    member.set_left(true);
    if (state.leader() == record.sender()) state.set_leader(0);
  }
  return results;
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
