find_package(Eigen3 REQUIRED)

rollway_library(learning PUBLIC rollway_network PRIVATE Eigen3::Eigen)
