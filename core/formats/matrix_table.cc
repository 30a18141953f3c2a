#include "core/formats/matrix_table.h"

#include <algorithm>
#include <map>
#include <optional>
#include <utility>

#include "core/base/status.h"
#include "core/formats/table.h"
#include "core/formats/total_rows.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

bool HeadsZone(std::string_view heading) { return !heading.empty() && !NamesTotal(heading); }

// The zones of a table's rows and columns.
struct MatrixEdges {
  explicit MatrixEdges(const Table& table) {
    for (const Row row : table.rows()) {
      const std::string id(row.Id({0}));
      if (HeadsZone(id) && !rows.emplace(id, row).second) repeated = id;
    }
    for (int i = 1; i < std::ssize(table.header()); ++i) {
      std::string id = table.header()[i];
      if (const auto number = ParseNumber(id); number && !rows.contains(id)) {
        id = FormatNumber(*number);
      }
      if (HeadsZone(id) && !columns.emplace(id, Column{i}).second) repeated = id;
    }
  }

  // The first row of a list of trips that lacks its header names two zones as well.
  bool LookSquare() const {
    const auto shared = std::ranges::count_if(
        columns, [&](const auto& column) { return rows.contains(column.first); });
    return shared > 1 && std::cmp_greater(2 * shared, std::max(rows.size(), columns.size()));
  }

  absl::Status Check(const std::string& file) const {
    const auto fault = [&](const std::string& id, const char* cause) {
      return InputError(file, 0, "the matrix's zone " + Quoted(id) + cause);
    };
    if (repeated) return fault(*repeated, " is repeated");
    for (const auto& [id, row] : rows) {
      if (!columns.contains(id)) return fault(id, " has a row but no column");
    }
    for (const auto& [id, column] : columns) {
      if (!rows.contains(id)) return fault(id, " has a column but no row");
    }
    return absl::OkStatus();
  }

  std::map<std::string, Row> rows;
  std::map<std::string, Column> columns;
  std::optional<std::string> repeated;
};

}  // namespace

absl::StatusOr<bool> ReadMatrixTable(const std::string& file, std::string text,
                                     const TakeTrips& take) {
  constexpr int kMaxTitles = 10;
  for (int titles = 0; titles <= kMaxTitles; ++titles) {
    const absl::StatusOr<Table> table = Table::FromText(file, text, {});
    // A title's line stays, empty, so that the rows keep their numbers.
    const size_t first = std::min(text.find_first_not_of('\n'), text.size());
    text.erase(first, text.find('\n', first) - first);
    if (!table.ok() || ParseNumber(table->header()[0])) continue;
    const MatrixEdges edges(*table);
    if (!edges.LookSquare()) continue;
    RETURN_IF_ERROR(edges.Check(file));
    for (const auto& [origin, row] : edges.rows) {
      for (const auto& [destination, column] : edges.columns) {
        ASSIGN_OR_RETURN(const double vehicles, row.Amount(column, 0));
        if (vehicles > 0) RETURN_IF_ERROR(take(origin, destination, vehicles));
      }
    }
    return true;
  }
  return false;
}

}  // namespace rollway
