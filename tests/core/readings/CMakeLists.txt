find_package(ZLIB REQUIRED)
rollway_test(readings rollway_readings ZLIB::ZLIB)
