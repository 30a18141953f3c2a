find_package(spdlog REQUIRED)

rollway_library(engine
  PUBLIC rollway_archive rollway_fits rollway_formats rollway_horizon rollway_journal rollway_stored_forms
  PRIVATE rollway_forecast_adapters rollway_wire spdlog::spdlog Threads::Threads
)
