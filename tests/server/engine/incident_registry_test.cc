#include "server/engine/incident_registry.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>

namespace rollway::testing {
namespace {

class Incidents : public ::testing::Test {
 protected:
  using Code = absl::StatusCode;

  static IncidentRequest Feed(const std::string& name) {
    return {.by = name, .source = {SupplySource::Kind::kFeed, name}};
  }
  static IncidentRequest Operator(const std::string& name) {
    return {.by = name, .source = {SupplySource::Kind::kOperator, name}};
  }

  // The incident "x", with no start of its own.
  Code Report(IncidentRequest request, double remaining_capacity) {
    request.reports = {
        {{.id = "x", .links = {LinkId(0)}, .remaining_capacity = remaining_capacity}, false}};
    return Submit(request);
  }
  Code Clear(IncidentRequest request) {
    request.clears = {"x"};
    return Submit(request);
  }
  Code Submit(const IncidentRequest& request) {
    registry.Forget(now);
    absl::StatusOr<IncidentRegistry::Draft> draft = registry.Prepare(request, now);
    if (!draft.ok()) return draft.status().code();
    revision += draft->changes.empty() ? 0 : 1;
    for (IncidentChange& change : draft->changes) {
      change.revision = revision;
      registry.Apply(std::move(change));
    }
    warnings = draft->receipt.warnings;
    return Code::kOk;
  }
  // The share of capacity that is left now.
  double Left() const {
    for (const SupplyChange& incident : registry.Recent(now)) {
      if (incident.start <= now && now < incident.end) return *incident.remaining_capacity;
    }
    return 1;
  }

  IncidentRegistry registry;
  Seconds now = 0;
  uint64_t revision = 0;
  std::vector<std::string> warnings;
};

TEST_F(Incidents, AFeedChangesOnlyItsOwnAndAnOperatorAny) {
  ASSERT_EQ(Report(Operator("desk"), 0), Code::kOk);
  EXPECT_EQ(Report(Feed("police"), 0.5), Code::kPermissionDenied);
  EXPECT_EQ(Clear(Feed("police")), Code::kPermissionDenied);
  EXPECT_EQ(Left(), 0);
  EXPECT_EQ(Clear(Operator("night desk")), Code::kOk);

  ASSERT_EQ(Report(Feed("police"), 0.5), Code::kOk);
  EXPECT_EQ(Clear(Feed("works")), Code::kPermissionDenied);
  EXPECT_EQ(Report(Operator("desk"), 0.2), Code::kOk);
  EXPECT_EQ(registry.Recent(now).at(0).source.name, "police");
}

TEST_F(Incidents, AnOperatorsWordHoldsUntilTheFeedChangesItsEvent) {
  Report(Feed("police"), 0);
  now += kMinute;
  Clear(Operator("desk"));
  now += 3 * kDay;
  EXPECT_EQ(Report(Feed("police"), 0), Code::kOk);
  EXPECT_EQ(Left(), 1);
  EXPECT_THAT(warnings, ::testing::ElementsAre(::testing::HasSubstr("changed by an operator")));
  Report(Feed("police"), 0.5);
  EXPECT_EQ(Left(), 0.5);
}

TEST_F(Incidents, AnEventThatItsFeedHasEndedMayComeAgain) {
  Report(Feed("bridge"), 0);
  Clear(Operator("desk"));
  Clear(Feed("bridge"));
  now += kDay;
  Report(Feed("bridge"), 0);
  EXPECT_EQ(Left(), 0);
}

TEST_F(Incidents, AChangeThatRestsOnAnOldRevisionIsRefusedButARetryIsNot) {
  Report(Operator("a"), 0.5);
  IncidentRequest first = Operator("a");
  IncidentRequest second = Operator("b");
  first.base_revision = second.base_revision = revision;
  EXPECT_EQ(Report(first, 0), Code::kOk);
  EXPECT_EQ(Report(first, 0), Code::kOk);
  EXPECT_EQ(Report(second, 0.6), Code::kAborted);
  EXPECT_EQ(Clear(second), Code::kAborted);
  EXPECT_EQ(Left(), 0);
  Clear(Operator("a"));
  now += kDay;
  EXPECT_EQ(Report(second, 0.6), Code::kAborted);
}

}  // namespace
}  // namespace rollway::testing
