#include "core/formats/tntp_file.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway {
namespace {

bool IsSeparator(char c) { return c == ' ' || c == '\t' || c == ';' || c == ':'; }

bool IsOriginLine(std::string_view line) {
  return Lower(line.substr(0, 6)) == "origin" && line.size() > 6 && IsSeparator(line[6]) &&
         line.find_first_of("0123456789") == line.find_first_not_of(" \t:", 6);
}

// A decimal comma is taken unless it could mark thousands.
std::optional<double> ParseCell(std::string_view cell) {
  if (const std::optional<double> plain = ParseNumber(cell)) return plain;
  const std::optional<double> with_point = ParseLocalNumber(cell, '.');
  const std::optional<double> with_comma = ParseLocalNumber(cell, ',');
  if (with_point && with_comma && with_point != with_comma) return std::nullopt;
  return with_point ? with_point : with_comma;
}

// A row whose first cell is mistyped is not taken for a title.
bool IsDataLine(std::string_view line) {
  if (line.find_first_of("0123456789") == 0 || IsOriginLine(line)) return true;
  const std::vector<std::string_view> cells = Split(line, " \t;");
  return cells.size() > 2 && line.find_first_of("~#<") != 0 &&
         std::all_of(cells.begin() + 1, cells.end(),
                     [](auto cell) { return ParseCell(cell).has_value(); });
}

}  // namespace

TntpFile::TntpFile(std::string file, std::string_view text) : file_(std::move(file)), rest_(text) {
  for (std::string_view after = rest_; !rest_.empty(); rest_ = after, ++line_) {
    const std::string_view line = Trim(TakeLine(after));
    if (IsDataLine(line)) break;
    const size_t close = line.starts_with('<') ? line.find('>') : line.npos;
    if (close != line.npos) {
      const std::string_view value = line.substr(close + 1);
      metadata_[Lower(Trim(line.substr(1, close - 1)))] = {line_ + 1,
                                                           Trim(value.substr(0, value.find('~')))};
    }
    std::string lower = Lower(line);
    if (lower.find("capacity") != lower.npos) headers_.push_back(std::move(lower));
  }
}

bool TntpFile::Next() {
  cells_.clear();
  while (cells_.empty() && !rest_.empty()) {
    ++line_;
    row_ = TakeLine(rest_);
    row_ = Trim(row_.substr(0, std::min(row_.find('~'), row_.find('#'))));
    for (const char* at = row_.begin(); at != row_.end();) {
      const char* const start = std::find_if_not(at, row_.end(), IsSeparator);
      at = std::find_if(start, row_.end(), IsSeparator);
      if (at != start) cells_.push_back(Trim({start, at}));
    }
  }
  return !cells_.empty();
}

absl::StatusOr<double> TntpFile::Number(size_t cell, std::string_view name) const {
  if (cell >= cells_.size()) return Error("the row ends before its " + std::string(name));
  if (const std::optional<double> number = ParseCell(cells_[cell])) return *number;
  return Error(std::string(name) + " " + Quoted(cells_[cell]) + " is not a plain number");
}

absl::StatusOr<double> TntpFile::Amount(size_t cell, std::string_view name) const {
  ASSIGN_OR_RETURN(const double number, Number(cell, name));
  if (number < 0) return Error(std::string(name) + " " + Quoted(cells_[cell]) + " is negative");
  return number;
}

absl::StatusOr<uint64_t> TntpFile::NodeNumber(size_t cell) const {
  constexpr double kLargestExact = 9e15;
  ASSIGN_OR_RETURN(const double number, Amount(cell, "node"));
  if (number != std::floor(number) || number > kLargestExact) {
    return Error("node " + Quoted(cells_[cell]) + " is not a whole number of up to 15 digits");
  }
  return static_cast<uint64_t>(number);
}

absl::Status TntpFile::Error(std::string_view cause) const {
  return InputError(file_, line_, cause);
}

absl::StatusOr<std::optional<double>> TntpFile::Metadata(const std::string& name) const {
  const auto found = metadata_.find(name);
  if (found == metadata_.end()) return std::nullopt;
  const auto [line, value] = found->second;
  const std::optional<double> number =
      ParseLocalNumber(Trim(value.substr(0, value.find(';'))), '.');
  if (number >= 0.0) return number;
  return InputError(file_, line, "the " + name + " " + Quoted(value) + " is not a number");
}

bool IsTntpTrips(std::string_view text) {
  for (int lines = 0; lines < 50 && !text.empty(); ++lines) {
    const std::string_view line = Trim(TakeLine(text));
    if (Lower(line).starts_with("<number of") || IsOriginLine(line)) return true;
  }
  return false;
}

absl::StatusOr<std::vector<NamedPoint>> ParseTntpNodes(const std::string& file,
                                                       std::string_view text) {
  std::vector<NamedPoint> points;
  for (TntpFile nodes(file, text); nodes.Next();) {
    ASSIGN_OR_RETURN(const uint64_t number, nodes.NodeNumber(0));
    NamedPoint& point = points.emplace_back(NamedPoint{std::to_string(number)});
    ASSIGN_OR_RETURN(point.position.x, nodes.Number(1, "x"));
    ASSIGN_OR_RETURN(point.position.y, nodes.Number(2, "y"));
  }
  return points;
}

}  // namespace rollway
