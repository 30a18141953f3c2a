#pragma once

#include <map>
#include <string>

#include "rollway/store/v3/state.pb.h"
#include "server/migration/record.h"

namespace rollway::format2 {

// Format 2 kept no sources. They follow from who reported each incident.
class IncidentSources {
 public:
  // `scheduled` are the scenario's own incidents.
  void AddScheduled(const Record& scheduled);
  // Changes must come in order.
  void Migrate(const Record& changes, stored::IncidentChanges& message);
  // The incidents that were held, and feeds' incidents that an operator has cleared.
  void Migrate(const Record& incidents, stored::State& state) const;

 private:
  std::map<std::string, stored::State::IncidentRecord> records_;
};

}  // namespace rollway::format2
