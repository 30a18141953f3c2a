#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/readings/readings_file.h"
#include "rollway/v1/ingest.pb.h"
#include "server/cli/client.h"
#include "server/cli/commands.h"
#include "server/cli/row_faults.h"

namespace rollway {
namespace {

// A clock cannot go back, so one row with a wrong date must not carry it far past all the others.
constexpr absl::Duration kLongestClockStep = absl::Hours(7 * 24);
// A daemon's rate for a caller recovers within seconds.
constexpr absl::Duration kBusyPause = absl::Milliseconds(250);
constexpr int kBusyTries = 120;

struct SendReadingsOptions {
  ClientOptions client;
  std::string path;
  bool withheld = false;
  bool advance_clock = false;
};

void WriteReading(const ReadingRow& row, v1::DetectorReading& reading) {
  reading.set_link_id(std::string(row.link_id));
  reading.set_detector_id(std::string(row.detector_id));
  if (row.lane) reading.set_lane(*row.lane);
  reading.set_setback_m(row.setback.value_or(0));
  *reading.mutable_start() = wire::ToTimestamp(row.start);
  *reading.mutable_end() = wire::ToTimestamp(row.end);
  if (row.vehicles) reading.set_vehicles(*row.vehicles);
  if (row.heavy_vehicles) reading.set_heavy_vehicles(*row.heavy_vehicles);
  if (row.speed) reading.set_speed_kph(*row.speed * wire::kKphInMps);
  // The daemon uses no such speed either, and tells if the whole feed has them.
  if (!row.speed && row.zero_speed && row.vehicles > 0.0) reading.set_speed_kph(0);
  if (row.occupancy) reading.set_occupancy(*row.occupancy);
}

void WriteProbe(const ReadingRow& row, v1::ProbeTime& probe) {
  probe.set_link_id(std::string(row.link_id));
  probe.set_detector_id(std::string(row.detector_id));
  *probe.mutable_time() = wire::ToTimestamp(row.end);
  *probe.mutable_travel_time() = wire::ToDuration(*row.travel_time);
  probe.set_vehicles(row.TimedVehicles());
}

// Sends rows to a daemon in batches, and tells which were not taken.
class ReadingSender {
 public:
  // The arguments must outlive it.
  ReadingSender(const Client& client, const SendReadingsOptions& options)
      : client_(client),
        options_(options),
        file_(ReadingsFileName(options.path)),
        now_(wire::FromTimestamp(client.status().now())) {}

  // With --advance-clock every row waits for Flush, so that a file may be in any order.
  absl::Status Add(const ReadingRow& row) {
    const Origin origin{rows_++, row.line};
    const bool probe = row.travel_time && !options_.withheld;
    const bool reading = row.vehicles || row.speed || !row.travel_time;
    if (!probe && !reading) {
      Reject(origin, "travel_time_s cannot be withheld, since only counts score predictions");
      return absl::OkStatus();
    }
    std::vector<Batch>& batches = waiting_[options_.advance_clock ? row.end : absl::InfinitePast()];
    if (batches.empty() || batches.back().rows == kBatchRows) batches.emplace_back();
    Batch& batch = batches.back();
    scratch_.Clear();
    if (reading) {
      WriteReading(row, *scratch_.add_readings());
      scratch_.mutable_readings(0)->set_withheld(options_.withheld);
      batch.readings.push_back(origin);
    }
    if (probe) {
      WriteProbe(row, *scratch_.add_probes());
      batch.probes.push_back(origin);
    }
    scratch_.AppendToString(&batch.request);
    return ++batch.rows == kBatchRows && !options_.advance_clock ? Flush() : absl::OkStatus();
  }

  void AddBad(const absl::Status& fault) { Note(rows_++, std::string(fault.message())); }

  absl::Status Flush() {
    for (const auto& [end, batches] : std::exchange(waiting_, {})) {
      const bool reachable = end - now_ <= kLongestClockStep;
      if (reachable && end > now_) RETURN_IF_ERROR(AdvanceTo(end));
      for (const Batch& batch : batches) RETURN_IF_ERROR(Send(batch, reachable));
    }
    return absl::OkStatus();
  }

  size_t rows() const { return rows_; }

  // Prints the outcome. In that of --json, an index is a row of the table.
  absl::Status Finish() {
    faults_.SumUp();
    std::string text =
        absl::StrFormat("The daemon took %d of %d readings.\n", outcome_.accepted(), rows_);
    if (outcome_.late() > 0) {
      absl::StrAppendFormat(&text,
                            "Readings and travel times that were too old to correct the twin, and "
                            "are only archived: %d.\n",
                            outcome_.late());
    }
    RETURN_IF_ERROR(client_.Print(outcome_, text));
    if (faults_.count() == 0) return absl::OkStatus();
    return absl::InvalidArgumentError(
        absl::StrFormat("%d of the readings could not be taken", faults_.count()));
  }

