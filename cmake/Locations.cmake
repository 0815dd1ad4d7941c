# Finds the Python that GNU Radio uses, and the folders in which that Python and Companion look.

function(nr_ask_python output code)
  execute_process(COMMAND "${Python_EXECUTABLE}" -c "${code}" ${ARGN}
    OUTPUT_VARIABLE answer OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  set(${output} "${answer}" PARENT_SCOPE)
endfunction()

if(NOT Python_EXECUTABLE)
  execute_process(COMMAND sh "${CMAKE_CURRENT_LIST_DIR}/find-python.sh"
    OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(gnuradio_python)
    set(Python_EXECUTABLE "${gnuradio_python}" CACHE FILEPATH "The Python to build for")
  endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
nr_ask_python(NR_PYBIND11_HINT "import pybind11; print(pybind11.get_cmake_dir())")

if(SKBUILD)
  set(NR_PYTHON_DIR ".")
  return()
endif()

if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
  nr_ask_python(gnuradio_prefix "from gnuradio import gr; print(gr.prefix())")
  if(gnuradio_prefix)
    set(CMAKE_INSTALL_PREFIX "${gnuradio_prefix}" CACHE PATH "Where to install" FORCE)
  endif()
endif()

# A folder under the prefix that this Python already searches, or else the usual one.
nr_ask_python(NR_PYTHON_DIR [[
import os, site, sys, sysconfig
prefix = os.path.abspath(sys.argv[1])
known = [p for p in sys.path + site.getsitepackages() if p.startswith(prefix + "/lib") and p.endswith("-packages")]
usual = sysconfig.get_path("platlib", "posix_prefix", {"base": prefix, "platbase": prefix})
print(os.path.relpath((known + [usual])[0], prefix))
]] "${CMAKE_INSTALL_PREFIX}")
if(GR_PYTHON_DIR)
  set(NR_PYTHON_DIR "${GR_PYTHON_DIR}")
endif()
message(STATUS "Building for ${Python_EXECUTABLE}; installing under ${CMAKE_INSTALL_PREFIX}, Python in ${NR_PYTHON_DIR}")
