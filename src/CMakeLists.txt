# Declares agipc_<name>, which users know as agipc::<name>.
function(agipc_library name)
  add_library(agipc_${name} STATIC ${ARGN})
  add_library(agipc::${name} ALIAS agipc_${name})
  set_target_properties(agipc_${name} PROPERTIES EXPORT_NAME ${name})
  target_include_directories(agipc_${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  agipc_own_target(agipc_${name})
endfunction()

agipc_library(agipc sparse/ordering.cpp sparse/graph_cuts.cpp sparse/plane_cuts.cpp)
set_target_properties(agipc_agipc PROPERTIES OUTPUT_NAME agipc)
target_include_directories(agipc_agipc PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(agipc_agipc PUBLIC cxx_std_20)
target_link_libraries(agipc_agipc PUBLIC Threads::Threads Eigen3::Eigen)
if(agipc_has_openmp)
  target_link_libraries(agipc_agipc PUBLIC OpenMP::OpenMP_CXX)
endif()

if(AGIPC_CUDA)
  agipc_library(cuda cuda/backend.cu cuda/device_guard.cu cuda/scan_and_sort.cu)
  target_link_libraries(agipc_cuda PUBLIC agipc::agipc CUDA::cudart_static)
  # CMake 3.25.1 and older do not know how to ask nvcc for C++20.
  if(CMAKE_VERSION VERSION_LESS 3.25.2)
    set_target_properties(agipc_cuda PROPERTIES CUDA_STANDARD_REQUIRED OFF)
    target_compile_options(agipc_cuda PUBLIC $<$<COMPILE_LANGUAGE:CUDA>:-std=c++20>)
  endif()
  target_compile_options(agipc_cuda PUBLIC $<$<COMPILE_LANGUAGE:CUDA>:--extended-lambda>)
endif()

if(NOT AGIPC_SIM)
  return()
endif()

file(GLOB_RECURSE sim_sources CONFIGURE_DEPENDS sim/*.cpp io/*.cpp)
agipc_library(sim ${sim_sources})
target_link_libraries(agipc_sim PUBLIC agipc::agipc PRIVATE fmt::fmt pugixml::pugixml ZLIB::ZLIB
                      $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
agipc_join_sources(agipc_sim io io/*.cpp io/mesh/*.cpp)
agipc_join_sources(agipc_sim model sim/scene/*.cpp sim/model/*.cpp sim/model/mechanisms/*.cpp)
agipc_join_sources(agipc_sim simulator sim/*.cpp sim/islands/*.cpp sim/engine/script*.cpp)
if(AGIPC_CUDA)
  target_sources(agipc_sim PRIVATE cuda/engine.cu cuda/forces.cu cuda/solvers.cu)
  target_link_libraries(agipc_sim PRIVATE agipc::cuda)
else()
  target_sources(agipc_sim PRIVATE cuda/absent.cpp)
endif()

if(AGIPC_CUDA OR AGIPC_TESTS)
  agipc_library(selftest selftest/check.cpp selftest/cpu_cases.cpp selftest/step_cases.cpp)
  target_link_libraries(agipc_selftest PUBLIC agipc::sim PRIVATE fmt::fmt)
  # The cases are small, and full optimisation would only lengthen the build.
  set_source_files_properties(selftest/cpu_cases.cpp PROPERTIES COMPILE_OPTIONS -O1)
endif()

# The report's page and scripts become one string in the program.
set(REPORT_SCRIPTS "")
foreach(file viewer.js plots.js page.js page.html)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS command/report/${file})
  file(READ command/report/${file} text)
  if(file MATCHES "js$")
    string(APPEND REPORT_SCRIPTS "${text}")
  else()
    string(CONFIGURE "${text}" REPORT_PAGE @ONLY)
  endif()
endforeach()
configure_file(command/report/page.cpp.in report_page.cpp @ONLY)

file(GLOB command_sources CONFIGURE_DEPENDS command/*.cpp)
list(FILTER command_sources EXCLUDE REGEX "/main[.]cpp$")
# The Python package links the same objects, and so do the tests, to an emulated device.
add_library(agipc_command_objects OBJECT ${command_sources}
            ${CMAKE_CURRENT_BINARY_DIR}/report_page.cpp)
target_include_directories(agipc_command_objects PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_definitions(agipc_command_objects PRIVATE AGIPC_VERSION="${PROJECT_VERSION}")
target_link_libraries(agipc_command_objects PUBLIC agipc::sim CLI11::CLI11 fmt::fmt pugixml::pugixml
                      nlohmann_json::nlohmann_json)
agipc_own_target(agipc_command_objects)
# All but the one file that differs with CUDA.
list(FILTER command_sources EXCLUDE REGEX "/selftest[.]cpp$")
agipc_join_sources(agipc_command_objects command ${command_sources})
add_executable(agipc_command command/main.cpp)
target_include_directories(agipc_command PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
agipc_own_target(agipc_command)
set_target_properties(agipc_command PROPERTIES OUTPUT_NAME agipc)
target_link_libraries(agipc_command PRIVATE agipc_command_objects)
if(AGIPC_CUDA)
  target_sources(agipc_selftest PRIVATE cuda/cases.cu)
  target_link_libraries(agipc_selftest PRIVATE agipc::cuda)
  # After agipc::sim, so that the linker keeps the optimised copy of each shared template.
  target_link_libraries(agipc_command_objects PUBLIC agipc::selftest)
  target_compile_definitions(agipc_command_objects PRIVATE AGIPC_HAS_CUDA)
endif()

if(AGIPC_PYTHON)
  add_subdirectory(python)
endif()
