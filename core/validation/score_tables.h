#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/formats/scenario.h"
#include "core/readings/traffic_history.h"
#include "core/validation/text_table.h"
#include "core/validation/validation.h"

// A validation in words and tables, for the terminal and the report.

namespace rollway {

// As in "workday, 5 unseen days".
std::string Describe(const MeanDay& day);
// The link's id, and its name if it has one.
std::string Describe(const Link& link);
// Whether the fit has seen the days that are scored.
std::string WhatTheFitSaw(const Scenario& scenario, size_t seen, size_t days);
std::string WhatTheFitSaw(const Scenario& scenario, const Validation& validation);

TextTable MeanDayTable(const Validation& validation);
TextTable SingleDayTable(const Validation& validation);
TextTable QueueTable(const Network& network, const MeanDay& day);
TextTable BottleneckTable(const Network& network);
TextTable LeftOutTable(const Network& network, const TrafficHistory& history,
                       const Validation& validation);

// The scores and the verdict, in a few lines of aligned text.
std::string DescribeValidation(const Scenario& scenario, const Validation& validation);

}  // namespace rollway
