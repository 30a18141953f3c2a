#include "server/feeds/source.h"

#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/error_prefix.h"
#include "core/base/status.h"
#include "core/feeds/event_updates.h"
#include "core/formats/input.h"

namespace rollway::feeds {
namespace {

constexpr size_t kMaxPages = 500;
constexpr size_t kMaxJurisdictionsAsked = 20;  // In one read.
constexpr size_t kMaxJurisdictionBytes = 1'000'000;

absl::StatusOr<HttpResult> ReadFeedFile(const std::filesystem::path& path, size_t max_bytes) {
  std::error_code error;
  if (const auto size = std::filesystem::file_size(path, error); !error && size > max_bytes) {
    return InputError(path.string(), 0, "is larger than the feed's max_megabytes");
  }
  HttpResult answer{.status = 200};
  ASSIGN_OR_RETURN(answer.body, ReadBytes(path));
  return answer;
}

absl::Status Refusal(long status) {
  return absl::UnavailableError(
      absl::StrCat("the server answered with status ", status,
                   status == 401 || status == 403 ? "; check the key" : ""));
}

}  // namespace

absl::StatusOr<Source> Source::Open(const FeedSettings& settings) {
  Source source;
  source.settings_ = settings;
  if (settings.url.empty()) return source;
  const std::string feed = settings.id.empty() ? "feed: " : "feed " + settings.id + ": ";
  ASSIGN_OR_RETURN(source.client_, Prefixed(feed, HttpClient::For(settings)));
  return source;
}

std::string Source::name() const { return client_ ? client_->origin() : settings_.path.string(); }

absl::StatusOr<Source::HeldPage> Source::Fetch(const std::string& url, size_t max_bytes,
                                               const std::stop_token& stop) {
  const auto found = held_.find(url);
  const HeldPage* held = found == held_.end() ? nullptr : &found->second;
  ASSIGN_OR_RETURN(HttpResult answer,
                   client_
                       ? client_->Get(url, held ? held->validators : Validators(), max_bytes, stop)
                       : ReadFeedFile(settings_.path, max_bytes));
  const bool unmodified = answer.status == 304 && held != nullptr;
  if (!unmodified && answer.status != 200) {
    retry_after_ = answer.retry_after;
    return Refusal(answer.status);
  }
  HeldPage page = unmodified ? *held
                             : HeldPage{std::move(answer.url), std::move(answer.body),
                                        std::move(answer.validators)};
  const auto parse = [&] {
    page.jurisdictions_known = jurisdictions_.size();
    return ParseFeed(client_ ? "the answer" : name(), page.bytes, settings_, jurisdictions_);
  };
  if (held == nullptr || held->bytes != page.bytes) {
    ASSIGN_OR_RETURN(page.page, parse());
  } else if (!unmodified) {
    page.page = held->page;
    page.jurisdictions_known = held->jurisdictions_known;
  }
  if (client_) FetchJurisdictions(page, stop);
  if (page.jurisdictions_known < jurisdictions_.size()) {
    ASSIGN_OR_RETURN(page.page, parse());
  }
  return page;
}

// One that cannot be had, as on another server, leaves its events with a doubt until it can.
void Source::FetchJurisdictions(const HeldPage& page, const std::stop_token& stop) {
  for (const std::string& link : page.page.unknown_jurisdictions) {
    const absl::StatusOr<std::string> url = client_->Resolve(page.url, link);
    if (!url.ok() || jurisdictions_asked_.size() == kMaxJurisdictionsAsked ||
        !jurisdictions_asked_.insert(*url).second) {
      continue;
    }
    const auto answer = client_->Get(*url, {}, kMaxJurisdictionBytes, stop);
    if (!answer.ok()) return;
    if (answer->status == 200) AddJurisdictions(link, answer->body, jurisdictions_);
  }
}

absl::StatusOr<FeedPage> Source::Merged(FeedPage page) {
  if (!page.coverage.whole) {
    ASSIGN_OR_RETURN(page, Updated(merged_, std::move(page)));
  }
  merged_ = page;
  return page;
}

absl::StatusOr<std::optional<FeedPage>> Source::Read(const std::stop_token& stop) {
  retry_after_ = 0;
  jurisdictions_asked_.clear();
  std::map<std::string, HeldPage> pages;
  FeedPage all;
  bool changed = false;
  size_t bytes = 0;
  const auto fault = [&](size_t page, const absl::Status& status) {
    if (!client_) return status;
    return absl::UnavailableError(absl::StrCat(
        name(), page > 1 ? absl::StrCat(", page ", page) : "", ": ", status.message()));
  };
  for (std::string url = settings_.url;;) {
    absl::StatusOr<HeldPage> fetched =
        Fetch(url, settings_.max_bytes - std::min(bytes, settings_.max_bytes), stop);
    if (!fetched.ok()) return fault(pages.size() + 1, fetched.status());
    const HeldPage& held = pages[url] = *std::move(fetched);
    bytes += held.page.size;
    if (bytes > settings_.max_bytes) {
      return fault(pages.size(), absl::UnavailableError("the feed is larger than max_megabytes"));
    }
    changed |= !held_.contains(url) || held_.at(url).bytes != held.bytes ||
               held_.at(url).jurisdictions_known != held.jurisdictions_known;
    if (pages.size() == 1) {
      all = {held.page.publisher, held.page.published, {}, held.page.coverage};
    }
    all.events.insert(all.events.end(), held.page.events.begin(), held.page.events.end());
    if (!client_) all.next_url = held.page.next_url;
    // Some servers link on from every page, even past the last event.
    if (!client_ || held.page.next_url.empty() || held.page.events.empty()) break;

    const absl::StatusOr<std::string> next = client_->Resolve(held.url, held.page.next_url);
    if (!next.ok()) return fault(pages.size(), next.status());
    if (pages.contains(*next) || pages.size() == kMaxPages) {
      return fault(pages.size(),
                   absl::UnavailableError("the pages go in a circle, or on past 500"));
    }
    url = *next;
  }
  if (changed) {
    ASSIGN_OR_RETURN(all, Merged(std::move(all)));
  }
  held_ = std::move(pages);
  if (!changed) return std::nullopt;
  return all;
}

}  // namespace rollway::feeds
