// Every reader of files. A scenario brings in those of networks and demand, so a new format of
// either needs only a seed.
#include <algorithm>
#include <array>
#include <filesystem>
#include <map>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "core/base/status.h"
#include "core/formats/scenario.h"
#include "core/formats/scenario_summary.h"
#include "core/readings/read_history.h"
#include "forecast_adapters/count_file.h"
#include "forecast_adapters/count_series.h"
#include "server/access/token_file.h"
#include "tests/fuzz/hdf5_file.h"
#include "tests/fuzz/target.h"
#include "tests/support/scratch_folder.h"

namespace rollway::fuzz {
namespace {

bool IsPlainName(const std::string& name) {
  return !name.empty() && name.size() < 100 && name[0] != '.' &&
         std::ranges::all_of(
             name, [](char c) { return absl::ascii_isalnum(c) || c == '.' || c == '_'; });
}

// Several kinds of file name others, and none may lead the fuzzer out of its folder.
bool StaysInside(std::string_view bytes) {
  std::string text(bytes);
  std::erase(text, '\0');  // What UTF-16 adds to ASCII.
  for (size_t at = text.find('/'); at != std::string::npos; at = text.find('/', at + 1)) {
    const bool within_word = at > 0 && (absl::ascii_isalnum(text[at - 1]) || text[at - 1] == '<');
    if (!within_word && text[at + 1] != '>') return false;
  }
  return std::ranges::none_of(std::array{"..", "\\", "~/", "&#"},
                              [&](const char* sign) { return absl::StrContains(text, sign); });
}

absl::Status CheckScenario(const std::filesystem::path& path) {
  constexpr double kMaxTrips = 1'000;  // A survey makes every vehicle.
  ASSIGN_OR_RETURN(const Scenario scenario, ReadScenario(path));
  double trips = 0;
  for (const DemandRow& row : scenario.demand) trips += row.vehicles;
  Require(trips >= 0, "the demand is negative or not a number");
  if (trips > kMaxTrips) return absl::OkStatus();
  SummarizeScenario(scenario).AsJson();
  const std::filesystem::path readings = path.parent_path() / "readings.csv";
  if (!std::filesystem::exists(readings)) return absl::OkStatus();
  return ReadHistory(scenario, {&readings, 1}, {}).status();
}

absl::Status CheckCounts(const std::filesystem::path& path) {
  ASSIGN_OR_RETURN(const CountFile file, CountFile::Read(path));
  RETURN_IF_ERROR(ReadPastCounts(path, {}, file.Zones(), 30 * kMinute).status());
  return CountSeries::Read(path, 30 * kMinute, {}).status();
}

absl::Status ReadByName(const Part& file, const std::filesystem::path& path) {
  if (file.name == "scenario.toml") return CheckScenario(path);
  if (file.name == "counts.csv") return CheckCounts(path);
  if (file.name == "tokens") return ReadTokens(path).status();
  return absl::OkStatus();
}

}  // namespace

absl::Status FuzzFiles(const Parts& files) {
  const testing::ScratchFolder folder;
  std::map<std::string, const Part*> written;
  for (const Part& file : files) {
    if (!StaysInside(file.bytes)) return absl::InvalidArgumentError("leads outside");
    if (!IsPlainName(file.name) || !written.emplace(file.name, &file).second) continue;
    if (file.name.ends_with(".omx")) {
      WriteHdf5(folder.path() / file.name, file.bytes);
    } else {
      folder.Write(file.name, file.bytes);
    }
  }
  absl::Status first;
  for (const auto& [name, file] : written) {
    const absl::Status status = ReadByName(*file, folder.path() / name);
    Require(status.ok() || absl::IsInvalidArgument(status),
            "bad input must be InvalidArgument, not " + status.ToString());
    first.Update(status);
  }
  return first;
}

}  // namespace rollway::fuzz
