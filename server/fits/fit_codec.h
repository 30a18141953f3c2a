#pragma once

#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/refit/fit.h"
#include "core/store/snapshot.h"
#include "rollway/store/v3/fit.pb.h"

namespace rollway {

std::string EncodeFit(const Fit& fit, const Network& network);
// On the present map. What that lacks is left out and counted in `losses`, and a link that has been
// split or merged keeps its usual flows but not its times. Fails with DataLoss.
absl::StatusOr<Fit> DecodeFit(std::string_view bytes, const Network& network, Losses& losses);

stored::OwnFit OwnFitOf(const Scenario& scenario);
// Links that only one of them has do not count, since an edit of the map adds and removes those.
bool SameOwnFit(const stored::OwnFit& a, const stored::OwnFit& b);

}  // namespace rollway
