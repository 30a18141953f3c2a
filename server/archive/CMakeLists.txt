find_package(spdlog REQUIRED)

rollway_library(archive
  PUBLIC rollway_readings rollway_stored_forms
  PRIVATE spdlog::spdlog
)
