rollway_library(replay PUBLIC rollway_engine rollway_forecast_adapters rollway_validation
                       PRIVATE spdlog::spdlog)
