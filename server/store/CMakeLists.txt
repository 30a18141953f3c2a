rollway_library(stored_forms
  PUBLIC rollway_horizon rollway_journal
  PRIVATE rollway_migration rollway_wire
)
