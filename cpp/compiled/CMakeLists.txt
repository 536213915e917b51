# The C library, mixwell::c, with a core for each instruction set.

foreach(isa IN LISTS MIXWELL_ISAS)
  add_library(mixwell_core_${isa} OBJECT core.cpp examination.cpp)
  mixwell_compile_core(mixwell_core_${isa} ${isa})
  target_compile_definitions(mixwell_core_${isa} PRIVATE MIXWELL_CORE=core_${isa})
  set_target_properties(mixwell_core_${isa} PROPERTIES UNITY_BUILD ON EXCLUDE_FROM_ALL ON)
endforeach()
if(NOT baseline IN_LIST MIXWELL_ISAS)
  return()
endif()

# The portable core is linked first. Of the standard library's inline functions that both cores
# hold, the linker keeps the first, which every CPU can run.
add_library(mixwell_c SHARED entry.cpp $<TARGET_OBJECTS:mixwell_core_baseline>)
add_library(mixwell::c ALIAS mixwell_c)
if(v3 IN_LIST MIXWELL_ISAS)
  target_sources(mixwell_c PRIVATE $<TARGET_OBJECTS:mixwell_core_v3>)
  target_compile_definitions(mixwell_c PRIVATE MIXWELL_HAS_V3)
endif()
mixwell_compile(mixwell_c)
target_compile_definitions(mixwell_c PRIVATE MIXWELL_BUILDING_C)
target_include_directories(mixwell_c PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>
                                            $<INSTALL_INTERFACE:include>)
target_link_libraries(mixwell_c PRIVATE Threads::Threads)
set_target_properties(mixwell_c PROPERTIES OUTPUT_NAME mixwell EXPORT_NAME c)
if(NOT PROJECT_IS_TOP_LEVEL AND NOT MIXWELL_INSTALL)
  set_target_properties(mixwell_c PROPERTIES EXCLUDE_FROM_ALL ON)  # built only if a host links it
endif()

# The standard library's templates are visible whatever the default, so list what may be.
if(APPLE)
  target_link_options(mixwell_c PRIVATE "LINKER:-exported_symbol,_mixwell_*")
elseif(NOT WIN32)
  target_link_options(mixwell_c PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
endif()
