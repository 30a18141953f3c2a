find_package(nlohmann_json REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(Nats REQUIRED IMPORTED_TARGET GLOBAL libnats)

rollway_library(cluster
  PUBLIC rollway_journal
  PRIVATE nlohmann_json::nlohmann_json OpenSSL::SSL
  PRIVATE PkgConfig::Nats spdlog::spdlog Threads::Threads ZLIB::ZLIB
)
target_compile_definitions(rollway_cluster PRIVATE ROLLWAY_VERSION="${PROJECT_VERSION}")
