#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/table.h"
#include "core/formats/trip_columns.h"
#include "rollway/v1/ingest.pb.h"
#include "server/cli/client.h"
#include "server/cli/commands.h"
#include "server/cli/row_faults.h"

namespace rollway {
namespace {

struct CountsOptions {
  ClientOptions client;
  std::string path;
  std::string interval;
  bool complete = false;
};

// Turns the rows of a file of counts into messages.
class CountReader {
 public:
  static absl::StatusOr<Table> ReadTable(const std::string& path) {
    const TripColumnNames names = TripColumnNames::OfCounts();
    return Table::Read(path == "-" ? "/dev/stdin" : path,
                       {names.origin, names.destination, names.vehicles});
  }

  // `interval` is the length of a period that has no end of its own.
  CountReader(const Table& table, const Calendar& calendar, std::optional<Seconds> interval,
              const TripColumnNames& names = TripColumnNames::OfCounts())
      : calendar_(calendar),
        interval_(interval),
        origin_(table.Find(names.origin)),
        destination_(table.Find(names.destination)),
        vehicles_(table.Find(names.vehicles)),
        class_(table.Find(names.user_class)),
        start_{table.Find(names.start), table.Find({"start_s"})},
        end_{table.Find(names.end), table.Find({"end_s"})} {
    if (start_.given()) return;
    start_ = {.seconds = table.Find(names.sumo_begin)};
    end_ = {.seconds = table.Find(names.sumo_end)};
  }

  // What the header lacks, if anything.
  std::string Lack() const {
    if (!start_.given()) return "there is no start, time or start_s column";
    if (!end_.given() && !interval_) return "there is no end or end_s column; give --interval";
    return "";
  }

  absl::StatusOr<v1::OdCount> Read(const Row& row) const {
    v1::OdCount count;
    count.set_origin(std::string(row.Id(origin_)));
    count.set_destination(std::string(row.Id(destination_)));
    ASSIGN_OR_RETURN(const double vehicles, row.Amount(vehicles_));
    count.set_vehicles(vehicles);
    if (!row.Blank(class_)) {
      const std::optional<UserClass> user_class = ParseUserClass(row.Text(class_));
      if (!user_class) return row.Error(class_, "is not so, ue, br or ps");
      count.set_user_class(wire::ToMessage(user_class));
    }
    ASSIGN_OR_RETURN(const absl::Time start, Read(row, start_));
    absl::Time end = start + absl::Seconds(interval_.value_or(0));
    if (!interval_ || !row.Blank(end_.date) || !row.Blank(end_.seconds)) {
      ASSIGN_OR_RETURN(end, Read(row, end_));
    }
    *count.mutable_start() = wire::ToTimestamp(start);
    *count.mutable_end() = wire::ToTimestamp(end);
    return count;
  }

 private:
  // A date and time, or seconds from the scenario's start.
  struct Moment {
    Column date;
    Column seconds;
    bool given() const { return date || seconds; }
  };

  absl::StatusOr<absl::Time> Read(const Row& row, const Moment& moment) const {
    if (!moment.date) {
      ASSIGN_OR_RETURN(const Seconds seconds, row.Number(moment.seconds));
      return calendar_.ToTime(seconds);
    }
    ASSIGN_OR_RETURN(const DateTime written, row.Time(moment.date));
    const absl::StatusOr<absl::Time> time = written.In(calendar_.zone);
    return time.ok() ? time : row.Error(std::string(time.status().message()));
  }

