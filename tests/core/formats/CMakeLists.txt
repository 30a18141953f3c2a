find_package(ZLIB REQUIRED)
rollway_test(formats rollway_formats rollway_store ZLIB::ZLIB ${HDF5_SONAME_FILE})
target_include_directories(formats_test SYSTEM PRIVATE ${HDF5_INCLUDE_DIR})
# No file here is slow to compile but for its headers.
set_target_properties(formats_test PROPERTIES UNITY_BUILD ON)
