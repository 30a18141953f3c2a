rollway_library(forecast_adapters PUBLIC rollway_formats PRIVATE rollway_proto)
# These loop over every pair for every step, with short inner loops that gain from unrolling.
set_source_files_properties(deviation_filter.cc today_estimate.cc PROPERTIES
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
