find_package(Boost REQUIRED)

rollway_library(network PUBLIC rollway_base PRIVATE $<BUILD_INTERFACE:Boost::headers>)
# Boost.Geometry is slow to compile, and the file that uses it seldom changes.
set_source_files_properties(road_index.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
