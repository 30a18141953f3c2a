#include "server/http/routes.h"

#include <arpa/inet.h>

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "core/formats/input.h"
#include "core/formats/json.h"
#include "server/http/openapi.h"
#include "server/http/proto_json.h"

namespace rollway {
namespace {

HttpResponse Plain(std::string text, int status = 200) {
  return {status, std::move(text), {{"Content-Type", "text/plain; charset=utf-8"}}};
}

// Without its port and brackets.
std::string HostName(const std::string& authority) {
  if (authority.starts_with('[')) return authority.substr(1, authority.find(']') - 1);
  return authority.substr(0, authority.rfind(':'));
}

bool IsIpAddress(const std::string& host) {
  in6_addr address;
  return inet_pton(AF_INET, host.c_str(), &address) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &address) == 1;
}

}  // namespace

Routes::Routes(AdmissionControl& admission, const ServerTls* tls, std::vector<std::string> hosts,
               const console::BaseMap& base_map)
    : admission_(admission), tls_(tls), hosts_(std::move(hosts)) {
  for (std::string& host : hosts_) host = Lower(host);
  pages_["/healthz"] = {.make = [] { return Plain("ok\n"); }};
  pages_["/readyz"] = {
      .make = [this] { return admission_.ready() ? Plain("ready\n") : Plain("not ready\n", 503); }};
  pages_["/metrics"] = {roles::kViewer, [this] {
                          return HttpResponse{200,
                                              admission_.Scrape(),
                                              {{"Content-Type", "text/plain; version=0.0.4"}}};
                        }};
  pages_["/v1"] = {roles::kAny, [this] { return Index(); }};
  pages_["/openapi.json"] = {roles::kAny,
                             [] { return HttpResponse{.body = OpenApiDescription()}; }};
  for (const Method& method : Methods()) {
    if (method.kind == Method::Kind::kUnary) rpcs_["/v1/" + method.name] = &method;
  }
  for (const console::Resource& resource : console::Site(base_map)) {
    pages_[resource.path] = {.make = [this, resource] {
      if (resource.path == "/") console_opened_ = true;
      return HttpResponse{200, resource.body, resource.headers};
    }};
  }
}

// A web page can make a browser call the daemon. It then gives itself away by its Origin, or, if it
// has pointed its own name at the daemon's address, by the Host.
absl::Status Routes::CheckSite(const HttpRequest& request) const {
  const auto listed = [&](const std::string& name) { return std::ranges::count(hosts_, name) > 0; };
  const std::string authority = Lower(request.Header("host"));
  const std::string host = HostName(authority);
  if (request.headers.contains("host") && host != "localhost" && !IsIpAddress(host) &&
      !listed(host) && (tls_ == nullptr || !tls_->IsValidFor(host))) {
    return absl::PermissionDeniedError("the Host " + Quoted(host) +
                                       " is not this daemon's; if it is, give --allow-host");
  }
  if (!request.headers.contains("origin")) return absl::OkStatus();
  const std::string origin = Lower(request.Header("origin"));
  // A proxy in front may have added TLS, and changed the Host.
  constexpr std::string_view kSecure = "https://";
  if (origin == (tls_ != nullptr ? "https://" : "http://") + authority ||
      (origin.starts_with(kSecure) && listed(HostName(origin.substr(kSecure.size()))))) {
    return absl::OkStatus();
  }
  return absl::PermissionDeniedError("the Origin " + Quoted(origin) + " is another site");
}

HttpReply Routes::Route(const HttpRequest& request) const {
  if (const absl::Status site = CheckSite(request); !site.ok()) return HttpError(site);
  const auto page = pages_.find(request.path);
  const auto rpc = rpcs_.find(request.path);
  const bool shown = page != pages_.end() && (request.method == "GET" || request.method == "HEAD");
  if (shown && page->second.roles == 0) return page->second.make();

  if (tls_ != nullptr && !tls_->client_ca.empty() && !request.certified) {
    admission_.metrics().NoteDenial();
    return HttpError(absl::UnauthenticatedError("a valid client certificate is needed"));
  }
  if (rpc != rpcs_.end() && request.method == "POST") return Call(*rpc->second, request);
  const absl::StatusOr<Caller> caller = admission_.Authorize(
      shown ? request.path : "an unknown route", shown ? page->second.roles : roles::kAny,
      request.Header("authorization"), [&] { return request.peer; });
  if (!caller.ok()) return HttpError(caller.status());
  if (shown) return page->second.make();
  if (page == pages_.end() && rpc == rpcs_.end()) {
    return HttpError(absl::NotFoundError("there is no such route; GET /v1 lists them"));
  }
  const std::string allowed = rpc != rpcs_.end() ? "POST" : "GET, HEAD";
  HttpResponse response = HttpError(absl::UnimplementedError("this route takes " + allowed), 405);
  response.headers["Allow"] = allowed;
  return response;
}

HttpReply Routes::Call(const Method& method, const HttpRequest& request) const {
  absl::StatusOr<AdmissionControl::Call> admitted =
      admission_.Admit(method, request.Header("authorization"), [&] { return request.peer; });
  if (!admitted.ok()) return HttpError(admitted.status());
  return [&method, call = *std::move(admitted), gone = request.gone](std::string_view body) {
    const auto answer = [&]() -> absl::StatusOr<std::string> {
      ASSIGN_OR_RETURN(const std::string bytes, JsonToBytes(method, body));
      ASSIGN_OR_RETURN(const auto response, call.Answer(bytes, gone));
      return ToJson(*response);
    };
    absl::StatusOr<std::string> json = answer();
    return json.ok() ? HttpResponse{.body = *std::move(json)} : HttpError(json.status());
  };
}

HttpResponse Routes::Index() const {
  std::vector<Json> routes;
  routes.reserve(pages_.size() + rpcs_.size());
  for (const auto& [path, page] : pages_) {
    if (!path.starts_with("/console/")) routes.emplace_back("GET " + path);
  }
  for (const auto& [path, method] : rpcs_) routes.emplace_back("POST " + path);
  return {.body = Json::Object({{"routes", Json::Array(routes)}}).Pretty()};
}

}  // namespace rollway
