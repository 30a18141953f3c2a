#pragma once

#include <cstddef>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "core/base/units.h"
#include "core/formats/feed_settings.h"

namespace rollway::feeds {

// What lets a server answer that a page has not changed. Either may be empty.
struct Validators {
  std::string etag;
  std::string last_modified;
};

struct HttpResult {
  long status = 0;
  std::string url;  // After any redirects.
  std::string body;
  Validators validators;
  Seconds retry_after = 0;
};

// Fetches pages from a feed's server. It sends the feed's key there and nowhere else, and its
// errors hold neither the key nor any URL's path or query.
class HttpClient {
 public:
  // Fails with InvalidArgument for a bad URL or a key that cannot be had.
  static absl::StatusOr<HttpClient> For(const FeedSettings& settings);

  // "https://host:port", for messages.
  const std::string& origin() const { return origin_; }

  // The absolute URL of `link` on the page at `base`. It is an error if it leaves the server.
  absl::StatusOr<std::string> Resolve(const std::string& base, const std::string& link) const;

  // Follows redirects on the server. Any HTTP status is a result; it fails only if none comes.
  absl::StatusOr<HttpResult> Get(std::string url, const Validators& validators, size_t max_bytes,
                                 const std::stop_token& stop) const;

 private:
  HttpClient() = default;

  FeedSettings settings_;
  std::string origin_;
};

}  // namespace rollway::feeds
