#include "server/cluster/sender.h"

#include <chrono>
#include <utility>

#include "core/base/status.h"

namespace rollway::cluster {
namespace {

// A post holds one piece of a large entry, and up to twice this of whole ones.
constexpr size_t kEntryPieceBytes = 256'000;
constexpr size_t kMaxUnechoed = 100'000;

std::chrono::duration<Seconds> Span(Seconds seconds) {
  return std::chrono::duration<Seconds>(seconds);
}

// True if it was the last.
bool CutPiece(Sender::Parcel& parcel, uint64_t number, pb::Item& item) {
  std::string& body = *parcel.item.mutable_entry()->mutable_body();
  std::string whole = std::exchange(body, {});
  item = parcel.item;
  if (parcel.bytes_sent == 0) parcel.first_post = number;
  pb::LogEntry& piece = *item.mutable_entry();
  piece.set_first_post(parcel.first_post);
  piece.set_offset(parcel.bytes_sent);
  piece.set_size(whole.size());
  piece.set_body(whole.substr(parcel.bytes_sent, kEntryPieceBytes));
  parcel.bytes_sent += piece.body().size();
  body = std::move(whole);
  return parcel.bytes_sent == body.size();
}

}  // namespace

Sender::Sender(const Stream& log, Seconds heartbeat, Hooks hooks)
    : log_(log), heartbeat_(heartbeat), hooks_(std::move(hooks)), thread_([this] { Run(); }) {}

Sender::~Sender() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  work_.notify_all();
  thread_.join();
}

absl::Status Sender::Send(pb::Item item, std::function<void(uint64_t)> stored) {
  RETURN_IF_ERROR(hooks_.touch());
  const auto parcel = std::make_shared<Parcel>(std::move(item), std::move(stored));
  std::future<absl::Status> result = parcel->result.get_future();
  {
    const std::lock_guard lock(mutex_);
    waiting_.push_back(parcel);
  }
  work_.notify_all();
  while (result.wait_for(Span(heartbeat_ / 4)) == std::future_status::timeout) {
    absl::Status touch = hooks_.touch();
    const std::lock_guard lock(mutex_);
    if (touch.ok() || std::exchange(parcel->taken, true)) continue;
    std::erase(waiting_, parcel);
    return touch;
  }
  return result.get();
}

void Sender::Hurry() {
  const std::lock_guard lock(mutex_);
  hurried_ = true;
  work_.notify_all();
}

Sender::Echo Sender::Claim(uint64_t number) {
  const std::lock_guard lock(mutex_);
  Echo claimed;
  while (!sent_.empty() && sent_.begin()->first <= number) {
    auto post = sent_.extract(sent_.begin());
    const bool overtaken = post.key() < number;
    for (std::shared_ptr<Parcel>& parcel : post.mapped().parcels) {
      if (parcel && std::exchange(parcel->taken, true)) parcel.reset();
      if (parcel && overtaken) {
        parcel->result.set_value(absl::UnavailableError("the write was lost on its way to NATS"));
      }
    }
    if (!overtaken) claimed = std::move(post.mapped());
  }
  return claimed;
}

void Sender::Run() {
  Seconds next_heartbeat = 0;
  for (uint64_t number = 1;; ++number) {
    std::unique_lock lock(mutex_);
    work_.wait_for(lock, Span(std::max(0.0, next_heartbeat - Uptime())),
                   [&] { return stopping_ || hurried_ || !waiting_.empty(); });
    if (stopping_) return;
    hurried_ = false;
    pb::Post post;
    post.set_number(number);
    Echo echo{.sent = Uptime()};
    Load(post, echo);
    const bool heartbeat = echo.sent >= next_heartbeat;
    if (heartbeat) next_heartbeat = echo.sent + heartbeat_;
    sent_.emplace(number, std::move(echo));
    // Whoever waited for the oldest has long given up.
    if (sent_.size() > kMaxUnechoed) sent_.erase(sent_.begin());
    lock.unlock();
    if (!hooks_.compose(post, heartbeat)) return;
    Deliver(post);
  }
}

// Small writes overtake a large one, which goes a piece at a time.
void Sender::Load(pb::Post& post, Echo& echo) {
  size_t bytes = 0;
  bool has_piece = false;
  std::erase_if(waiting_, [&](const std::shared_ptr<Parcel>& parcel) {
    if (parcel->item.entry().body().size() > kEntryPieceBytes) {
      if (std::exchange(has_piece, true)) return false;
      const bool last = CutPiece(*parcel, post.number(), *post.add_items());
      echo.parcels.push_back(last ? parcel : nullptr);
      return last;
    }
    if (bytes >= kEntryPieceBytes) return false;
    bytes += parcel->item.ByteSizeLong();
    *post.add_items() = std::move(parcel->item);
    echo.parcels.push_back(parcel);
    return true;
  });
}

// The log's readers pass over a post that comes twice.
void Sender::Deliver(const pb::Post& post) {
  const std::string bytes = post.SerializeAsString();
  while (true) {
    const absl::StatusOr<uint64_t> place = log_.Add(bytes);
    hooks_.tried(post, place);
    if (place.ok()) return;
    std::unique_lock lock(mutex_);
    if (work_.wait_for(lock, Span(heartbeat_ / 4), [&] { return stopping_; })) return;
    lock.unlock();
    if (post.items().empty() || !hooks_.touch().ok()) return;
  }
}

}  // namespace rollway::cluster
