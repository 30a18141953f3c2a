rollway_library(refit PUBLIC rollway_training)
