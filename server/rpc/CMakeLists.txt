pkg_check_modules(Prometheus REQUIRED IMPORTED_TARGET GLOBAL prometheus-cpp-core)

rollway_library(rpc
  PUBLIC rollway_access rollway_engine rollway_evaluator rollway_polling rollway_wire
  PRIVATE gRPC::grpc++_reflection
  PRIVATE gRPC::grpc++ PkgConfig::Prometheus spdlog::spdlog
)
