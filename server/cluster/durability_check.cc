#include "server/cluster/durability_check.h"

#include <algorithm>
#include <array>
#include <memory>
#include <nlohmann/json.hpp>
#include <set>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"

namespace rollway::cluster {
namespace {

using nlohmann::json;

constexpr Seconds kReplyWait = 1;
// Early releases of 2.10 take sync_interval, but do not apply it to the Raft log, on which an
// acknowledgement rests (nats-server's pull request 6041). This one's source was checked.
constexpr std::array kMinServerVersion = {2, 10, 27};

// Passes on the replies to an empty request, until `take` returns false or no more come.
absl::Status Ask(const Nats& nats, const std::string& subject,
                 absl::FunctionRef<bool(const json&)> take) {
  const std::string inbox = nats.NewInbox();
  ASSIGN_OR_RETURN(const std::unique_ptr<Subscription> replies, nats.Listen(inbox));
  RETURN_IF_ERROR(nats.Send(subject, "", inbox));
  while (const std::optional<Message> reply = replies->Next(kReplyWait)) {
    const json parsed = json::parse(reply->data, nullptr, /*allow_exceptions=*/false);
    if (!parsed.is_object() || !take(parsed)) break;
  }
  return absl::OkStatus();
}

absl::Status CheckConfig(const json& config, const std::string& stream, int replicas) {
  // Under any other value NATS drops, rewrites or refuses messages, or lets them be purged.
  const json needed = {{"storage", "file"},
                       {"retention", "limits"},
                       {"discard", "new"},
                       {"max_age", 0},
                       {"max_msgs_per_subject", -1},
                       {"max_msg_size", -1},
                       {"no_ack", false},
                       {"sealed", false},
                       {"deny_delete", false},
                       {"deny_purge", true},
                       {"allow_rollup_hdrs", false},
                       {"persist_mode", "default"},
                       {"mirror", nullptr},
                       {"sources", nullptr},
                       {"subject_transform", nullptr}};
  for (const auto& setting : needed.items()) {
    const auto found = config.find(setting.key());
    if (found == config.end() || *found == setting.value()) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "the NATS stream ", stream, " could lose data: its ", setting.key(), " is ", found->dump(),
        " and must be ", setting.value().dump(), ". Edit the stream, or move the state"));
  }
  const int held = config.value("num_replicas", 1);
  if (held >= replicas) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat("the NATS stream ", stream, " has num_replicas ",
                                                 held, ", and --cluster-replicas is ", replicas,
                                                 ". Edit the stream, or the flag"));
}

// `report` is a server's answer to a request for its JetStream settings (JSZ).
absl::Status CheckServer(const std::string& name, const json& report) {
  const std::string version = report.value("/server/ver"_json_pointer, "");
  std::vector<int> numbers;
  for (const absl::string_view part : absl::StrSplit(version, absl::ByAnyChar(".-"))) {
    if (int number = 0; absl::SimpleAtoi(part, &number)) numbers.push_back(number);
  }
  const bool syncs = report.value("/data/config/sync_always"_json_pointer, false);
  if (syncs && !std::ranges::lexicographical_compare(numbers, kMinServerVersion))
    return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "the NATS server ", name, " (", version, ") acknowledges what is not yet on its disk. Run ",
      absl::StrJoin(kMinServerVersion, "."),
      " or later with `jetstream { sync_interval: always }`"));
}

// A server's settings are shown only to the system account.
absl::Status CheckServers(ClusterOptions options, std::set<std::string> unanswered) {
  if (options.system_credentials_file.empty()) {
    return absl::InvalidArgumentError(
        "--cluster-system-credentials is needed, to check that the NATS servers put each write on "
        "disk before they acknowledge it; see \"Setting up\" in the manual's page on clusters");
  }
  options.credentials_file = options.system_credentials_file;
  options.patience = 0;
  ASSIGN_OR_RETURN(const std::unique_ptr<Nats> system,
                   Prefixed("--cluster-system-credentials: ", Nats::Connect(options)));
  const size_t servers = unanswered.size();
  absl::Status result;
  RETURN_IF_ERROR(Ask(*system, "$SYS.REQ.SERVER.PING.JSZ", [&](const json& report) {
    const std::string name = report.value("/server/name"_json_pointer, "");
    if (unanswered.erase(name) > 0) result = CheckServer(name, report);
    return result.ok() && !unanswered.empty();
  }));
  // A daemon must be able to start while a minority is down.
  if (!result.ok() || 2 * unanswered.size() < servers) return result;
  return absl::UnavailableError(
      absl::StrCat("no settings came from ", absl::StrJoin(unanswered, ", "),
                   "; is --cluster-system-credentials a user of the system account?"));
}

}  // namespace

absl::Status CheckDurability(const Nats& nats, const ClusterOptions& options,
                             const std::string& stream) {
  json info = json::object();
  RETURN_IF_ERROR(Ask(nats, "$JS.API.STREAM.INFO." + stream, [&](const json& reply) {
    info = reply;
    return false;
  }));
  if (!info.contains("config")) return absl::UnavailableError("JetStream does not answer");
  RETURN_IF_ERROR(CheckConfig(info["config"], stream, options.replicas));
  if (options.unsynced) return absl::OkStatus();
  std::set<std::string> servers = {info.value("/cluster/leader"_json_pointer, "")};
  for (const json& replica : info["cluster"]["replicas"]) servers.insert(replica.value("name", ""));
  return CheckServers(options, std::move(servers));
}

}  // namespace rollway::cluster
