#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/gmns/gmns.h"

namespace rollway {

// The lanes that a row of movement.csv or movement_tod.csv names, as in Movement::lanes.
absl::StatusOr<uint32_t> ReadGmnsTurnLanes(const Row& row, Column first, Column last);

// When cars may make the movements, by their uses, their lanes and movement_tod.csv.
class GmnsTurnTimes {
 public:
  explicit GmnsTurnTimes(Gmns& gmns) : gmns_(gmns) {}
  GmnsTurnTimes(const GmnsTurnTimes&) = delete;
  GmnsTurnTimes& operator=(const GmnsTurnTimes&) = delete;

  absl::Status Read();

  // Takes a row of movement.csv. Returns those of its lanes that cars may ever make it from, or
  // nothing if they never may.
  absl::StatusOr<std::optional<uint32_t>> Admit(std::string_view id, TurnEnds turn,
                                                std::string_view uses, uint32_t lanes);
  // A cell of that row, or the one that replaces it at the scenario's start.
  std::pair<Row, Column> AtStart(std::string_view id, const Row& row, Column column,
                                 std::string_view name) const;

  // Once all rows are in, closes each turn in the hours in which none of its rows is for cars.
  absl::Status CloseTurns();

 private:
  struct TimedRow {
    Row row;
    GmnsTimes times;
    std::optional<bool> for_cars;
    uint32_t lanes = 0;  // 0 leaves them as they are.
  };

  // A row of movement.csv.
  struct Way {
    bool for_cars = true;
    uint32_t lanes = 0;
    const std::vector<TimedRow>* timed = nullptr;
  };

  absl::StatusOr<GmnsCases*> CasesOf(LinkId from, const std::vector<Way>& ways);
  std::optional<uint32_t> LanesAt(LinkId from, const Way& way, const GmnsMoment& moment) const;

  Gmns& gmns_;
  std::optional<Table> table_;
  std::map<std::string_view, std::vector<TimedRow>> timed_;  // By mvmt_id.
  std::map<std::pair<LinkId, LinkId>, std::vector<Way>> part_time_;
  std::vector<std::pair<LinkId, LinkId>> always_open_;
};

}  // namespace rollway
