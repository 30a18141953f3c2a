# Sets `variable` to the name under which a library is loaded at run time.
function(rollway_soname variable)
  find_library(${variable}_FILE NAMES ${ARGN} REQUIRED)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${${variable}_FILE}
    OUTPUT_VARIABLE headers COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "SONAME +([^\n]+)" line "${headers}")
  set(${variable} ${CMAKE_MATCH_1} PARENT_SCOPE)
endfunction()

find_package(Boost REQUIRED)
find_package(nlohmann_json REQUIRED)
find_library(CSV_LIBRARY csv REQUIRED)
pkg_check_modules(tomlplusplus REQUIRED IMPORTED_TARGET tomlplusplus)
pkg_check_modules(icu REQUIRED IMPORTED_TARGET icu-uc)
pkg_check_modules(pugixml REQUIRED IMPORTED_TARGET pugixml)
pkg_check_modules(regex REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(yaml REQUIRED IMPORTED_TARGET yaml-cpp)
find_package(ZLIB REQUIRED)

# These two are loaded when they are first needed.
find_path(PROJ_INCLUDE_DIR proj.h REQUIRED)
rollway_soname(PROJ_SONAME proj)
find_path(HDF5_INCLUDE_DIR hdf5.h PATH_SUFFIXES hdf5/serial REQUIRED)
rollway_soname(HDF5_SONAME hdf5_serial hdf5)

add_subdirectory(osm/extract)

rollway_library(formats
  PUBLIC nlohmann_json::nlohmann_json rollway_horizon
  PRIVATE
    ${CMAKE_DL_LIBS}
    ${CSV_LIBRARY}
    Boost::headers
    PkgConfig::icu
    PkgConfig::pugixml
    PkgConfig::regex
    PkgConfig::tomlplusplus
    PkgConfig::yaml
    rollway_osm_extract
    ZLIB::ZLIB
)
file(GLOB readers CONFIGURE_DEPENDS gmns/*.cc junctions/*.cc osm/*.cc sumo/*.cc)
target_sources(rollway_formats PRIVATE ${readers})
target_include_directories(rollway_formats SYSTEM PRIVATE ${PROJ_INCLUDE_DIR} ${HDF5_INCLUDE_DIR})
target_compile_definitions(rollway_formats PRIVATE
  ROLLWAY_PROJ_SONAME="${PROJ_SONAME}" ROLLWAY_HDF5_SONAME="${HDF5_SONAME}")
