#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/base/calendar.h"
#include "core/guidance/assigner.h"
#include "core/guidance/trip.h"
#include "core/network/network.h"
#include "core/network/supply_change.h"
#include "rollway/v1/guidance.pb.h"
#include "server/wire/values.h"

namespace rollway::wire {

using Names = google::protobuf::RepeatedPtrField<std::string>;

// Turns messages into the model's ids and seconds, and back, for one network. Readers check that
// names and times exist and fail with InvalidArgument, naming the field; an absent time is `now`.
// Immutable, so any thread may use it.
class Codec {
 public:
  // `network` must outlive it.
  Codec(const Network& network, const Calendar& calendar)
      : network_(network), calendar_(calendar) {}

  const Network& network() const { return network_; }
  const Calendar& calendar() const { return calendar_; }

  Timestamp Time(Seconds time) const { return ToTimestamp(calendar_.ToTime(time)); }
  absl::StatusOr<Seconds> ReadTime(std::string_view field, const Timestamp& time) const;
  // Fails too if it is out of `reach` from `now`.
  absl::StatusOr<Seconds> ReadTime(std::string_view field, const Timestamp& time, Seconds now,
                                   Reach reach) const;

  absl::StatusOr<ZoneId> ReadZone(std::string_view field, const std::string& id) const;
  absl::StatusOr<LinkId> ReadLink(std::string_view field, const std::string& id) const;
  // Of the links that a former id stands for, ReadLink gives the last and this the first.
  absl::StatusOr<LinkId> ReadNextLink(std::string_view field, const std::string& id) const;
  absl::StatusOr<std::vector<LinkId>> ReadLinks(std::string_view field, const Names& ids) const;
  void Write(std::span<const LinkId> links, Names& ids) const;

  absl::StatusOr<SupplyChange> Read(const v1::Incident& message, Seconds now) const;
  void Write(const SupplyChange& incident, v1::Incident& message) const;

  absl::StatusOr<Trip> Read(const v1::Vehicle& message, Seconds now) const;
  absl::StatusOr<Trip> Read(const v1::GetPathSetRequest& message, Seconds now) const;
  void Write(const Trip& trip, v1::Vehicle& message) const;

  void Write(const PathSet& set, v1::GetPathSetResponse& message) const;

  // Calls `assign` once, with the vehicles that can be read, and writes an answer for every one.
  void Answer(const v1::AssignVehiclesRequest& request, Seconds now,
              absl::FunctionRef<Assignments(std::span<Trip>)> assign,
              v1::AssignVehiclesResponse& response) const;
  // The assignment, or the error in its place.
  absl::StatusOr<Assignment> Read(const v1::Assignment& message) const;

 private:
  void Write(const absl::StatusOr<Assignment>& assignment, v1::Assignment& message) const;

  const Network& network_;
  Calendar calendar_;
};

}  // namespace rollway::wire
