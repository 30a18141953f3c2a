#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sqlite3.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <future>
#include <thread>

#include "centre.h"
#include "core/base/random.h"
#include "tests/support/ascii_map.h"
#include "tests/support/scratch_folder.h"

namespace rollway::testing {
namespace {

using ::testing::HasSubstr;

// Stands between SQLite and the disk, through its hook for tests.
class Disk {
 public:
  static constexpr int kHangs = -1;

  Disk() {
    for (const char* call : {"pwrite", "pwrite64"}) {
      vfs_->xSetSystemCall(vfs_, call, reinterpret_cast<sqlite3_syscall_ptr>(Write));
    }
  }
  ~Disk() {
    Set(0);
    vfs_->xSetSystemCall(vfs_, nullptr, nullptr);
  }

  // An errno for every write after the next `spared`, kHangs, or 0.
  static void Set(int error, int spared = 0) {
    spared_ = spared;
    error_ = error;
    error_.notify_all();
  }

 private:
  static ssize_t Write(int file, const void* bytes, size_t size, off_t offset) {
    error_.wait(kHangs);
    if (error_ == 0 || spared_-- > 0) return pwrite(file, bytes, size, offset);
    errno = error_;
    return -1;
  }

  static inline std::atomic<int> error_ = 0;
  static inline std::atomic<int> spared_ = 0;
  sqlite3_vfs* vfs_ = sqlite3_vfs_find(nullptr);
};

class Faults : public ::testing::Test {
 protected:
  // Expects the folder to be refused and left as it is.
  std::string Refusal(absl::StatusCode code) {
    const auto before = FilesIn(folder.path());
    const absl::Status status = Centre(town, folder.path()).started;
    EXPECT_EQ(status.code(), code) << status;
    EXPECT_TRUE(FilesIn(folder.path()) == before) << status;
    return std::string(status.message());
  }

  // The files as kill -9 would leave them, after a closure and a count that no checkpoint holds.
  std::map<std::string, std::string> Killed() {
    Centre centre(town, folder.path());
    centre.AdvanceTo(600);
    EXPECT_TRUE(centre.Count(77, 0, 300).ok());
    centre.Close("BC").value();
    return FilesIn(folder.path());
  }

  void Lay(const std::map<std::string, std::string>& files) {
    std::filesystem::remove_all(folder.path());
    for (const auto& [name, content] : files) folder.Write(name, content);
  }

