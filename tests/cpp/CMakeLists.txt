# The C++ tests, under sanitizers. tests/test_cpp.py builds and runs them.
cmake_minimum_required(VERSION 3.21...4.0)
project(mixwell_tests LANGUAGES CXX)
add_subdirectory(../.. mixwell)
enable_testing()

function(mixwell_test name sanitizers)
  add_executable(${name} main.cpp ${ARGN})
  target_link_libraries(${name} PRIVATE mixwell::mixwell)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Werror -fsanitize=${sanitizers} -fno-sanitize-recover=all)
  target_compile_definitions(${name} PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(${name} PRIVATE -fsanitize=${sanitizers})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

mixwell_test(memory address,undefined kernels.cpp interface.cpp parser.cpp)
mixwell_test(races thread threads.cpp)

# The kernels again, with the vector instructions of this CPU.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  mixwell_test(native address,undefined kernels.cpp)
  target_compile_options(native PRIVATE -march=native)
endif()
