#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "server/access/tls.h"
#include "server/console/site.h"
#include "server/http/http_messages.h"
#include "server/rpc/call_checks.h"

namespace rollway {

// What the HTTP port serves, and to whom. Any thread may use it.
class Routes {
 public:
  // `hosts` are the names under which callers may reach the daemon, besides localhost, addresses
  // and those of the certificate. `tls` may be null. It and `admission` must outlive the routes.
  Routes(AdmissionControl& admission, const ServerTls* tls, std::vector<std::string> hosts,
         const console::BaseMap& base_map = {});

  HttpReply Route(const HttpRequest& request) const;

  bool console_opened() const { return console_opened_; }

 private:
  // A route for GET and HEAD.
  struct Page {
    Roles roles = 0;  // None: anyone may ask for it.
    std::function<HttpResponse()> make;
  };

  absl::Status CheckSite(const HttpRequest& request) const;
  HttpReply Call(const Method& method, const HttpRequest& request) const;
  HttpResponse Index() const;

  AdmissionControl& admission_;
  const ServerTls* tls_;
  std::vector<std::string> hosts_;
  std::map<std::string, Page> pages_;
  std::map<std::string, const Method*> rpcs_;
  std::atomic<bool> console_opened_ = false;
};

}  // namespace rollway