  Scenario town = ForkedTown();
  const ScratchFolder folder;
  const Disk disk;
};

TEST_F(Faults, AFolderInUseIsRefused) {
  const Centre first(town, folder.path());
  EXPECT_THAT(Refusal(absl::StatusCode::kFailedPrecondition), HasSubstr("is in use"));
}

TEST_F(Faults, AnotherCitysStateIsRefusedAndKept) {
  Lay(Killed());
  {
    Scenario other{.name = "Line", .network = std::make_shared<Network>(AsciiMap("X-->Y").Build())};
    const absl::Status status = Centre(other, folder.path()).started;
    EXPECT_TRUE(absl::IsInvalidArgument(status));
    EXPECT_THAT(status.ToString(), HasSubstr(R"(network, "Fork": this one has 0 of its 8 links)"));
  }
  EXPECT_EQ(Centre(town, folder.path())->Incidents().incidents.at(0).links.size(), 1);
}

TEST_F(Faults, ANewerFormatIsRefused) {
  Killed();
  sqlite3* database = nullptr;
  sqlite3_open((folder.path() / "state.sqlite").c_str(), &database);
  sqlite3_exec(database, "PRAGMA user_version = 99", nullptr, nullptr, nullptr);
  sqlite3_close(database);
  EXPECT_THAT(Refusal(absl::StatusCode::kInvalidArgument),
              HasSubstr("newer Rollway, in format 99"));
}

TEST_F(Faults, AMissingOrShortFileIsDamage) {
  const auto whole = Killed();
  for (const char* name : {"state.sqlite", "state.sqlite-wal"}) {
    for (const double share : {-1.0, 0.0, 0.4}) {
      auto files = whole;
      files[name].resize(std::max(share, 0.0) * files[name].size());
      if (share < 0) files.erase(name);
      Lay(files);
      EXPECT_THAT(Refusal(absl::StatusCode::kDataLoss), HasSubstr("is damaged")) << name << share;
    }
  }
}

// A flipped bit in room that is not used does no harm. Any other must be noticed.
TEST_F(Faults, NoFlippedBitLosesAnythingUnnoticed) {
  const auto whole = Killed();
  int refused = 0;
  for (int round = 0; round < 120; ++round) {
    auto files = whole;
    std::string& file = files[round < 4    ? "marks"
                              : round < 20 ? "state.sqlite-wal"
                                           : "state.sqlite"];
    file[HashKeys(round) % file.size()] ^= 1 << (round % 8);
    Lay(files);
    Centre centre(town, folder.path());
    if (!centre.started.ok()) {
      ++refused;
      ASSERT_TRUE(FilesIn(folder.path()) == files) << round << centre.started;
      continue;
    }
    ASSERT_EQ(centre->Incidents().incidents.size(), 1) << round;
    centre.AdvanceTo(600);
    ASSERT_EQ(centre.Alarms(), "") << round;
    ASSERT_EQ(centre.forecaster->Predict(0, 300, 600).rows.at(0).vehicles, 77) << round;
  }
  EXPECT_GE(refused, 30);
}

TEST_F(Faults, AFullOrFailingDiskRefusesReportsAndGuidanceGoesOn) {
  for (const auto& [error, cause] : {std::pair(ENOSPC, "disk is full"), {EIO, "I/O error"}}) {
    Lay({});
    {
      Centre centre(town, folder.path());
      Disk::Set(error);
      EXPECT_THAT(std::string(centre.Count(1, 0, 60).message()), HasSubstr(cause));
      const SupplyChange works{.id = "works", .links = {LinkId(0)}, .remaining_capacity = 0.5};
      EXPECT_TRUE(absl::IsUnavailable(centre->ReportIncident(works).status()));
      EXPECT_TRUE(centre->Incidents().incidents.empty());
      const Assignments answers = centre->Assign({{centre.TripOf("car")}});
      EXPECT_TRUE(answers.assignments[0].ok());
      EXPECT_FALSE(answers.recorded);
      centre.AdvanceTo(600);
      EXPECT_EQ(centre->Stages().size(), 3);
      EXPECT_EQ(centre.Alarms(), "journal_failed");

      Disk::Set(0);
      EXPECT_TRUE(centre->Assign({{centre.TripOf("car")}}).recorded);
    }
    // The plans of revisions 2 and 3 were never stored.
    Centre centre(town, folder.path());
    EXPECT_GT(centre->guidance()->revision, 3);
    EXPECT_TRUE(centre->Assign({{centre.TripOf("car")}}).assignments[0]->repeated);
  }
}

TEST_F(Faults, AClosedTurnThatCannotBeStoredHoldsAtOnce) {
  town.demand[0].vehicles = 100;
  Centre centre(town, folder.path());
  const TurnEnds turn{town.network->FindLink("AB"), town.network->FindLink("BC")};
  Disk::Set(ENOSPC);
  EXPECT_THAT(centre->ReportIncident({.id = "parade", .closed_turns = {turn}}).status().ToString(),
              HasSubstr("in effect on this node, but it is not stored"));
  EXPECT_EQ(NodeNames(*town.network, centre->PathsFor(centre.TripOf(""))->paths.at(0).links),
            "A B D E C");
  Disk::Set(0);
}

TEST_F(Faults, AClosureThatCannotBeStoredHoldsAtOnceAndIsStoredLater) {
  const auto way = [&](Centre& centre) {
    return NodeNames(*town.network, centre->PathsFor(centre.TripOf(""))->paths.at(0).links);
  };
  town.demand[0].vehicles = 100;
  {
    Centre centre(town, folder.path());
    EXPECT_EQ(way(centre), "A B C");
    Disk::Set(ENOSPC);
    for (int attempt = 0; attempt < 2; ++attempt) {
      const absl::Status status = centre.Close("BC", "night shift").status();
      EXPECT_TRUE(absl::IsUnavailable(status));
      EXPECT_THAT(status.ToString(), HasSubstr("in effect on this node, but it is not stored"));
      EXPECT_EQ(way(centre), "A B D E C");
      EXPECT_EQ(centre->guidance()->incidents.size(), 1);
      centre.AdvanceTo(centre->Now() + 60);
    }
    EXPECT_TRUE(absl::IsUnavailable(centre->ClearIncident("BC").status()));
    EXPECT_THAT(centre->Incidents().unstored, ::testing::ElementsAre("BC"));
    EXPECT_EQ(centre.Alarms(), "journal_failed closure_not_stored");

    Disk::Set(0);
    for (auto seen = centre->guidance(); !centre->Incidents().unstored.empty();) {
      EXPECT_EQ(way(centre), "A B D E C");
      seen = centre->AwaitGuidance(seen->revision, absl::Milliseconds(50));
    }
  }
  Centre centre(town, folder.path());
  EXPECT_EQ(way(centre), "A B D E C");
  const std::vector<IncidentChange> changes = centre->IncidentChanges("", 9);
  ASSERT_EQ(changes.size(), 1);
  EXPECT_EQ(changes[0].by, "night shift");
  EXPECT_EQ(changes[0].incident.start, 0);
}

TEST_F(Faults, ARestartOnAFullDiskServes) {
  Lay(Killed());
  Disk::Set(ENOSPC);
  Centre centre(town, folder.path());
  ASSERT_EQ(centre.started, absl::OkStatus());
  const Assignments answers = centre->Assign({{centre.TripOf("car")}});
  EXPECT_EQ(NodeNames(*town.network, answers.assignments[0]->links), "A B D E C");
  EXPECT_FALSE(answers.recorded);
  EXPECT_EQ(centre.Alarms(), "journal_failed");
  Disk::Set(0);
  EXPECT_TRUE(centre->Assign({{centre.TripOf("car")}}).recorded);
}

TEST_F(Faults, ACheckpointThatFailsHalfWayLosesNothingAndTheAlarmEndsWithTheNext) {
  for (int spared = 0; spared < 90; spared += 7) {
    Lay({});
    Centre centre(town, folder.path());
    centre.Close("BC").value();
    Disk::Set(ENOSPC, spared);
    centre.AdvanceTo(900);
    EXPECT_EQ(centre.Alarms(), "journal_failed");
    Disk::Set(0);
    const ScratchFolder copy;
    std::filesystem::copy(folder.path(), copy.path());
    EXPECT_EQ(Centre(town, copy.path())->Incidents().incidents.size(), 1);
    centre.AdvanceTo(1200);
    EXPECT_EQ(centre.Alarms(), "");
    EXPECT_EQ(CheckState(folder.path()).status(), absl::OkStatus());
  }
}

TEST_F(Faults, AHungDiskHoldsUpNoAnswer) {
  Centre centre(town, {.folder = folder.path(), .patience = 0.05});
  Disk::Set(Disk::kHangs);
  const Assignments answers = centre->Assign({{centre.TripOf("car")}});
  EXPECT_TRUE(answers.assignments[0].ok() && !answers.recorded);
  EXPECT_THAT(std::string(centre.Count(1, 0, 60).message()), HasSubstr("has not answered"));
  EXPECT_EQ(centre.Alarms(), "journal_failed");
  Disk::Set(0);
}

TEST_F(Faults, ARunningClockKeepsRevisionsInHandForADiskThatTakesNothing) {
  constexpr double kCrawl = 1e-6;
  uint64_t revision = 0;
  for (int life = 0; life < 3; ++life) {
    Centre centre(town, {folder.path()}, kCrawl);
    EXPECT_GT(centre->guidance()->revision, revision + (life > 0 ? 5000 : 0));
    revision = centre->guidance()->revision;
  }
}

TEST_F(Faults, WritersShareCommitsAndHearOfThemInOrder) {
  constexpr uint64_t kWriters = 16;
  constexpr uint64_t kEach = 50;
  const auto journal = OpenJournal({.folder = folder.path(), .patience = kHour}, town).value();
  std::vector<uint64_t> heard;
  std::vector<std::jthread> writers;
  while (writers.size() < kWriters) {
    writers.emplace_back([&] {
      for (uint64_t i = 0; i < kEach; ++i) {
        EXPECT_TRUE(journal->Append({}, {}, [&](uint64_t n) { heard.push_back(n); }).ok());
      }
    });
  }
  writers.clear();
  EXPECT_EQ(heard.size(), kWriters * kEach);
  EXPECT_TRUE(std::ranges::is_sorted(heard));
  EXPECT_LT(journal->Status().commits, kWriters * kEach);
}

TEST_F(Faults, TheSizeLimitDropsTheOldestEntriesButNoneThatARestartNeeds) {
  constexpr uint64_t kLimit = 1'000'000;
  const auto journal = OpenJournal({.folder = folder.path(), .max_bytes = kLimit}, town).value();
  const JournalEntry entry{.kind = "counts", .lasts = true, .body = std::string(kLimit / 10, 'x')};
  const auto save = [&](uint64_t through) {
    EXPECT_EQ(journal->Save({through}, 0).get(), absl::OkStatus());
    return ReadState(folder.path()).value().entries;
  };
  for (int i = 0; i < 30; ++i) ASSERT_TRUE(journal->Append(entry, {}, [](uint64_t) {}).ok());
  EXPECT_EQ(save(10).size(), 20);
  const std::vector<JournalEntry> left = save(30);
  EXPECT_THAT(left.size(), ::testing::AllOf(::testing::Ge(6), ::testing::Le(9)));
  EXPECT_EQ(left.back().sequence, 30);
}

}  // namespace
}  // namespace rollway::testing
