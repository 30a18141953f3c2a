#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "absl/status/statusor.h"
#include "core/formats/gmns/timetable.h"
#include "core/formats/gmns/uses.h"
#include "core/formats/network_file.h"
#include "core/formats/table.h"

// The parts of the reader of the General Modeling Network Specification's tables.

namespace rollway {

// Finds what a table's key stands for.
template <class T>
class KeyIndex {
 public:
  T& operator[](std::string_view id) { return items_[std::string(id)]; }
  bool Has(std::string_view id) const { return items_.contains(std::string(id)); }

  // What a cell refers to; it is an error if `table` has no such key.
  absl::StatusOr<const T*> Find(const Row& row, Column column, std::string_view table) const {
    auto found = items_.find(std::string(row.Text(column)));
    if (found == items_.end()) found = items_.find(std::string(row.Id(column)));
    if (found != items_.end()) return &found->second;
    return row.Error(column, "is not in " + std::string(table));
  }

 private:
  std::unordered_map<std::string, T> items_;
};

// A link as its row has it, before segments and time-of-day tables change it.
struct GmnsRoad {
  bool for_cars = true;
  double lanes = 1;
  bool has_lanes = true;  // False if `lanes` is a guess.
  VehiclesPerSecond lane_capacity = 0;

  // From the other tables: the lanes at its head that cars may not use, as in Movement::lanes.
  uint32_t closed_lanes = 0;
  std::vector<std::pair<GmnsTimes, uint32_t>> closed_at_times;
};

// Gives one warning for all the rows of a table that raise the same doubt.
class RowDoubts {
 public:
  void Add(const Row& row, const std::string& doubt);
  // Unless the row's toll is blank or zero.
  void AddToll(const Row& row, Column toll);
  // Then it is ready for another table.
  void Report(const std::string& file, Warnings& warnings);

 private:
  struct Tally {
    size_t first_line = 0;
    size_t last_line = 0;
    size_t rows = 0;
  };

  std::map<std::string, Tally> tallies_;
};

// A GMNS folder, and what has been read of it so far.
struct Gmns {
  // A table that the folder may lack. Its name may be in any letter case.
  absl::StatusOr<std::optional<Table>> Optional(std::string_view name,
                                                const std::vector<ColumnNames>& required);
  absl::StatusOr<Table> Required(std::string_view name, const std::vector<ColumnNames>& required);

  // Whether a list of allowed uses lets an ordinary car through.
  bool AllowsCars(std::string_view list) { return uses.Judge(list) == GmnsAccess::kCars; }
  // For the timed rows of a link or of a turn off it. It is an error if there are too many.
  absl::StatusOr<GmnsCases*> CasesOf(const std::set<GmnsTimes>& rows, LinkId link);

  // Takes a ctrl_type: that of `movement`, or of the whole node if that is null.
  void NoteControl(const Row& row, Column column, NodeId node, Movement* movement);

  const NetworkOptions& options;
  Warnings& warnings;
  NetworkFile network;

  std::optional<Metres> length_unit;  // As far as they are stated or declared.
  std::optional<Metres> short_length_unit;
  std::optional<MetresPerSecond> speed_unit;
  bool capacity_per_lane = true;
  bool has_settings = false;  // Of DTALite or Path4GMNS.
  GmnsUses uses;
  GmnsTimetable timetable{options.holidays};
  std::map<std::string, std::string, std::less<>> link_types;  // Their names, by number.

  KeyIndex<NodeId> nodes;
  KeyIndex<std::vector<LinkId>> links;  // With their reverses and repeats.
  IdVector<LinkId, GmnsRoad> roads;
  KeyIndex<std::optional<size_t>> movements;  // Places in the spec; nothing if not for cars.
  std::vector<NodeId> signal_nodes;           // Those that some table says have a signal.
  std::set<std::string> unknown_controls;
};

// The lines that links follow, from link.csv itself or from geometry.csv.
class GmnsShapes {
 public:
  static absl::StatusOr<GmnsShapes> Read(Gmns& gmns, const Table& links);

  // Sets the shape of a row's link. False if the row has one that cannot be used.
  bool Give(const Row& row, const NetworkSpec& spec, Link& link) const;

 private:
  Column own_;
  Column shared_;
  Column direction_;
  std::unordered_map<std::string, std::string> texts_;  // By geometry_id.
};

// In this order, after the nodes.
absl::Status ReadGmnsSettings(Gmns& gmns);
absl::Status ReadGmnsLinks(Gmns& gmns);
absl::Status ReadGmnsVariations(Gmns& gmns);
absl::Status ReadGmnsMovements(Gmns& gmns);
absl::Status ReadGmnsBays(Gmns& gmns);
absl::Status ReadGmnsSignals(Gmns& gmns);

}  // namespace rollway