 private:
  struct Origin {
    size_t row = 0;
    size_t line = 0;
    auto operator<=>(const Origin&) const = default;
  };

  struct Batch {
    std::string request;  // Serialized, which takes far less memory.
    std::vector<Origin> readings;
    std::vector<Origin> probes;
    size_t rows = 0;
  };

  absl::Status AdvanceTo(absl::Time time) {
    v1::AdvanceClockRequest request;
    *request.mutable_by() = wire::ToDuration(absl::ToDoubleSeconds(time - now_));
    v1::AdvanceClockResponse response;
    // It answers only after every solve on the way.
    RETURN_IF_ERROR(client_.connection().Call(request, response, absl::InfiniteDuration()));
    now_ = wire::FromTimestamp(response.now());
    return absl::OkStatus();
  }

  // The daemon rejects the rows that the clock has not reached, as lying in the future.
  absl::Status Send(const Batch& batch, bool reached) {
    v1::ReportDetectorsRequest request;
    if (!request.ParseFromString(batch.request)) return InputError(file_, 0, "an id is not UTF-8");
    v1::ReportDetectorsResponse response;
    absl::Status status = client_.connection().Call(request, response);
    for (int tries = 1; absl::IsResourceExhausted(status) && tries < kBusyTries; ++tries) {
      absl::SleepFor(kBusyPause);
      status = client_.connection().Call(request, response);
    }
    RETURN_IF_ERROR(status);
    std::map<Origin, std::string> rejected;  // A row's reading and its probe time may both be.
    for (const v1::Rejection& rejection : response.rejected()) {
      const size_t index = rejection.index();
      if (index < batch.readings.size()) {
        rejected.emplace(batch.readings[index], rejection.reason());
      } else {
        rejected.emplace(batch.probes.at(index - batch.readings.size()),
                         "its travel time was refused: " + rejection.reason());
      }
    }
    outcome_.set_late(outcome_.late() + response.late());
    outcome_.set_accepted(outcome_.accepted() + batch.rows - rejected.size());
    for (const auto& [origin, reason] : rejected) {
      Reject(origin, reached ? reason
                             : reason +
                                   "; --advance-clock moves at most 7 days at once, so serve with "
                                   "--set start=DATE");
    }
    return absl::OkStatus();
  }

  void Reject(Origin origin, const std::string& cause) {
    Note(origin.row, std::string(InputError(file_, origin.line, cause).message()));
  }

  void Note(size_t row, std::string message) {
    if (!faults_.Add(message)) return;
    v1::Rejection& rejection = *outcome_.add_rejected();
    rejection.set_index(row);
    rejection.set_reason(std::move(message));
  }

  const Client& client_;
  const SendReadingsOptions& options_;
  const std::string file_;
  absl::Time now_;                                    // On the daemon's clock.
  std::map<absl::Time, std::vector<Batch>> waiting_;  // By the time that the clock must reach.
  v1::ReportDetectorsRequest scratch_;
  size_t rows_ = 0;
  RowFaults faults_;
  v1::ReportDetectorsResponse outcome_;
};

absl::Status SendReadings(const SendReadingsOptions& options) {
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  if (options.advance_clock && client.status().clock_rate() != 0) {
    return absl::InvalidArgumentError(
        "--advance-clock needs a daemon that serves with --clock manual");
  }
  ReadingSender sender(client, options);
  const ReadingHandlers handlers{.row = [&](const ReadingRow& row) { return sender.Add(row); },
                                 .bad_row =
                                     [&](const absl::Status& fault) {
                                       sender.AddBad(fault);
                                       return absl::OkStatus();
                                     },
                                 .caught_up = [&] { return sender.Flush(); }};
  // The rows before the damage in a file go through too.
  absl::Status status = ReadReadings(options.path, client.calendar().zone, handlers);
  status.Update(sender.Flush());
  if (status.ok() || sender.rows() > 0) status.Update(sender.Finish());
  return status;
}

}  // namespace

Command ReadingsCommand() {
  const auto options = std::make_shared<SendReadingsOptions>();
  return {
      .name = "readings",
      .help = "Stream a table of detectors' readings to a daemon",
      .options = options->client.With(
          {{.name = "READINGS",
            .help = "A file of link_id or detector_id, start, end, and vehicles, speed_kph or "
                    "the like; - is standard input",
            .variable = &options->path,
            .required = true,
            .value_name = "FILE"},
           {.name = "--withheld",
            .help = "Only score predictions with the readings, and leave out their travel times",
            .variable = &options->withheld},
           {.name = "--advance-clock",
            .help = "Move a manual clock to each period's end, and then send that period",
            .variable = &options->advance_clock}}),
      .run = [options] { return SendReadings(*options); }};
}

}  // namespace rollway
