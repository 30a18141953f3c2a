rollway_library(gateway
  PUBLIC rollway_base rollway_messages
  PRIVATE rollway_client rollway_wire Threads::Threads
)

# Outside programs include "rollway/gateway.h" and link Rollway::gateway, whether they find the
# installed package or add this project as a subdirectory.
add_library(Rollway::gateway ALIAS rollway_gateway)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/include/gateway/rollway)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/gateway.h
  ${PROJECT_BINARY_DIR}/include/gateway/rollway/gateway.h SYMBOLIC)
target_compile_features(rollway_gateway INTERFACE cxx_std_17)

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/Rollway)
foreach(name gateway client wire proto messages guidance routing demand network base)
  set_target_properties(rollway_${name} PROPERTIES EXPORT_NAME ${name})
  install(TARGETS rollway_${name} EXPORT RollwayTargets
    ARCHIVE COMPONENT gateway INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
endforeach()
install(EXPORT RollwayTargets NAMESPACE Rollway:: DESTINATION ${package} COMPONENT gateway)
write_basic_package_version_file(RollwayConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES RollwayConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/RollwayConfigVersion.cmake
  DESTINATION ${package} COMPONENT gateway)
install(FILES gateway.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/rollway COMPONENT gateway)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/proto/rollway ${PROJECT_BINARY_DIR}/proto/rollway
  DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} COMPONENT gateway
  FILES_MATCHING PATTERN store EXCLUDE PATTERN *.proto PATTERN *.pb.h)
