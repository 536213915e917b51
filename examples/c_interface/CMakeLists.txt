# Two hosts of the C interface. See docs/c-interface.md.
cmake_minimum_required(VERSION 3.21...4.0)
project(c_interface LANGUAGES C CXX)

set(MIXWELL_SOURCE "" CACHE PATH "A checkout of mixwell, to use in place of an installed copy")
if(MIXWELL_SOURCE)
  add_subdirectory("${MIXWELL_SOURCE}" mixwell)
else()
  find_package(mixwell REQUIRED)
endif()

add_executable(metropolis metropolis.c)
set_target_properties(metropolis PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_link_libraries(metropolis PRIVATE mixwell::c $<$<BOOL:${UNIX}>:m>)

add_executable(verdict verdict.cpp)
set_target_properties(verdict PROPERTIES CXX_STANDARD 17 CXX_EXTENSIONS OFF)
target_link_libraries(verdict PRIVATE mixwell::c)
if(NOT MSVC)
  target_compile_options(verdict PRIVATE -ffast-math -fno-exceptions)
endif()
