#include "server/migration/record.h"

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "core/store/snapshot.h"
#include "format2.pb.h"

namespace rollway::format2 {

struct Record::Columns {
  RecordMessage message;
  absl::flat_hash_map<std::string, const Column*> by_name;
  size_t longest = 0;
};

std::optional<Record> Record::Parse(std::string_view bytes) {
  const auto columns = std::make_shared<Columns>();
  if (!Decode(bytes, columns->message)) return std::nullopt;
  for (const Column& column : columns->message.columns()) {
    columns->by_name[column.name()] = &column;
    columns->longest =
        std::max<size_t>(columns->longest, std::max({column.integers_size(), column.floats_size(),
                                                     column.doubles_size(), column.texts_size()}));
  }
  return Record(columns, "");
}

Record Record::operator[](std::string_view group) const {
  return {columns_, prefix_ + std::string(group) + '.'};
}

const Column* Record::Find(std::string_view name) const {
  const auto column = columns_->by_name.find(prefix_ + std::string(name));
  return column == columns_->by_name.end() ? nullptr : column->second;
}

size_t Record::rows() const { return std::min<size_t>(Integer("rows"), columns_->longest); }

int64_t Record::Integer(std::string_view name, size_t row) const {
  const Column* column = Find(name);
  if (column == nullptr || std::cmp_greater_equal(row, column->integers_size())) return 0;
  return column->integers(static_cast<int>(row));
}

double Record::Number(std::string_view name, size_t row) const {
  const Column* column = Find(name);
  if (column == nullptr) return 0;
  if (std::cmp_less(row, column->doubles_size())) return column->doubles(static_cast<int>(row));
  if (std::cmp_less(row, column->floats_size())) return column->floats(static_cast<int>(row));
  return static_cast<double>(Integer(name, row));
}

std::string Record::Text(std::string_view name, size_t row) const {
  const Column* column = Find(name);
  if (column == nullptr || std::cmp_greater_equal(row, column->texts_size())) return "";
  return column->texts(static_cast<int>(row));
}

std::string Record::Choice(std::string_view name, size_t row) const {
  return (*this)[name].Text("names", Integer(name, row));
}

stored::UserClass Record::Class(size_t row) const {
  stored::UserClass user_class = stored::USER_CLASS_UNSPECIFIED;
  stored::UserClass_Parse("USER_CLASS_" + absl::AsciiStrToUpper(Choice("class", row)), &user_class);
  return user_class;
}

std::vector<int64_t> Record::Integers(std::string_view name) const {
  const Column* column = Find(name);
  if (column == nullptr) return {};
  return {column->integers().begin(), column->integers().end()};
}

std::vector<double> Record::Numbers(std::string_view name) const {
  const Column* column = Find(name);
  if (column == nullptr) return {};
  std::vector<double> numbers(column->doubles().begin(), column->doubles().end());
  numbers.insert(numbers.end(), column->floats().begin(), column->floats().end());
  numbers.insert(numbers.end(), column->integers().begin(), column->integers().end());
  return numbers;
}

std::vector<std::string> Record::Texts(std::string_view name) const {
  const Column* column = Find(name);
  if (column == nullptr) return {};
  return {column->texts().begin(), column->texts().end()};
}

std::vector<std::vector<double>> Record::Lists(std::string_view name) const {
  const std::vector<double> values = Numbers(name);
  std::vector<std::vector<double>> lists;
  auto next = values.begin();
  for (const int64_t count : (*this)[name].Integers("count")) {
    const auto end = next + std::clamp<int64_t>(count, 0, values.end() - next);
    lists.emplace_back(std::exchange(next, end), end);
  }
  lists.resize(std::max(lists.size(), rows()));
  return lists;
}

}  // namespace rollway::format2
