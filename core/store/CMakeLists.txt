pkg_check_modules(zstd REQUIRED IMPORTED_TARGET GLOBAL libzstd)

rollway_library(store PUBLIC rollway_routing rollway_store_v3 PRIVATE PkgConfig::zstd)