  Calendar calendar_;
  std::optional<Seconds> interval_;
  Column origin_;
  Column destination_;
  Column vehicles_;
  Column class_;
  Moment start_;
  Moment end_;
};

// Streams a table to the daemon. In the outcome, an index is a row of the table.
absl::StatusOr<v1::ReportCountsResponse> SendOnce(const Client& client, const Table& table,
                                                  const CountReader& reader, bool complete) {
  v1::ReportCountsResponse outcome;
  const auto reject = [&](size_t row, const absl::Status& fault) {
    v1::Rejection& rejection = *outcome.add_rejected();
    rejection.set_index(row);
    rejection.set_reason(std::string(fault.message()));
  };
  const auto stream = client.connection().Open(*v1::StreamCountsRequest::descriptor());
  for (size_t next = 0; next < table.size();) {
    v1::StreamCountsRequest request;
    request.set_complete(complete);
    std::vector<size_t> rows;
    for (; next < table.size() && rows.size() < kBatchRows; ++next) {
      if (absl::StatusOr<v1::OdCount> count = reader.Read(table[next]); count.ok()) {
        *request.add_counts() = *std::move(count);
        rows.push_back(next);
      } else {
        reject(next, count.status());
      }
    }
    v1::StreamCountsResponse response;
    if (!stream->Write(request) || !stream->Read(response)) break;
    outcome.set_accepted(outcome.accepted() + response.accepted());
    for (const v1::Rejection& rejection : response.rejected()) {
      const size_t row = rows.at(rejection.index());
      reject(row, table[row].Error(rejection.reason()));
    }
  }
  RETURN_IF_ERROR(stream->Finish());
  std::ranges::sort(*outcome.mutable_rejected(), {}, &v1::Rejection::index);
  return outcome;
}

// Starts again at the next node when one fails, since sending a count twice is harmless.
absl::StatusOr<v1::ReportCountsResponse> Send(const Client& client, const Table& table,
                                              const CountReader& reader, bool complete) {
  for (size_t tries = 1;; ++tries) {
    auto outcome = SendOnce(client, table, reader, complete);
    if (!absl::IsUnavailable(outcome.status()) || tries == client.connection().nodes())
      return outcome;
  }
}

absl::StatusOr<std::optional<Seconds>> ParseInterval(const std::string& text) {
  if (text.empty()) return std::nullopt;
  const absl::StatusOr<Seconds> interval = ParseDuration(text);
  if (interval.ok() && *interval > 0) return *interval;
  return absl::InvalidArgumentError("--interval " + Quoted(text) + " is not a span, as in 5m");
}

absl::Status SendCounts(const CountsOptions& options) {
  ASSIGN_OR_RETURN(const std::optional<Seconds> interval, ParseInterval(options.interval));
  ASSIGN_OR_RETURN(const Table table, CountReader::ReadTable(options.path));
  ASSIGN_OR_RETURN(const Client client, Client::Connect(options.client));
  const CountReader reader(table, client.calendar(), interval);
  if (!reader.Lack().empty()) return InputError(table.file(), 0, reader.Lack());

  ASSIGN_OR_RETURN(auto outcome, Send(client, table, reader, /*complete=*/false));
  // Only now is it known that no refused row would turn into a zero. Sending again is harmless.
  if (options.complete && outcome.rejected().empty()) {
    ASSIGN_OR_RETURN(outcome, Send(client, table, reader, /*complete=*/true));
  }
  RETURN_IF_ERROR(client.Print(outcome, absl::StrFormat("The daemon took %d of %d counts.\n",
                                                        outcome.accepted(), table.size())));
  if (outcome.rejected().empty()) return absl::OkStatus();
  RowFaults faults;
  for (const v1::Rejection& rejection : outcome.rejected()) faults.Add(rejection.reason());
  faults.SumUp();
  return absl::InvalidArgumentError(
      absl::StrFormat("%d of the counts could not be taken%s%s", outcome.rejected_size(),
                      options.complete ? ", so no period was marked complete" : "",
                      faults.all_shown() ? "" : "; --json lists them all"));
}

}  // namespace

Command CountsCommand() {
  const auto options = std::make_shared<CountsOptions>();
  return {.name = "counts",
          .help = "Stream a CSV file of counts to a daemon",
          .options = options->client.With(
              {{.name = "COUNTS",
                .help = "A file of origin,destination,start,end,vehicles[,class]; - is standard "
                        "input",
                .variable = &options->path,
                .required = true,
                .value_name = "FILE"},
               {.name = "--interval",
                .help = "The length of periods for which the file gives no end, as in 5m",
                .variable = &options->interval,
                .value_name = "SPAN"},
               {.name = "--complete",
                .help = "Pairs that the file leaves out had no departures in its periods",
                .variable = &options->complete}}),
          .run = [options] { return SendCounts(*options); }};
}

}  // namespace rollway
