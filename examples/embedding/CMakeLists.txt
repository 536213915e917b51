# An outside project that takes mixwell by one of three routes:
#   -DCMAKE_PREFIX_PATH=...                      a copy made by cmake --install
#   -Dmixwell_DIR=$(python -m mixwell --cmake-dir)   the Python package's copy
#   -DMIXWELL_SOURCE=...                         a checkout, through FetchContent
cmake_minimum_required(VERSION 3.21...4.0)
project(metropolis LANGUAGES CXX)

if(MIXWELL_SOURCE)
  include(FetchContent)
  FetchContent_Declare(mixwell SOURCE_DIR "${MIXWELL_SOURCE}")
  FetchContent_MakeAvailable(mixwell)
else()
  find_package(mixwell REQUIRED)
endif()

add_executable(metropolis metropolis.cpp)
target_link_libraries(metropolis PRIVATE mixwell::mixwell)
