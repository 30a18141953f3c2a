find_package(spdlog REQUIRED)

rollway_library(fuzz PRIVATE
  ${HDF5_SONAME_FILE} rollway_feeds rollway_forecast_adapters rollway_http rollway_readings
  rollway_test_support spdlog::spdlog)
target_include_directories(rollway_fuzz SYSTEM PRIVATE ${HDF5_INCLUDE_DIR})
# Otherwise the program gets copies of HDF5's variables, which the reader's dlsym does not find.
set_target_properties(rollway_fuzz PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_definitions(rollway_fuzz PRIVATE ROLLWAY_SEEDS="${CMAKE_CURRENT_SOURCE_DIR}/seeds")

# The same targets under seeded mutations, for any build.
add_executable(fuzz_seeded mains/seeded.cc)
target_link_libraries(fuzz_seeded PRIVATE rollway_fuzz)
file(GLOB targets CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/seeds seeds/*)
foreach(target ${targets})
  add_test(NAME fuzz.${target} COMMAND fuzz_seeded ${target})
  set_tests_properties(fuzz.${target} PROPERTIES TIMEOUT ${test_timeout})
endforeach()

add_executable(fuzz_guided EXCLUDE_FROM_ALL mains/guided.cc)
target_link_libraries(fuzz_guided PRIVATE rollway_fuzz)
target_link_options(fuzz_guided PRIVATE -fsanitize=fuzzer)
