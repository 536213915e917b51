# One core module for each instruction set, and one module that is the same for all.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
mixwell_mirror("${pybind11_INCLUDE_DIR}" pybind11)
set_target_properties(pybind11::pybind11_headers PROPERTIES INTERFACE_INCLUDE_DIRECTORIES
                                                            "${PROJECT_BINARY_DIR}/third_party")

function(mixwell_add_module name)
  pybind11_add_module(${name} NO_EXTRAS ${ARGN})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  install(TARGETS ${name} LIBRARY DESTINATION .)
endfunction()

# Parsing pybind11 and Eigen takes longer than any one file, so the files are compiled in groups.
set(per_parameter rhat.cpp ess.cpp summary.cpp gelman_rubin.cpp single_chain.cpp special.cpp
                  diagnose.cpp)
set(joint module.cpp multivariate.cpp monitor.cpp)
set_source_files_properties(${per_parameter} PROPERTIES UNITY_GROUP per_parameter)
set_source_files_properties(${joint} PROPERTIES UNITY_GROUP joint)

foreach(isa IN LISTS MIXWELL_ISAS)
  mixwell_add_module(_core_${isa} ${per_parameter} ${joint} $<TARGET_OBJECTS:mixwell_core_${isa}>)
  mixwell_compile_core(_core_${isa} ${isa})
  target_compile_definitions(_core_${isa} PRIVATE MIXWELL_MODULE=_core_${isa})
endforeach()

mixwell_add_module(_support support.cpp)
mixwell_compile(_support)
