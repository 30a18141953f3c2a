#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/store/id_map.h"

namespace rollway::format2 {

class Column;

// A group of the named columns in which format 2 stored an entry or a part. A column that is
// missing or too short reads as zeros, as it did then. Nodes, links and zones are places in the
// state's header, which are also the places of the present format.
class Record {
 public:
  // Nothing if the bytes are not a record.
  static std::optional<Record> Parse(std::string_view bytes);

  // The columns whose names start with `group` and a dot.
  Record operator[](std::string_view group) const;

  bool Has(std::string_view name) const { return Find(name) != nullptr; }
  // The length of the group's columns.
  size_t rows() const;

  int64_t Integer(std::string_view name, size_t row = 0) const;
  double Number(std::string_view name, size_t row = 0) const;
  std::string Text(std::string_view name, size_t row = 0) const;
  // Of an enum: the value's name, or empty for none.
  std::string Choice(std::string_view name, size_t row) const;
  // The column `class`.
  stored::UserClass Class(size_t row) const;

  // Whole columns.
  std::vector<int64_t> Integers(std::string_view name) const;
  std::vector<double> Numbers(std::string_view name) const;
  std::vector<std::string> Texts(std::string_view name) const;
  // A list for each row. An optional value is a list of one or none.
  std::vector<std::vector<double>> Lists(std::string_view name) const;

 private:
  struct Columns;

  Record(std::shared_ptr<const Columns> columns, std::string prefix)
      : columns_(std::move(columns)), prefix_(std::move(prefix)) {}

  const Column* Find(std::string_view name) const;

  std::shared_ptr<const Columns> columns_;
  std::string prefix_;
};

}  // namespace rollway::format2
