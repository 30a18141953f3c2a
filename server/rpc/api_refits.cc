// The calls about the nightly refit.
#include "core/base/status.h"
#include "server/rpc/api.h"

namespace rollway {

absl::Status Api::Handle(const v1::ListRefitsRequest& /*request*/,
                         v1::ListRefitsResponse& response) {
  response = engine_.ListRefits();
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::RunRefitRequest& /*request*/, v1::RunRefitResponse& response,
                         const Caller& caller) {
  ASSIGN_OR_RETURN(*response.mutable_refit(), engine_.RunRefit(caller.gone));
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::UseFitRequest& request, v1::UseFitResponse& response,
                         const Caller& caller) {
  if (!request.has_fit()) return absl::InvalidArgumentError("fit: missing");
  RETURN_IF_ERROR(engine_.UseFit(request.fit(), caller.name));
  *response.mutable_learning() = engine_.Learning();
  return absl::OkStatus();
}

absl::Status Api::Handle(const v1::ResumeRefitsRequest& /*request*/,
                         v1::ResumeRefitsResponse& response, const Caller& caller) {
  RETURN_IF_ERROR(engine_.ResumeRefits(caller.name));
  *response.mutable_learning() = engine_.Learning();
  return absl::OkStatus();
}

}  // namespace rollway
