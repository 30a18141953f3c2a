#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "rollway/v1/types.pb.h"
#include "server/engine/engine.h"

namespace rollway {

// What became of each item of a request, which is first read and then given to the engine.
class BatchOutcome {
 public:
  // The items that `read` accepts. The indexes of a second list follow those of the first.
  template <class Messages, class Reader>
  auto Read(const Messages& messages, const Reader& read) {
    std::vector<typename decltype(read(messages[0]))::value_type> items;
    items.reserve(messages.size());
    for (const auto& message : messages) {
      if (auto item = read(message); item.ok()) {
        items.push_back(*std::move(item));
        places_.push_back(size_);
      } else {
        rejections_.push_back({size_, std::string(item.status().message())});
      }
      ++size_;
    }
    return items;
  }

  // `refused` is the engine's answer, with indexes among the items that Read returned.
  template <class Response>
  absl::Status Write(absl::StatusOr<std::vector<Rejection>> refused, Response& response) {
    if (!refused.ok()) return refused.status();
    for (Rejection& rejection : *refused) {
      rejections_.push_back({places_[rejection.index], std::move(rejection.reason)});
    }
    std::ranges::sort(rejections_, {}, &Rejection::index);
    response.set_accepted(size_ - rejections_.size());
    for (Rejection& rejection : rejections_) {
      v1::Rejection& added = *response.add_rejected();
      added.set_index(rejection.index);
      added.set_reason(std::move(rejection.reason));
    }
    return absl::OkStatus();
  }

 private:
  size_t size_ = 0;
  std::vector<size_t> places_;
  std::vector<Rejection> rejections_;
};

}  // namespace rollway
