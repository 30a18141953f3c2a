#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

#include "absl/status/status.h"
#include "google/protobuf/message.h"
#include "server/access/roles.h"

namespace rollway {

class Api;

// The receiving end of a stream of responses.
struct Watcher {
  // Waits for room. False if the watcher has gone.
  std::function<bool(const google::protobuf::Message&)> send;
  std::function<bool()> gone;
  std::string owner;  // As in Caller.
};

// One RPC: who may call it, how much it takes at a time, and what it does.
struct Method {
  using Message = google::protobuf::Message;
  enum class Kind : uint8_t { kUnary, kTwoWay, kWatch };
  // Which node of a cluster answers it.
  enum class AnsweredBy : uint8_t { kHere, kLeader, kIdleNode };

  std::string service;  // With its package.
  std::string name;
  Kind kind = Kind::kUnary;
  AnsweredBy answered_by = AnsweredBy::kHere;
  Roles roles = 0;            // Besides operators.
  size_t max_items = 0;       // In the lists at the top of one request.
  bool starts_trips = false;  // Each item is a vehicle that the daemon will remember.
  const Message* request = nullptr;
  const Message* response = nullptr;

  // A watch has the second of these, and any other RPC the first.
  absl::Status (*handle)(Api&, const Caller&, const Message& request, Message& response) = nullptr;
  absl::Status (*watch)(Api&, const Message& request, const Watcher&) = nullptr;
};

// Every RPC that the daemon serves, on any transport. One that is not listed cannot be reached.
std::span<const Method> Methods();

}  // namespace rollway
