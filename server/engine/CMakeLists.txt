find_package(spdlog REQUIRED)

rollway_library(engine
  PUBLIC rollway_archive rollway_formats rollway_horizon rollway_journal rollway_stored_forms
  PRIVATE rollway_forecast_adapters spdlog::spdlog Threads::Threads
)
