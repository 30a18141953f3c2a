#pragma once

#include "core/formats/table.h"

namespace rollway {

// The columns that tables of trips and tables of counts share, by Rollway's names and by those of
// GMNS, SUMO and its xml2csv, Visum and other tools.
struct TripColumnNames {
  // With the usual names of a table of counts first, which an error shows.
  static TripColumnNames OfCounts() {
    TripColumnNames names;
    names.origin.insert(names.origin.begin(), "origin");
    names.destination.insert(names.destination.begin(), "destination");
    names.vehicles.insert(names.vehicles.begin(), {"vehicles", "count"});
    return names;
  }

  ColumnNames origin = {"o_zone_id",
                        "origin",
                        "orig_taz",
                        "o_node_id",
                        "from_zone_id",
                        "origin_zone",
                        "origin_zone_id",
                        "origin_id",
                        "origin_taz",
                        "orig",
                        "o_zone",
                        "o_taz",
                        "from_zone",
                        "fromTaz",
                        "flow_fromTaz",
                        "tazRelation_from",
                        "FromZoneNo",
                        "$ODPAIR:FromZoneNo",
                        "from",
                        "source",
                        "o"};
  ColumnNames destination = {"d_zone_id",
                             "destination",
                             "dest_taz",
                             "d_node_id",
                             "to_zone_id",
                             "destination_zone",
                             "destination_zone_id",
                             "destination_id",
                             "destination_taz",
                             "dest",
                             "dest_id",
                             "dest_zone",
                             "d_zone",
                             "d_taz",
                             "to_zone",
                             "toTaz",
                             "flow_toTaz",
                             "tazRelation_to",
                             "ToZoneNo",
                             "to",
                             "target",
                             "d"};
  ColumnNames vehicles = {"volume",      "vehicles",          "trips",  "total",  "count", "demand",
                          "flow_number", "tazRelation_count", "number", "amount", "flow",  "value"};
  ColumnNames user_class = {"class", "user_class"};
  // Dates and times.
  ColumnNames start = {"start", "time", "start_time", "timestamp", "datetime"};
  ColumnNames end = {"end", "end_time"};
  // Seconds.
  ColumnNames sumo_begin = {"begin", "flow_begin", "interval_begin"};
  ColumnNames sumo_end = {"end", "flow_end", "interval_end"};
};

}  // namespace rollway
