#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/base/calendar.h"
#include "core/horizon/planner.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/entry.pb.h"

namespace rollway {

// The stored form of what solves publish. A plan is stored as gateways receive it. One that is read
// under another version of the map keeps the paths and times that still fit, and serves until the
// next solve. It is null if its intervals no longer begin where the clock's do.

// Adds the plan as a part, once for all who hold it, and returns the part's name.
std::string SavePlan(const Plan& plan, const Network& network, const Calendar& calendar,
                     SnapshotWriter& writer);
std::string PartName(const Plan& plan);
std::shared_ptr<const Plan> RestorePlan(const std::string& name, const Calendar& calendar,
                                        SnapshotReader& reader);

void Write(const SolvedStage& solved, const Network& network, const Calendar& calendar,
           stored::SolvedStage& message);
SolvedStage Read(const stored::SolvedStage& message, const IdMap& ids, const Calendar& calendar);

void Write(const Stage& stage, stored::Stage& message);
Stage Read(const stored::Stage& message, const IdMap& ids);

void Write(std::span<const Reroute> reroutes, stored::Reroutes& message);
std::vector<Reroute> Read(const stored::Reroutes& message, const IdMap& ids);

void Write(const ForecastError& error, stored::ForecastError& message);
ForecastError Read(const stored::ForecastError& message);

}  // namespace rollway
