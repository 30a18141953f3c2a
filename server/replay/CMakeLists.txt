rollway_library(replay PUBLIC rollway_engine PRIVATE rollway_forecast_adapters spdlog::spdlog)
