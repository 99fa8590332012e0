# How this project's own targets are compiled. Nothing here reaches a consumer's targets.
include(GNUInstallDirs)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  find_program(AGIPC_CCACHE ccache)
  if(AGIPC_CCACHE)
    # With relative paths, the presets and the wheel share their objects.
    set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR}
                                    ${AGIPC_CCACHE})
    set(CMAKE_CUDA_COMPILER_LAUNCHER ${AGIPC_CCACHE})
  endif()
endif()

if(AGIPC_CUDA)
  include(CudaArchitectures)
  find_package(CUDAToolkit 12.4 REQUIRED)
endif()

function(agipc_own_target target)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  if(agipc_cuda_code)
    set_target_properties(${target} PROPERTIES CUDA_ARCHITECTURES OFF)
  endif()
  # GCC contracts a * b + c only outside strict ISO mode, unless told to.
  set(cxx -Wall -Wextra -Wshadow -fno-math-errno -ffp-contract=fast -fno-semantic-interposition)
  # Calling host code from a kernel is only a warning by default, and crashes on the device.
  set(cuda --Werror=cross-execution-space-call --Werror=ext-lambda-captures-this ${agipc_cuda_code})
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    list(APPEND cxx -Wno-restrict) # fires inside std::string: GCC bug 105651
  endif()
  if(AGIPC_WERROR)
    list(APPEND cxx -Werror)
    list(APPEND cuda --Werror=all-warnings)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${cxx}>"
                                           "$<$<COMPILE_LANGUAGE:CUDA>:${cuda}>")
endfunction()

# Compiles the target's sources that match the globs as one, so that their headers are read, and
# their templates compiled, once.
function(agipc_join_sources target group)
  if(NOT AGIPC_UNITY)
    return()
  endif()
  file(GLOB sources ${ARGN})
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  # One file's parameter may have the name of another's function.
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-Wno-shadow>
                         $<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wshadow=local>)
endfunction()

# For a program that compiles a solver of its own, and that a test runs only briefly.
function(agipc_compile_quickly target)
  target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-O0>
                                           $<$<COMPILE_LANGUAGE:CUDA>:-Xptxas=-O0>)
endfunction()
