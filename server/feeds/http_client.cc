#include "server/feeds/http_client.h"

#include <curl/curl.h>

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "core/base/client_credentials.h"
#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/values.h"

namespace rollway::feeds {
namespace {

constexpr int kMaxRedirects = 5;

class Url {
 public:
  // Relative to what it already holds.
  bool Set(CURLUPart part, const std::string& text, unsigned flags = 0) {
    return curl_url_set(handle_.get(), part, text.c_str(), flags) == CURLUE_OK;
  }
  void Drop(CURLUPart part) { curl_url_set(handle_.get(), part, nullptr, 0); }

  std::string Get(CURLUPart part, unsigned flags = 0) const {
    char* text = nullptr;
    curl_url_get(handle_.get(), part, &text, flags);
    const std::unique_ptr<char, decltype(&curl_free)> owner(text, curl_free);
    return text == nullptr ? "" : text;
  }

  std::string Host() const { return Lower(Get(CURLUPART_HOST)); }
  bool IsLocal() const { return IsLoopback(Host() + ":"); }
  std::string Origin() const {
    return Get(CURLUPART_SCHEME) + "://" + Host() + ":" + Get(CURLUPART_PORT, CURLU_DEFAULT_PORT);
  }

 private:
  std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> handle_{curl_url(), curl_url_cleanup};
};

// It is read for every request, so that a key in a file can be changed without a restart.
absl::StatusOr<std::string> KeyOf(const FeedSettings& settings) {
  if (settings.key_env.empty() && settings.key_file.empty()) return "";
  std::string key;
  if (!settings.key_file.empty()) {
    ASSIGN_OR_RETURN(const std::string text, ReadText(settings.key_file));
    key = Trim(text);
  } else if (const char* value = std::getenv(settings.key_env.c_str())) {
    key = Trim(value);
  }
  if (!key.empty() && std::ranges::none_of(key, absl::ascii_iscntrl)) return key;
  return absl::InvalidArgumentError(
      absl::StrCat(settings.key_env.empty() ? "the file that key_file names"
                                            : "the environment variable that key_env names",
                   " must hold the key, on one line"));
}

// A paging link may or may not repeat the parameter.
void SetParameter(Url& url, const std::string& name, const std::string& value) {
  const std::string query = url.Get(CURLUPART_QUERY);
  url.Drop(CURLUPART_QUERY);
  for (const std::string_view part : Split(query, "&")) {
    if (!part.starts_with(name + "="))
      url.Set(CURLUPART_QUERY, std::string(part), CURLU_APPENDQUERY);
  }
  url.Set(CURLUPART_QUERY, name + "=" + value, CURLU_APPENDQUERY | CURLU_URLENCODE);
}

struct Transfer {
  size_t max_bytes = 0;
  std::stop_token stop;
  HttpResult answer;
  std::string location;
};

size_t TakeBytes(char* bytes, size_t /*size*/, size_t count, void* context) {
  Transfer& transfer = *static_cast<Transfer*>(context);
  if (transfer.answer.body.size() + count > transfer.max_bytes) return 0;
  transfer.answer.body.append(bytes, count);
  return count;
}

int AskToStop(void* context, curl_off_t /*total*/, curl_off_t /*done*/, curl_off_t /*total_sent*/,
              curl_off_t /*sent*/) {
  return static_cast<Transfer*>(context)->stop.stop_requested() ? 1 : 0;
}

std::string HeaderOf(CURL* curl, const char* name) {
  curl_header* header = nullptr;
  return curl_easy_header(curl, name, 0, CURLH_HEADER, -1, &header) == CURLHE_OK ? header->value
                                                                                 : "";
}

absl::Status Perform(const FeedSettings& settings, const Url& url,
                     const std::vector<std::string>& headers, Transfer& transfer) {
  std::unique_ptr<curl_slist, decltype(&curl_slist_free_all)> list(nullptr, curl_slist_free_all);
  for (const std::string& header : headers)
    list.reset(curl_slist_append(list.release(), header.c_str()));
  const std::unique_ptr<CURL, decltype(&curl_easy_cleanup)> owner(curl_easy_init(),
                                                                  curl_easy_cleanup);
  CURL* curl = owner.get();
  curl_easy_setopt(curl, CURLOPT_URL, url.Get(CURLUPART_URL).c_str());
  curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
  curl_easy_setopt(curl, CURLOPT_HTTPHEADER, list.get());
  curl_easy_setopt(curl, CURLOPT_USERAGENT, "Rollway");
  curl_easy_setopt(curl, CURLOPT_ACCEPT_ENCODING, "");
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, static_cast<long>(settings.timeout * 1000));
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, TakeBytes);
  curl_easy_setopt(curl, CURLOPT_WRITEDATA, &transfer);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, AskToStop);
  curl_easy_setopt(curl, CURLOPT_XFERINFODATA, &transfer);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
  if (!settings.ca_file.empty()) {
    curl_easy_setopt(curl, CURLOPT_CAINFO, settings.ca_file.c_str());
    curl_easy_setopt(curl, CURLOPT_CAPATH, nullptr);  // The system's folder of authorities.
  }
  // A proxy's loopback is not this machine's.
  if (url.IsLocal()) curl_easy_setopt(curl, CURLOPT_PROXY, "");

  const CURLcode code = curl_easy_perform(curl);
  if (code == CURLE_WRITE_ERROR)
    return absl::UnavailableError("the feed is larger than max_megabytes");
  if (code == CURLE_OPERATION_TIMEDOUT) {
    return absl::UnavailableError("no whole answer came within " +
                                  FormatDuration(settings.timeout));
  }
  if (code != CURLE_OK) return absl::UnavailableError(curl_easy_strerror(code));
  curl_off_t retry_after = 0;
  curl_easy_getinfo(curl, CURLINFO_RETRY_AFTER, &retry_after);
  curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &transfer.answer.status);
  transfer.answer.retry_after = static_cast<Seconds>(retry_after);
  transfer.answer.validators = {HeaderOf(curl, "ETag"), HeaderOf(curl, "Last-Modified")};
  if (transfer.answer.status / 100 == 3) transfer.location = HeaderOf(curl, "Location");
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<HttpClient> HttpClient::For(const FeedSettings& settings) {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (started != CURLE_OK) return absl::InternalError(curl_easy_strerror(started));
  Url url;
  const bool parsed = url.Set(CURLUPART_URL, settings.url);
  if (const std::string scheme = url.Get(CURLUPART_SCHEME);
      !parsed || (scheme != "http" && scheme != "https")) {
    return absl::InvalidArgumentError("url is not a valid http:// or https:// address");
  }
  ASSIGN_OR_RETURN(const std::string key, KeyOf(settings));
  if (url.Get(CURLUPART_SCHEME) == "http") {
    if (!settings.ca_file.empty())
      return absl::InvalidArgumentError("ca_file needs an https:// url");
    const bool secret = !key.empty() || !url.Get(CURLUPART_USER).empty();
    if (secret && !url.IsLocal() && !settings.insecure) {
      return absl::InvalidArgumentError("the key would travel to " + url.Origin() +
                                        " in the clear; use https://, or set insecure = true");
    }
  }
  HttpClient server;
  server.settings_ = settings;
  server.origin_ = url.Origin();
  return server;
}

