#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "core/refit/refit.h"
#include "core/store/id_map.h"
#include "rollway/store/v3/fit.pb.h"
#include "server/journal/journal.h"

namespace rollway {

// Refits on the days of an archive before `today`, on the calling thread alone. Returns the
// record's outcome, message and figures, with the fit if it is better. `cancelled` is asked often,
// and may wait; once it is true, the result is Cancelled.
absl::StatusOr<stored::FitChange> RefitOnArchive(const RefitRequest& request, StoredState archive,
                                                 absl::CivilDay today,
                                                 const std::function<bool()>& cancelled);

}  // namespace rollway
