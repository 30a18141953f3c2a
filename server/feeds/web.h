#pragma once

#include <cstddef>
#include <stop_token>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/formats/feed_settings.h"

namespace rollway::feeds {

// What lets a server answer that a page has not changed. Either may be empty.
struct Validators {
  std::string etag;
  std::string last_modified;
};

struct WebAnswer {
  long status = 0;
  std::string url;  // After any redirects.
  std::string body;
  Validators validators;
  Seconds retry_after = 0;
};

// A feed's server. It sends the feed's key there and nowhere else, and its errors hold neither the
// key nor any URL's path or query.
class WebServer {
 public:
  // Fails with InvalidArgument for a bad URL or a key that cannot be had.
  static absl::StatusOr<WebServer> For(const FeedSettings& settings);

  // "https://host:port", for messages.
  const std::string& origin() const { return origin_; }

  // `link`, as a page at `base` means it. It is an error if it leaves the server.
  absl::StatusOr<std::string> Resolve(const std::string& base, const std::string& link) const;

  // Follows redirects on the server. Any status is an answer; errors are for want of one.
  absl::StatusOr<WebAnswer> Get(std::string url, const Validators& validators, size_t max_bytes,
                                const std::stop_token& stop) const;

 private:
  WebServer() = default;

  FeedSettings settings_;
  std::string origin_;
};

}  // namespace rollway::feeds
