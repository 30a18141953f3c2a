#include "core/formats/table.h"

#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/table_builder.h"

namespace rollway {

absl::StatusOr<Table> Table::Read(const std::filesystem::path& path,
                                  const std::vector<ColumnNames>& required) {
  ASSIGN_OR_RETURN(std::string text, ReadText(path));
  return FromText(path.string(), std::move(text), required);
}

absl::StatusOr<Table> Table::FromText(std::string file, std::string text,
                                      const std::vector<ColumnNames>& required) {
  TableBuilder builder(std::move(file));
  builder.Append(std::move(text), /*last=*/true);
  RETURN_IF_ERROR(builder.FindHeader(required));
  RETURN_IF_ERROR(builder.AddRows(SIZE_MAX));
  return std::move(builder.table());
}

Column Table::Find(const ColumnNames& names) const { return FindColumn(header_, names); }

}  // namespace rollway
