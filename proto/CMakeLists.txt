find_package(Protobuf REQUIRED GLOBAL)
find_package(gRPC CONFIG REQUIRED GLOBAL)

file(GLOB protos CONFIGURE_DEPENDS rollway/v1/*.proto)

# Messages, included as "rollway/v1/NAME.pb.h".
add_library(rollway_messages STATIC)
protobuf_generate(TARGET rollway_messages PROTOS ${protos} IMPORT_DIRS ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(rollway_messages SYSTEM
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(rollway_messages PUBLIC protobuf::libprotobuf)
target_compile_options(rollway_messages PRIVATE -O1)
# The generated sources share their file-local names.
set_target_properties(rollway_messages PROPERTIES UNITY_BUILD OFF)

# Stubs and service bases, included as "rollway/v1/NAME.grpc.pb.h". They only forward calls, and
# gRPC's headers are slow to compile, so they are built as one file and not optimised.
add_library(rollway_proto STATIC)
protobuf_generate(TARGET rollway_proto PROTOS ${protos} IMPORT_DIRS ${CMAKE_CURRENT_SOURCE_DIR}
  LANGUAGE grpc GENERATE_EXTENSIONS .grpc.pb.h .grpc.pb.cc
  PLUGIN "protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>")
target_link_libraries(rollway_proto PUBLIC rollway_messages gRPC::grpc++)
target_compile_options(rollway_proto PRIVATE -O0)
set_target_properties(rollway_proto PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

# The same files with their comments, which generated code leaves out, for the OpenAPI description.
set(descriptors ${CMAKE_CURRENT_BINARY_DIR}/descriptors.bin)
add_custom_command(OUTPUT ${descriptors} DEPENDS ${protos} VERBATIM
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --include_imports --include_source_info
          --descriptor_set_out=${descriptors} ${protos})
configure_file(descriptors.c.in descriptors.c @ONLY)
add_library(rollway_descriptors STATIC ${CMAKE_CURRENT_BINARY_DIR}/descriptors.c ${descriptors})
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/descriptors.c PROPERTIES
  OBJECT_DEPENDS ${descriptors} SKIP_UNITY_BUILD_INCLUSION ON)

# What is stored, included as "rollway/store/v3/NAME.pb.h".
file(GLOB stored CONFIGURE_DEPENDS rollway/store/v3/*.proto)
add_library(rollway_store_v3 STATIC)
protobuf_generate(TARGET rollway_store_v3 PROTOS ${stored} IMPORT_DIRS ${CMAKE_CURRENT_SOURCE_DIR})
target_include_directories(rollway_store_v3 SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(rollway_store_v3 PUBLIC rollway_messages)
target_compile_options(rollway_store_v3 PRIVATE -O1)
set_target_properties(rollway_store_v3 PROPERTIES UNITY_BUILD OFF)
