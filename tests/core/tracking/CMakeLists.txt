find_package(Eigen3 REQUIRED)

rollway_test(tracking rollway_tracking Eigen3::Eigen)
