// What both journals promise, and what a shared one adds.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <spdlog/spdlog.h>

#include <cstdlib>
#include <memory>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

#include "core/base/random.h"
#include "server/cluster/cluster.h"
#include "server/cluster/nats_client.h"
#include "tests/support/ascii_map.h"
#include "tests/support/scratch_folder.h"

namespace rollway::testing {
namespace {

using ::testing::ElementsAre;

// It needs several pieces in either journal.
std::string LargeBody(int seed) {
  std::string body(1'300'000, ' ');
  for (size_t i = 0; i < body.size(); i += 97) body[i] = static_cast<char>(HashKeys(seed, i));
  return body;
}

std::vector<std::string> BodiesOf(const std::vector<JournalEntry>& entries) {
  std::vector<std::string> bodies;
  bodies.reserve(entries.size());
  for (const JournalEntry& entry : entries) bodies.push_back(entry.body);
  return bodies;
}

uint64_t Add(Journal& journal, const std::string& body, bool lasts = false, Seconds time = 0) {
  uint64_t sequence = 0;
  EXPECT_EQ(journal.Append({.kind = "kind", .time = time, .lasts = lasts, .body = body}, {},
                           [&](uint64_t given) { sequence = given; }),
            absl::OkStatus());
  return sequence;
}

class WithNats : public ::testing::Test {
 protected:
  void SetUp() override {
    spdlog::set_level(spdlog::level::warn);
    const char* urls = std::getenv("ROLLWAY_NATS");
    ASSERT_NE(urls, nullptr) << "run it through deploy/cluster --daemons 0 --run";
    options = {.urls = urls, .name = NewHistoryId(), .lease = 60, .patience = 200};
    options.system_credentials_file = std::getenv("ROLLWAY_NATS_SYSTEM");
  }

  static bool Lead(ClusterNode& node) {
    return node.journal().AwaitLead([] { return false; });
  }

  Scenario town{.network = std::make_shared<Network>(AsciiMap("A-->B-->C").Build())};
  ClusterOptions options;
};

class Contract : public WithNats, public ::testing::WithParamInterface<std::string> {
 protected:
  // Closes the one before.
  absl::Status Open() {
    journal = nullptr;
    node_.reset();
    alone_.reset();
    if (GetParam() == "Sqlite") {
      auto opened = OpenJournal({.folder = folder_.path(), .patience = kHour}, town);
      if (!opened.ok()) return opened.status();
      journal = (alone_ = *std::move(opened)).get();
      return absl::OkStatus();
    }
    auto joined = JoinCluster(options, town);
    if (!joined.ok()) return joined.status();
    journal = &(node_ = *std::move(joined))->journal();
    return Lead(*node_) ? absl::OkStatus() : absl::AbortedError("it does not lead");
  }

  StoredState Reopen() {
    EXPECT_EQ(Open(), absl::OkStatus());
    return *journal->Stored();
  }

  std::vector<JournalEntry> Retained() {
    if (alone_) return ReadState(folder_.path()).value().entries;
    return ReadCluster(options).value().entries;
  }

  Journal* journal = nullptr;

