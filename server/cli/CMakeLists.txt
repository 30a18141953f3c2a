find_package(CLI11 REQUIRED)

rollway_library(cli
  PUBLIC rollway_formats
  PRIVATE
    CLI11::CLI11
    rollway_archive
    rollway_calibration
    rollway_training
    rollway_client
    rollway_console
    rollway_daemon
    rollway_demo
    rollway_fits
    rollway_forecast_adapters
    rollway_polling
    rollway_readings
    rollway_replay
    rollway_simulator
    rollway_validation
    rollway_wire
    spdlog::spdlog
)
# Parsing a command line takes no time, and optimising CLI11 takes a lot.
set_source_files_properties(command.cc PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS ROLLWAY_VERSION="${PROJECT_VERSION}")
