# The instruction sets to build, and the settings of everything that we compile ourselves.

set(instruction_sets baseline)
# MinGW's GCC does not align its stack for AVX. A build for two Mac processors has one set of flags.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64"
   AND NOT WIN32)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=x86-64-v3 mixwell_has_x86_levels)
  if(mixwell_has_x86_levels)
    list(APPEND instruction_sets v3)
  endif()
endif()
set(MIXWELL_ISAS "${instruction_sets}" CACHE STRING "Which of baseline and v3 to build")

# These follow a host's flags, and undo those that we cannot work with.
function(mixwell_compile target)
  target_compile_features(${target} PRIVATE cxx_std_20)
  target_compile_definitions(${target} PRIVATE MIXWELL_VERSION="${PROJECT_VERSION}")
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden
                                             VISIBILITY_INLINES_HIDDEN ON CXX_SCAN_FOR_MODULES OFF)
  if(MSVC)
    target_compile_options(${target} PRIVATE /EHsc /fp:precise /bigobj /utf-8)
    return()
  endif()
  target_compile_options(${target} PRIVATE -fno-fast-math -fexceptions -frtti -Wall -Wextra
                                           $<$<BOOL:${MIXWELL_WERROR}>:-Werror>)
  target_link_options(${target} PRIVATE -fno-fast-math)
endfunction()

function(mixwell_compile_core target isa)
  mixwell_compile(${target})
  target_link_libraries(${target} PRIVATE mixwell)
  # Eigen and pocketfft have the same symbols for every instruction set, unless they are renamed.
  target_compile_definitions(${target} PRIVATE NDEBUG Eigen=mixwell_eigen_${isa}
                                               pocketfft=mixwell_pocketfft_${isa})
  if(MSVC)
    return()
  endif()
  target_compile_options(${target} PRIVATE -O2 -ffp-contract=fast -fno-math-errno
                         $<$<CXX_COMPILER_ID:GNU>:-ftree-vectorize -fvect-cost-model=dynamic -fpeel-loops -funswitch-loops>)
  if(NOT isa STREQUAL baseline)
    target_compile_options(${target} PRIVATE -march=x86-64-${isa})
  endif()
endfunction()
