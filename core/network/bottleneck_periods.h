#pragma once

#include "core/base/day_type.h"
#include "core/base/ids.h"
#include "core/base/units.h"
#include "core/network/network_spec.h"

// Looks up bottlenecks and their periods.
namespace rollway {

// Null for a link that is none.
const Bottleneck* FindBottleneck(const NetworkSpec& spec, LinkId link);

// The period that holds at a time of day; null if none does.
const Bottleneck::Period* PeriodAt(const Bottleneck& bottleneck, DayType day, Seconds time_of_day);

// What a queue at the link's end usually discharges at `time`, as a share of the link's capacity.
// It is 1 for a link that is no bottleneck.
double UsualDischargeShare(const NetworkSpec& spec, LinkId link, Seconds time);

}  // namespace rollway
