# Defines mixwell::mixwell, on the host's Eigen if there is one, else on the installed copy; and
# mixwell::c, if it was built.

if(TARGET mixwell::mixwell)
  return()
endif()

include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/mixwellTargets.cmake")
file(GLOB mixwell_c_library "${CMAKE_CURRENT_LIST_DIR}/../../../lib/libmixwell.*"
                            "${CMAKE_CURRENT_LIST_DIR}/../../../lib/mixwell.lib")
if(mixwell_c_library)
  include("${CMAKE_CURRENT_LIST_DIR}/mixwellCTargets.cmake")
endif()
unset(mixwell_c_library)

if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 QUIET NO_MODULE)
endif()
if(TARGET Eigen3::Eigen AND NOT (Eigen3_VERSION AND Eigen3_VERSION VERSION_LESS 3.4))
  target_link_libraries(mixwell::mixwell INTERFACE Eigen3::Eigen)
else()
  get_filename_component(mixwell_eigen "${CMAKE_CURRENT_LIST_DIR}/../../../include/mixwell/third_party/eigen3" ABSOLUTE)
  target_include_directories(mixwell::mixwell INTERFACE "${mixwell_eigen}")
  unset(mixwell_eigen)
endif()
