add_library(rollway_format2 STATIC)
protobuf_generate(TARGET rollway_format2 PROTOS format2.proto)
target_include_directories(rollway_format2 SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(rollway_format2 PUBLIC protobuf::libprotobuf)

rollway_library(migration PUBLIC rollway_journal PRIVATE rollway_format2)
