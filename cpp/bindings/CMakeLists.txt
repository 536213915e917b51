# One core module for each instruction set. They are separate binaries because Eigen's and pocketfft's
# inline functions have the same symbols in every build.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=x86-64-v3 has_x86_levels)
  if(has_x86_levels)
    list(APPEND instruction_sets v3)
  endif()
endif()
set(MIXWELL_ISAS "${instruction_sets}" CACHE STRING "Which of baseline and v3 to build")

function(mixwell_add_module name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  target_compile_features(${name} PRIVATE cxx_std_20)
  target_compile_options(${name} PRIVATE -Wall -Wextra $<$<BOOL:${MIXWELL_WERROR}>:-Werror>)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  install(TARGETS ${name} LIBRARY DESTINATION .)
endfunction()

# Parsing pybind11 and Eigen takes longer than any one file, so the files are compiled in groups.
set(per_parameter rhat.cpp ess.cpp summary.cpp gelman_rubin.cpp single_chain.cpp
                  special.cpp)
set(joint module.cpp multivariate.cpp monitor.cpp)
set_source_files_properties(${per_parameter} PROPERTIES UNITY_GROUP per_parameter)
set_source_files_properties(${joint} PROPERTIES UNITY_GROUP joint)

foreach(isa IN LISTS MIXWELL_ISAS)
  mixwell_add_module(_core_${isa} ${per_parameter} ${joint} diagnose.cpp)
  target_link_libraries(_core_${isa} PRIVATE mixwell)
  target_compile_definitions(_core_${isa} PRIVATE MIXWELL_MODULE=_core_${isa}
                                                  MIXWELL_VERSION="${PROJECT_VERSION}")
  target_compile_options(_core_${isa} PRIVATE -O2 -ffp-contract=fast -fno-math-errno
                         $<$<CXX_COMPILER_ID:GNU>:-ftree-vectorize -fvect-cost-model=dynamic -fpeel-loops -funswitch-loops>)
  if(NOT isa STREQUAL baseline)
    target_compile_options(_core_${isa} PRIVATE -march=x86-64-${isa})
  endif()
endforeach()

mixwell_add_module(_support support.cpp)
