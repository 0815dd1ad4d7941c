cmake_minimum_required(VERSION 3.18)

file(STRINGS python/noiserecycling/_version.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-noiserecycling VERSION ${version} LANGUAGES CXX)

option(NR_SANITIZE "Build with AddressSanitizer and UBSan" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)

include(cmake/Locations.cmake)
find_package(pybind11 2.10 CONFIG REQUIRED HINTS "${NR_PYBIND11_HINT}")
find_package(hwy CONFIG QUIET)
if(NOT hwy_FOUND)
  message(FATAL_ERROR "Google Highway is missing. Install libhwy-dev (apt), libhwy (conda) or highway (brew, dnf).")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS lib/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
target_include_directories(_native PRIVATE lib)
target_link_libraries(_native PRIVATE hwy::hwy)
# Fixed-width targets only, as the kernels keep vectors in arrays.
target_compile_definitions(_native PRIVATE
  "HWY_DISABLED_TARGETS=~(HWY_AVX3|HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_EMU128|HWY_SCALAR)")
# Without fused multiply-adds, every instruction set gives the same noise and the same LLRs.
target_compile_options(_native PRIVATE -Wall -Wextra -Wno-psabi -ffp-contract=off)
set_target_properties(_native PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
if(NR_SANITIZE)
  target_compile_options(_native PRIVATE -Og -g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(_native PRIVATE -fsanitize=address,undefined)
endif()

include(cmake/Install.cmake)
