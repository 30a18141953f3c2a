#include "server/cluster/nats_work_queues.h"

#include <atomic>
#include <chrono>
#include <future>
#include <list>
#include <thread>
#include <utility>

#include "core/base/status.h"
#include "server/cluster/log_rules.h"

namespace rollway::cluster {
namespace {

constexpr Seconds kWorkPollInterval = 0.05;
constexpr size_t kAnswerPieceBytes = 512'000;

class QueueWorker final : public WorkQueues::Worker {
 public:
  QueueWorker(const Nats& nats, std::string subject, size_t at_once, Seconds heartbeat,
              std::function<bool()> idle, WorkQueues::Work work)
      : nats_(nats),
        subject_(std::move(subject)),
        at_once_(at_once),
        heartbeat_(heartbeat),
        idle_(std::move(idle)),
        work_(std::move(work)),
        thread_([this](const std::stop_token& stop) { Run(stop); }) {}

 private:
  void Run(const std::stop_token& stop) {
    std::list<std::future<void>> running;
    std::unique_ptr<Subscription> queue;
    while (!stop.stop_requested()) {
      std::optional<Message> request = queue ? queue->Next(kWorkPollInterval) : std::nullopt;
      running.remove_if([](const std::future<void>& done) {
        return done.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
      });
      const bool open = running.size() < at_once_ && idle_();
      if (request && open) {
        running.push_back(std::async(std::launch::async, [this, stop, taken = *std::move(request)] {
          Answer(taken, stop);
        }));
      } else if (request) {
        pb::WorkReply step;
        step.set_declined(true);
        nats_.Send(request->reply, step.SerializeAsString()).IgnoreError();
      } else if (!open) {
        if (!std::exchange(queue, nullptr)) Sleep(kWorkPollInterval);
      } else if (!queue) {
        queue = nats_.Listen(subject_, "idle").value_or(nullptr);
        if (!queue) Sleep(kWorkPollInterval);
      }
    }
  }

  // Does the work, and sends the caller heartbeats meanwhile. If NATS replies that nobody listens
  // to them, the caller has cancelled.
  void Answer(const Message& request, const std::stop_token& stop) const {
    const std::string inbox = nats_.NewInbox();
    const absl::StatusOr<std::unique_ptr<Subscription>> notices = nats_.Listen(inbox);
    if (!notices.ok()) return;
    std::atomic<bool> gone = false;
    auto working = std::async(std::launch::async, [&] {
      return work_(request.data, [&] { return gone || stop.stop_requested(); });
    });
    do {
      nats_.Send(request.reply, "", inbox).IgnoreError();
      if ((*notices)->Next(0)) gone = true;
    } while (working.wait_for(std::chrono::duration<Seconds>(heartbeat_)) !=
             std::future_status::ready);
    const absl::StatusOr<std::string> answer = working.get();
    const std::string bytes = answer.ok() ? *answer : std::string(answer.status().message());
    pb::WorkReply step;
    step.set_code(answer.status().raw_code());
    for (size_t at = 0; !step.last(); at += kAnswerPieceBytes) {
      step.set_number(step.number() + 1);
      step.set_piece(bytes.substr(at, kAnswerPieceBytes));
      step.set_last(at + kAnswerPieceBytes >= bytes.size());
      if (!nats_.Send(request.reply, step.SerializeAsString()).ok()) return;
    }
  }

  const Nats& nats_;
  const std::string subject_;
  const size_t at_once_;
  const Seconds heartbeat_;
  const std::function<bool()> idle_;
  const WorkQueues::Work work_;
  std::jthread thread_;
};

}  // namespace

std::unique_ptr<WorkQueues::Worker> NatsWorkQueues::Serve(const std::string& queue, size_t at_once,
                                                          std::function<bool()> idle, Work work) {
  return std::make_unique<QueueWorker>(nats_, nats_.Subject("errands." + queue), at_once,
                                       lease_ / 20, std::move(idle), std::move(work));
}

absl::StatusOr<std::optional<std::string>> NatsWorkQueues::Ask(const std::string& queue,
                                                               std::string_view request,
                                                               bool await_election,
                                                               absl::FunctionRef<bool()> gone) {
  // It always retries briefly, since a worker that declines may not be the only one.
  const Seconds until = Uptime() + (await_election ? 2 * lease_ : 2 * kWorkPollInterval);
  for (;; Sleep(kWorkPollInterval)) {
    absl::StatusOr<std::optional<std::string>> answer = AskOnce(queue, request, gone);
    if (!answer.ok() || *answer || Uptime() > until || gone()) return answer;
  }
}

absl::StatusOr<std::optional<std::string>> NatsWorkQueues::AskOnce(
    const std::string& queue, std::string_view request, absl::FunctionRef<bool()> gone) const {
  const std::string inbox = nats_.NewInbox();
  ASSIGN_OR_RETURN(const std::unique_ptr<Subscription> steps, nats_.Listen(inbox));
  if (!nats_.Send(nats_.Subject("errands." + queue), request, inbox).ok()) return std::nullopt;
  std::string answer;
  uint32_t pieces = 0;
  for (Seconds heard = Uptime(); Uptime() < heard + lease_;) {
    if (gone()) return absl::CancelledError("the caller has gone");
    const std::optional<Message> message = steps->Next(kWorkPollInterval);
    pb::WorkReply step;
    if (!message || !step.ParseFromString(message->data)) continue;
    if (message->unanswered || step.declined()) return std::nullopt;
    heard = Uptime();
    if (step.number() == 0) continue;
    if (step.number() != ++pieces) break;
    answer += step.piece();
    if (!step.last()) continue;
    const absl::Status status(static_cast<absl::StatusCode>(step.code()), answer);
    if (absl::IsCancelled(status)) break;
    RETURN_IF_ERROR(status);
    return answer;
  }
  return absl::UnavailableError("the node that took the call has stopped or fallen silent");
}

}  // namespace rollway::cluster
