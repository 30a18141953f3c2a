find_package(Eigen3 REQUIRED)

rollway_library(calibration PUBLIC rollway_validation PRIVATE Eigen3::Eigen)
