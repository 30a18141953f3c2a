#include <algorithm>
#include <filesystem>
#include <map>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "forecast_adapters/count_file.h"
#include "forecast_adapters/external_source.h"

namespace rollway {
namespace {

namespace fs = std::filesystem;

// Rows that ended this long ago will not be asked for again.
constexpr Seconds kKeptTime = 2 * kHour;

// Editors and spreadsheets keep their own files beside the ones that they have open.
bool IsForecastFile(const fs::path& path) {
  const std::string name = Lower(path.filename().string());
  return name.ends_with(".csv") && !name.starts_with('.') && !name.starts_with('~');
}

class FolderSource final : public ExternalSource {
 public:
  explicit FolderSource(const ForecastInputs& inputs)
      : folder_(inputs.settings.folder),
        calendar_(inputs.calendar),
        zones_(inputs.zones),
        step_(inputs.step) {}

  ExternalForecast Fetch(Period period, Seconds now,
                         const std::function<RecentCounts()>& /*counts*/) override {
    absl::Status fault = Scan();
    std::vector<std::pair<const File*, const CountFile::Line*>> found;
    for (auto& [path, file] : files_) {
      fault.Update(file.fault);
      const auto old = [&](const CountFile::Line& line) { return line.row.end < now - kKeptTime; };
      if (std::erase_if(file.lines, old) > 0) file.lines.shrink_to_fit();
      for (const CountFile::Line& line : file.lines) {
        if (line.issued > now || period.Within({line.row.start, line.row.end}).empty()) continue;
        found.emplace_back(&file, &line);
      }
    }
    std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) {
      return std::pair(a.first->written, a.second->issued) <
             std::pair(b.first->written, b.second->issued);
    });

    ExternalForecast forecast{.reports = {{}}};
    bool looks_ahead = period.end <= now;
    for (const auto& [file, line] : found) {
      forecast.reports[0].counts.push_back(line->row);
      looks_ahead |= line->row.end > now;
    }
    if (!fault.ok()) forecast.alarms.push_back({"forecast_file_bad", std::string(fault.message())});
    if (!looks_ahead) {
      forecast.alarms.push_back(
          {"forecast_fallback",
           absl::StrCat(folder_.string(), " has no forecast for the time ahead; using adaptive")});
    }
    return forecast;
  }

 private:
  struct File {
    fs::file_time_type written;
    uintmax_t size = 0;
    absl::Status fault;
    std::vector<CountFile::Line> lines;  // From its last good version.
  };

  absl::Status Read(const fs::path& path, File& file) const {
    ASSIGN_OR_RETURN(const CountFile table, CountFile::Read(path));
    ASSIGN_OR_RETURN(file.lines, table.Lines(calendar_, zones_, step_));
    return absl::OkStatus();
  }

  // Reads the files that are new or changed, and forgets those that are gone.
  absl::Status Scan() {
    std::error_code error;
    std::vector<fs::path> paths;
    for (fs::directory_iterator entry(folder_, error); !error && entry != fs::directory_iterator();
         entry.increment(error)) {
      if (IsForecastFile(entry->path())) paths.push_back(entry->path());
    }
    if (error) return InputError(folder_.string(), 0, error.message());

    std::map<fs::path, File> files;
    for (const fs::path& path : paths) {
      const fs::file_time_type written = fs::last_write_time(path, error);
      const uintmax_t size = fs::file_size(path, error);
      if (error) continue;  // It is gone again, or is no plain file.
      File& file = files[path] = std::move(files_[path]);
      if (file.fault.ok() && file.written == written && file.size == size) continue;
      file.written = written;
      file.size = size;
      file.fault = Read(path, file);
    }
    files_ = std::move(files);
    return absl::OkStatus();
  }

  fs::path folder_;
  Calendar calendar_;
  ZoneNames zones_;
  Seconds step_;
  std::map<fs::path, File> files_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<ExternalSource>> MakeFolderSource(const ForecastInputs& inputs) {
  const std::string& folder = inputs.settings.folder;
  if (folder.empty()) {
    return absl::InvalidArgumentError(
        "the file adapter needs a folder: set forecast.folder, or --folder in a back-test");
  }
  if (std::error_code error; !fs::is_directory(folder, error)) {
    return InputError(folder, 0, "the folder for forecasts does not exist");
  }
  return std::make_unique<FolderSource>(inputs);
}

}  // namespace rollway