absl::StatusOr<std::string> HttpClient::Resolve(const std::string& base,
                                                const std::string& link) const {
  Url from;
  Url to;
  from.Set(CURLUPART_URL, base);
  to.Set(CURLUPART_URL, base);
  if (!to.Set(CURLUPART_URL, absl::StrReplaceAll(link, {{" ", "%20"}}))) {
    return absl::UnavailableError("it points to something that is not a URL");
  }
  // On one host's default ports, http may change to https, but never back.
  const bool usual_ports = from.Get(CURLUPART_PORT).empty() && to.Get(CURLUPART_PORT).empty();
  if (usual_ports && to.Host() == from.Host() && to.Get(CURLUPART_SCHEME).starts_with("http")) {
    if (from.Get(CURLUPART_SCHEME) == "https") to.Set(CURLUPART_SCHEME, "https");
  } else if (to.Origin() != from.Origin()) {
    return absl::UnavailableError("it points to another server, " + Quoted(to.Origin()) +
                                  ", which is not followed");
  }
  for (const CURLUPart part : {CURLUPART_USER, CURLUPART_PASSWORD}) {
    if (!from.Get(part).empty()) to.Set(part, from.Get(part));
  }
  return to.Get(CURLUPART_URL);
}

absl::StatusOr<HttpResult> HttpClient::Get(std::string url, const Validators& validators,
                                           size_t max_bytes, const std::stop_token& stop) const {
  ASSIGN_OR_RETURN(const std::string key, KeyOf(settings_));
  std::vector<std::string> headers = {
      "Accept: application/json, application/geo+json, application/xml;q=0.9, */*;q=0.5"};
  if (!settings_.key_header.empty()) headers.push_back(settings_.key_header + ": " + key);
  // Dates tell only whole seconds apart, so they serve only where there is no tag.
  if (!validators.etag.empty()) {
    headers.push_back("If-None-Match: " + validators.etag);
  } else if (!validators.last_modified.empty()) {
    headers.push_back("If-Modified-Since: " + validators.last_modified);
  }
  for (int redirects = 0; redirects <= kMaxRedirects; ++redirects) {
    Url address;
    address.Set(CURLUPART_URL, url);
    if (!settings_.key_parameter.empty()) SetParameter(address, settings_.key_parameter, key);
    Transfer transfer{max_bytes, stop, {.url = url}};
    RETURN_IF_ERROR(Perform(settings_, address, headers, transfer));
    if (transfer.location.empty() || transfer.answer.status == 304)
      return std::move(transfer.answer);
    ASSIGN_OR_RETURN(url, Resolve(url, transfer.location));
  }
  return absl::UnavailableError("it redirects over 5 times");
}

}  // namespace rollway::feeds
