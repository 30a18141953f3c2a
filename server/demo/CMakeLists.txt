find_package(ZLIB REQUIRED)

rollway_library(demo
  PUBLIC rollway_daemon rollway_formats
  PRIVATE rollway_client rollway_replay rollway_simulator rollway_wire absl::synchronization
          ZLIB::ZLIB
)
