#pragma once

#include <map>
#include <optional>
#include <set>
#include <stop_token>
#include <string>

#include "absl/status/statusor.h"
#include "core/feeds/event.h"
#include "core/formats/feed_settings.h"
#include "server/feeds/http_client.h"

namespace rollway::feeds {

// Where a feed's events come from: a file, or the pages of a URL. One thread may use it at a time.
class Source {
 public:
  // Fails with InvalidArgument, naming the feed, for a bad URL or a key that cannot be had.
  static absl::StatusOr<Source> Open(const FeedSettings& settings);

  // The file, or the URL's origin.
  std::string name() const;

  // All events as one page, or nothing if they are as the last successful read gave them. Never a
  // part: if any page fails, the read fails. Only a file's `next_url` is left, as it is not
  // followed. An update comes merged with what earlier reads gave, and is whole if they were.
  absl::StatusOr<std::optional<FeedPage>> Read(const std::stop_token& stop = {});
  // Has the next read give all events.
  void Forget() {
    held_.clear();
    merged_ = {.coverage = {.whole = false}};
  }

  // How long the server asked to be left alone after the last read; otherwise 0.
  Seconds retry_after() const { return retry_after_; }

 private:
  struct HeldPage {
    std::string url;  // After any redirects.
    std::string bytes;
    Validators validators;
    FeedPage page;
    size_t jurisdictions_known = 0;  // When it was parsed.
  };

  Source() = default;
  absl::StatusOr<HeldPage> Fetch(const std::string& url, size_t max_bytes,
                                 const std::stop_token& stop);

  void FetchJurisdictions(const HeldPage& page, const std::stop_token& stop);
  absl::StatusOr<FeedPage> Merged(FeedPage page);

  FeedSettings settings_;
  std::optional<HttpClient> client_;
  std::map<std::string, HeldPage> held_;           // By URL, from the last successful read.
  FeedPage merged_{.coverage = {.whole = false}};  // What the next update applies to.
  Jurisdictions jurisdictions_;
  std::set<std::string> jurisdictions_asked_;  // In this read.
  Seconds retry_after_ = 0;
};

}  // namespace rollway::feeds
