file(GLOB scripts CONFIGURE_DEPENDS *_test.py)
foreach(script ${scripts})
  cmake_path(GET script STEM name)
  add_test(NAME cli.${name} COMMAND /usr/bin/python3 -B ${script})
  set_tests_properties(cli.${name} PROPERTIES TIMEOUT ${test_timeout}
    ENVIRONMENT "ROLLWAY_BUILD=${PROJECT_BINARY_DIR}")
endforeach()
