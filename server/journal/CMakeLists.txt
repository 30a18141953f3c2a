find_package(spdlog REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)

rollway_library(journal
  PUBLIC rollway_formats rollway_store
  PRIVATE
    spdlog::spdlog
    SQLite::SQLite3
    Threads::Threads
    ZLIB::ZLIB
)
