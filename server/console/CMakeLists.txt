rollway_library(console PUBLIC rollway_formats)

file(GLOB_RECURSE web CONFIGURE_DEPENDS web/*)
set(bundle ${CMAKE_CURRENT_BINARY_DIR}/bundle)
# The API's types, which only the type checker and editors read.
file(GLOB protos CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/proto/rollway/v1/*.proto)
set(types ${CMAKE_CURRENT_SOURCE_DIR}/generated/rollway/v1/types_pb.d.ts)
add_custom_command(OUTPUT ${types}
  COMMAND ./install-modules .
  COMMAND node_modules/.bin/buf generate
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS ${protos} buf.gen.yaml package-lock.json
  COMMENT "Generating the console's API types" VERBATIM)
add_custom_target(console_types ALL DEPENDS ${types})

add_custom_command(OUTPUT ${bundle}/files.cc
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install-modules ${CMAKE_CURRENT_SOURCE_DIR}
  COMMAND node ${CMAKE_CURRENT_SOURCE_DIR}/bundle.mjs ${bundle}
  DEPENDS ${web} bundle.mjs package-lock.json tsconfig.json
  COMMENT "Bundling the console" VERBATIM)
target_sources(rollway_console PRIVATE ${bundle}/files.cc)
set_source_files_properties(${bundle}/files.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
