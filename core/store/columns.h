#pragma once

#include <google/protobuf/repeated_field.h>

#include <functional>

// Large tables are stored as lists of equal length, which Protobuf packs.
namespace rollway {

// Appends one field of each row. `field` is a pointer to a member, or a function of a row.
template <class Rows, class T, class Field = std::identity>
void AddColumn(google::protobuf::RepeatedField<T>* column, const Rows& rows, Field field = {}) {
  column->Reserve(column->size() + static_cast<int>(rows.size()));
  for (const auto& row : rows) column->AddAlreadyReserved(std::invoke(field, row));
}

}  // namespace rollway
