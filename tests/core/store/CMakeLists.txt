rollway_test(store rollway_store)
