#pragma once

#include <string>

#include "server/rpc/methods.h"

namespace rollway {

// gRPC's server reflection, as the one method of `service`. gRPC's plugin answers, from a private
// server: on the public one it would ask for no token, and serve v1alpha but not v1, which is the
// same on the wire.
Method Reflection(std::string service);

}  // namespace rollway
