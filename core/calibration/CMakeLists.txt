find_package(Eigen3 REQUIRED)

rollway_library(calibration PUBLIC rollway_readings PRIVATE Eigen3::Eigen)
