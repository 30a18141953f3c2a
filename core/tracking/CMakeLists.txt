find_package(Eigen3 REQUIRED)

rollway_library(tracking PUBLIC rollway_assignment rollway_feed_checks rollway_guidance rollway_learning rollway_store
                PRIVATE Eigen3::Eigen)
