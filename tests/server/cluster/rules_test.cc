#include <gtest/gtest.h>

#include <map>
#include <string>

#include "server/cluster/leases.h"
#include "server/cluster/log_rules.h"

namespace rollway::cluster {
namespace {

constexpr uint64_t kAnn = 1;
constexpr uint64_t kBob = 2;
constexpr uint64_t kCat = 3;
constexpr Seconds kLease = 3;

class Rules : public ::testing::Test {
 protected:
  // From a sender that has read the log as it stands.
  pb::LogRecord Compose(uint64_t sender, const pb::LogWrite& write = {}) {
    pb::LogRecord record;
    record.set_sender(sender);
    record.set_number(++numbers_[sender]);
    record.set_applied(state.position());
    record.set_lease(kLease);
    *record.add_writes() = write;
    return record;
  }

  bool Counts(pb::LogRecord record) {
    const auto results = ApplyRecord(state, record);
    return results && results->front().status.ok();
  }

  static pb::LogWrite Claim(uint64_t term) {
    pb::LogWrite write;
    write.set_claim(term);
    return write;
  }

  static pb::LogWrite Write(uint64_t term = 0) {
    pb::LogWrite write;
    write.set_term(term);
    write.mutable_entry()->set_revises(true);
    return write;
  }

  pb::LogState state;

 private:
  std::map<uint64_t, uint64_t> numbers_;
};

TEST_F(Rules, OfTwoClaimsTheFirstCounts) {
  const pb::LogRecord ann = Compose(kAnn, Claim(1));
  EXPECT_TRUE(Counts(Compose(kBob, Claim(1))));
  EXPECT_FALSE(Counts(ann));
  EXPECT_EQ(state.leader(), kBob);
}

TEST_F(Rules, AClaimThatCrossesTheLeadersHeartbeatIsVoid) {
  ASSERT_TRUE(Counts(Compose(kAnn, Claim(1))));
  const pb::LogRecord claim = Compose(kBob, Claim(2));
  ASSERT_TRUE(Counts(Compose(kAnn)));
  EXPECT_FALSE(Counts(claim));
  EXPECT_EQ(state.leader(), kAnn);
}

TEST_F(Rules, APlanOnItsWayWhenTheLeaderIsReplacedIsVoidEvenIfThatLeadsAgain) {
  ASSERT_TRUE(Counts(Compose(kAnn, Claim(1))));
  const pb::LogRecord plan = Compose(kAnn, Write(1));
  ASSERT_TRUE(Counts(Compose(kBob, Claim(2))));
  EXPECT_FALSE(Counts(plan));
  EXPECT_FALSE(Counts(Compose(kAnn, Write(2))));
  ASSERT_TRUE(Counts(Compose(kAnn, Claim(3))));
  EXPECT_FALSE(Counts(Compose(kAnn, Write(1))));
  EXPECT_EQ(state.entries(), 0);
  EXPECT_TRUE(Counts(Compose(kAnn, Write(3))));
}

TEST_F(Rules, ARecordCountsOnceHoweverLateItComesAgain) {
  const pb::LogRecord overtaken = Compose(kAnn, Write());
  const pb::LogRecord record = Compose(kAnn, Write());
  EXPECT_TRUE(Counts(record));
  EXPECT_FALSE(Counts(record));
  EXPECT_FALSE(Counts(overtaken));
  state.set_position(state.position() + kLongestLag);
  EXPECT_FALSE(Counts(record));
  EXPECT_TRUE(state.members().empty());
  EXPECT_EQ(state.entries(), 1);
}

TEST_F(Rules, AChangeMadeWithoutKnowingOfAnotherIsVoid) {
  pb::LogWrite change = Write();
  change.mutable_entry()->set_seen(0);
  EXPECT_TRUE(Counts(Compose(kAnn, change)));
  EXPECT_FALSE(Counts(Compose(kBob, change)));
  change.mutable_entry()->set_seen(1);
  EXPECT_TRUE(Counts(Compose(kBob, change)));
}

TEST_F(Rules, AnEntryThatLacksAPieceIsNotTaken) {
  for (const uint64_t offset : {0, 2}) {
    pb::LogWrite piece = Write();
    piece.mutable_entry()->set_size(3);
    piece.mutable_entry()->set_offset(offset);
    piece.mutable_entry()->set_body("x");
    EXPECT_EQ(Counts(Compose(kAnn, piece)), offset == 0);
  }
  EXPECT_EQ(state.entries(), 0);
}

TEST_F(Rules, NobodyClaimsOrAcknowledgesWhileASilentNodeMayRelyOnItsLease) {
  Leases bob(state, kBob, kLease);
  const auto hear = [&](uint64_t sender, Seconds now, const pb::LogWrite& write = {}) {
    ASSERT_TRUE(Counts(Compose(sender, write)));
    bob.Heard(sender, now);
    if (sender == kBob) bob.RenewOwn(now, now);
  };
  hear(kBob, 9);
  hear(kAnn, 10, Claim(1));
  hear(kCat, 11);
  hear(kBob, 11.5, Write());
  const uint64_t closure = state.position();
  const auto holders = bob.OtherHolders();
  EXPECT_FALSE(bob.MayClaim(13));
  EXPECT_TRUE(bob.MayClaim(13.1));
  EXPECT_FALSE(bob.MayClaim(14.5)) << "its own lease has ended";

  EXPECT_FALSE(bob.ReadByAll(holders, closure, 13.1));
  hear(kCat, 12);
  EXPECT_FALSE(bob.ReadByAll(holders, closure, 13));
  EXPECT_TRUE(bob.ReadByAll(holders, closure, 13.1));
}

}  // namespace
}  // namespace rollway::cluster
