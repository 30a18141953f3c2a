find_package(spdlog REQUIRED)

rollway_library(fits
  PUBLIC rollway_archive rollway_refit
  PRIVATE rollway_simulator rollway_wire spdlog::spdlog
)
