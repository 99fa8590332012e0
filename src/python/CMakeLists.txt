execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NOMINSIZE NB_SUPPRESS_WARNINGS module.cpp arrays.cpp scene.cpp reports.cpp
                    simulator.cpp simulator_controls.cpp simulator_robots.cpp robot_arrays.cpp
                    batch.cpp recording.cpp appearance.cpp term.cpp device_array.cpp)
# Linked last, so that the simulator keeps its own copy of each template that they share, and with
# it the command's bits.
add_library(agipc_python_components STATIC solver.cpp contact.cpp aggregates.cpp)
target_link_libraries(agipc_python_components PRIVATE agipc::agipc nanobind-static)
set_target_properties(agipc_python_components PROPERTIES CXX_VISIBILITY_PRESET hidden)
target_link_libraries(_core PRIVATE agipc_command_objects agipc::sim agipc_python_components)
target_compile_definitions(_core PRIVATE AGIPC_VERSION="${PROJECT_VERSION}")
foreach(target _core agipc_python_components)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src)
  agipc_own_target(${target})
endforeach()
agipc_join_sources(_core binding *.cpp)
if(AGIPC_CUDA)
  target_compile_definitions(_core PRIVATE AGIPC_HAS_CUDA)
  target_link_libraries(_core PRIVATE CUDA::cudart_static)
endif()
add_library(agipc_fixed_entropy MODULE fixed_entropy/random_device.cpp)
agipc_own_target(agipc_fixed_entropy)
add_dependencies(_core agipc_fixed_entropy)
install(TARGETS _core agipc_fixed_entropy DESTINATION agipc)

# The wheel holds code from each of these, so it carries their licences.
foreach(package libeigen3-dev libfmt-dev libpugixml-dev nlohmann-json3-dev libcli11-dev libgomp1
                libqhull-dev)
  file(REAL_PATH /usr/share/doc/${package}/copyright notice)
  install(FILES ${notice} DESTINATION agipc/licenses RENAME ${package}.txt OPTIONAL)
endforeach()
install(FILES /usr/share/common-licenses/GPL-3 /usr/share/common-licenses/MPL-2.0
        DESTINATION agipc/licenses OPTIONAL)
file(GLOB_RECURSE notices ${nanobind_ROOT}/../../nanobind-*.dist-info/LICENSE
     ${nanobind_ROOT}/../ext/robin_map/include/tsl/robin_growth_policy.h)
foreach(notice ${notices})
  cmake_path(GET notice FILENAME name)
  install(FILES ${notice} DESTINATION agipc/licenses RENAME nanobind-${name}.txt)
endforeach()
