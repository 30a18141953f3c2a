rollway_library(base PUBLIC absl::status absl::statusor absl::strings absl::str_format absl::time
                            absl::btree absl::flat_hash_map absl::flat_hash_set)