 private:
  ScratchFolder folder_;
  std::unique_ptr<Journal> alone_;
  std::unique_ptr<ClusterNode> node_;
};

TEST_P(Contract, EntriesTheHistoryAndReservedRevisionsOutlastIt) {
  const StoredState blank = Reopen();
  EXPECT_TRUE(blank.entries.empty() && blank.snapshot.parts.empty());
  const std::string history = journal->history_id();
  const std::vector<std::string> bodies = {std::string("a\0\xff", 3), LargeBody(1), ""};
  for (const std::string& body : bodies) Add(*journal, body, body.empty(), 7.5);
  EXPECT_EQ(journal->Reserve(41), absl::OkStatus());
  EXPECT_EQ(journal->Status().entries, 3);

  const StoredState stored = Reopen();
  EXPECT_EQ(journal->history_id(), history);
  EXPECT_EQ(stored.reserved_revision, 41);
  ASSERT_TRUE(BodiesOf(stored.entries) == bodies);
  const JournalEntry& last = stored.entries.back();
  EXPECT_EQ(std::tie(last.sequence, last.kind, last.time, last.lasts),
            std::tuple(3, "kind", 7.5, true));
  EXPECT_EQ(Add(*journal, "d"), 4);
}

TEST_P(Contract, WritersHearOfTheirEntriesInOrderAndWithoutGaps) {
  Reopen();
  std::vector<uint64_t> heard;
  std::vector<std::jthread> writers;
  while (writers.size() < 8) {
    writers.emplace_back([&] {
      for (int i = 0; i < 20; ++i) {
        EXPECT_TRUE(journal->Append({}, {}, [&](uint64_t n) { heard.push_back(n); }).ok());
      }
    });
  }
  writers.clear();
  std::vector<uint64_t> expected(160);
  std::iota(expected.begin(), expected.end(), 1);
  EXPECT_EQ(heard, expected);
}

TEST_P(Contract, ACheckpointReplacesTheLastAndKeepsThePartsThatItNames) {
  Reopen();
  for (const char* body : {"a", "b", "c"}) Add(*journal, body);
  const Snapshot first{1, {{"kept", {5, LargeBody(1)}}, {"gone", {6, "x"}}, {"fresh", {0, "1"}}}};
  ASSERT_EQ(journal->Save(first, 0).get(), absl::OkStatus());
  for (const int edition : {2, 3, 4}) {
    const Snapshot next{2, {{"kept", {5}}, {"fresh", {0, LargeBody(edition)}}}};
    ASSERT_EQ(journal->Save(next, 0).get(), absl::OkStatus());
  }
  Add(*journal, "d");

  const StoredState stored = Reopen();
  EXPECT_EQ(stored.snapshot.through, 2);
  ASSERT_EQ(stored.snapshot.parts.size(), 2);
  EXPECT_EQ(stored.snapshot.parts.at("kept").edition, 5);
  EXPECT_TRUE(stored.snapshot.parts.at("kept").body == LargeBody(1));
  EXPECT_TRUE(stored.snapshot.parts.at("fresh").body == LargeBody(4));
  EXPECT_THAT(BodiesOf(stored.entries), ElementsAre("c", "d"));
}

TEST_P(Contract, ACheckpointThatFailsLeavesTheLast) {
  Reopen();
  Add(*journal, "a");
  ASSERT_EQ(journal->Save({0, {{"part", {0, "old"}}}}, 0).get(), absl::OkStatus());
  EXPECT_FALSE(journal->Save({1, {{"part", {0, "new"}}, {"unheld", {3}}}}, 0).get().ok());
  const StoredState stored = Reopen();
  EXPECT_EQ(stored.snapshot.parts.at("part").body, "old");
  EXPECT_THAT(BodiesOf(stored.entries), ElementsAre("a"));
}

TEST_P(Contract, EntriesThatLastAreRetainedForADay) {
  Reopen();
  Add(*journal, "count", /*lasts=*/true);
  Add(*journal, "vehicle");
  ASSERT_EQ(journal->Save({2}, kHour).get(), absl::OkStatus());
  Add(*journal, "later count", /*lasts=*/true, 2 * kHour);
  EXPECT_THAT(BodiesOf(Retained()), ElementsAre("count", "later count"));
  ASSERT_EQ(journal->Save({3}, 25 * kHour).get(), absl::OkStatus());
  EXPECT_THAT(BodiesOf(Retained()), ElementsAre("later count"));
}

INSTANTIATE_TEST_SUITE_P(Journals, Contract, ::testing::Values("Sqlite", "Nats"),
                         [](const auto& each) { return each.param; });

TEST_F(WithNats, OnlyTheLeaderMakesFencedWritesAndItHandsOverOnLeaving) {
  auto first = JoinCluster(options, town).value();
  const auto second = JoinCluster(options, town).value();
  const auto publish = [](ClusterNode& node) {
    return node.journal().Append({.body = "plan"}, {.fenced = true}, nullptr);
  };
  ASSERT_TRUE(Lead(*first));
  EXPECT_EQ(publish(*first), absl::OkStatus());
  EXPECT_TRUE(absl::IsAborted(publish(*second)));
  EXPECT_TRUE(absl::IsAborted(second->journal().Save({1}, 0).get()));
  first.reset();
  ASSERT_TRUE(Lead(*second));
  EXPECT_EQ(second->journal().term(), 2);
  EXPECT_EQ(publish(*second), absl::OkStatus());
  EXPECT_THAT(BodiesOf(second->journal().Stored()->entries), ElementsAre("plan", "plan"));
}

TEST_F(WithNats, WhatCheckpointsMakeNeedlessIsDeleted) {
  constexpr uint64_t kTwoBodies = 2'600'000;
  const auto node = JoinCluster(options, town).value();
  Journal& journal = node->journal();
  ASSERT_TRUE(Lead(*node));
  for (int round = 0; round < 4; ++round) {
    const uint64_t through = Add(journal, LargeBody(round));
    ASSERT_TRUE(journal.Save({through, {{"twin", {0, LargeBody(round)}}}}, 0).get().ok());
  }
  EXPECT_GT(journal.Status().bytes, kTwoBodies);
  // The size is read at each snapshot, and deletions run in the background.
  for (int tries = 0; journal.Status().bytes > kTwoBodies / 2; ++tries) {
    ASSERT_LT(tries, 5000);
    ASSERT_TRUE(journal.Save({4}, 0).get().ok());
  }
}

TEST_F(WithNats, PartsThatLastMoveUpTheStream) {
  options.max_gaps = 5;
  const auto node = JoinCluster(options, town).value();
  ASSERT_TRUE(Lead(*node));
  ASSERT_TRUE(node->journal().Save({0, {{"habits", {1, "old"}}}}, 0).get().ok());
  const auto nats = cluster::Nats::Connect(options).value();
  const cluster::Stream parts(*nats, "parts");
  for (int tries = 0; parts.Extent().value_or(cluster::Stream::Range()).first < 20; ++tries) {
    ASSERT_LT(tries, 5000);
    ASSERT_TRUE(node->journal().Save({0, {{"habits", {1}}}}, 0).get().ok());
  }
  const auto late = JoinCluster(options, town).value();
  EXPECT_EQ(late->journal().Stored()->snapshot.parts.at("habits").body, "old");
}

}  // namespace
}  // namespace rollway::testing
