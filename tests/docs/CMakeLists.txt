add_test(NAME docs.links_test COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/links_test.py)
