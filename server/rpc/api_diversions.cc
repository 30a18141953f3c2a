// The call that tells where an incident's traffic is sent.
#include <algorithm>
#include <memory>

#include "core/formats/input.h"
#include "core/guidance/diversion_counts.h"
#include "server/rpc/api.h"

namespace rollway {

absl::Status Api::Handle(const v1::GetDiversionsRequest& request,
                         v1::GetDiversionsResponse& response) {
  constexpr size_t kMaxLinks = 2000;
  if (request.incident_id().empty()) return absl::InvalidArgumentError("incident_id is missing");
  const std::shared_ptr<const Guidance> guidance = engine_.guidance();
  const auto incident =
      std::ranges::find(guidance->incidents, request.incident_id(), &SupplyChange::id);
  if (incident == guidance->incidents.end()) {
    return absl::NotFoundError("incident_id " + Quoted(request.incident_id()) + " is no incident");
  }
  response.set_revision(guidance->revision);
  if (guidance->plans.empty()) return absl::OkStatus();
  Diversions diversions =
      FindDiversions(codec_.network(), *guidance->plans.back(), *incident, engine_.Now());
  response.set_through_vehicles(static_cast<double>(diversions.through));
  response.set_around_vehicles(static_cast<double>(diversions.around));
  diversions.links.resize(std::min(diversions.links.size(), kMaxLinks));
  for (const auto& [link, vehicles] : diversions.links) {
    v1::DivertedLink& added = *response.add_links();
    added.set_link_id(codec_.network().links()[link].id);
    added.set_vehicles(static_cast<double>(vehicles));
  }
  return absl::OkStatus();
}

}  // namespace rollway
