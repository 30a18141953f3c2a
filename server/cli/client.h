#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/calendar.h"
#include "rollway/v1/operations.pb.h"
#include "server/cli/command.h"
#include "server/client/connection.h"
#include "server/daemon/address.h"
#include "server/wire/values.h"

namespace rollway {

// What every command that talks to a daemon takes.
struct ClientOptions {
  std::string server;
  std::string token_file;
  ClientAccess access;
  bool json = false;

  // `others`, and then these, bound to this object.
  std::vector<Option> With(std::vector<Option> others);
};

// Prints `text`, or else the message as JSON.
absl::Status PrintResponse(const google::protobuf::Message& message, const std::string& text,
                           bool as_json);

// A connection to a daemon, which reads and shows times by that daemon's clock and time zone.
class Client {
 public:
  static absl::StatusOr<Client> Connect(const ClientOptions& options);

  Connection& connection() const { return *connection_; }
  const v1::GetStatusResponse& status() const { return status_; }  // As it was on connecting.
  const Calendar& calendar() const { return calendar_; }

  // The value of `flag`: a span from now ("10m"), a time today ("07:30"), or a date and time.
  absl::StatusOr<wire::Timestamp> ParseMoment(const std::string& flag,
                                              const std::string& text) const;
  // In local time, with the date unless it is today.
  std::string Local(const wire::Timestamp& time) const;

  // Its id, effect, links, times and description, on one line.
  std::string Describe(const v1::Incident& incident) const;
  // A table of incidents, or a line that says that there are none.
  std::string Describe(const v1::ListIncidentsResponse& list) const;

  // Prints `text`, or with --json the message.
  absl::Status Print(const google::protobuf::Message& message, const std::string& text) const {
    return PrintResponse(message, text, json_);
  }

 private:
  Client() = default;

  std::unique_ptr<Connection> connection_;
  v1::GetStatusResponse status_;
  Calendar calendar_;
  bool json_ = false;
};

// A feed's or a file's text, with a space for each character that could steer a terminal.
std::string Printable(std::string_view text);

// To the second, as in "12m30s".
std::string Rounded(const wire::Duration& span);

}  // namespace rollway
