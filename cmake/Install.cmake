set(package "${NR_PYTHON_DIR}/gnuradio/noiserecycling")
install(TARGETS _native LIBRARY DESTINATION "${package}")
install(DIRECTORY python/noiserecycling/ DESTINATION "${package}" PATTERN __pycache__ EXCLUDE)
# The package carries its own copy of the block definitions, since a wheel cannot write to Companion's folders.
install(DIRECTORY grc/ DESTINATION "${package}/grc")
install(DIRECTORY examples/ DESTINATION "${package}/examples" FILES_MATCHING PATTERN "*.grc")
if(SKBUILD)
  return()
endif()

install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
get_filename_component(python_dir "${NR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
configure_file(cmake/command.py.in command.py @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/command.py" DESTINATION bin RENAME gr-noiserecycling)

configure_file(cmake/Uninstall.cmake.in uninstall.cmake @ONLY)
add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}" -P uninstall.cmake)

# ctest installs into the build folder and tests that, so it needs neither root nor an earlier `make install`.
enable_testing()
set(stage "${PROJECT_BINARY_DIR}/stage")
add_test(NAME stage COMMAND "${CMAKE_COMMAND}" -E env "DESTDIR=${stage}"
  "${CMAKE_COMMAND}" -DCMAKE_INSTALL_COMPONENT=Unspecified -P cmake_install.cmake)
# The tests that need nothing from pip.
add_test(NAME suite WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}/tests" COMMAND "${Python_EXECUTABLE}" -B -m pytest -q
  -p no:cacheprovider codes decoders noise recycling blocks/test_streaming.py blocks/test_recycling.py)
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)
set_tests_properties(suite PROPERTIES FIXTURES_REQUIRED staged
  ENVIRONMENT "PYTHONPATH=${stage}${python_dir}:$ENV{PYTHONPATH}")
