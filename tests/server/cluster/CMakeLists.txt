find_package(spdlog REQUIRED)

add_executable(cluster_test contract_test.cc rules_test.cc)
target_link_libraries(cluster_test PRIVATE
  rollway_cluster rollway_test_support spdlog::spdlog GTest::gmock_main)
# Its tests share one set of NATS servers.
add_test(NAME cluster_test WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
         COMMAND ${PROJECT_SOURCE_DIR}/deploy/cluster --daemons 0 --run $<TARGET_FILE:cluster_test>)
set_tests_properties(cluster_test PROPERTIES TIMEOUT ${test_timeout})
