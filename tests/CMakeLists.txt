find_package(GTest REQUIRED)
find_package(Boost 1.70 REQUIRED CONFIG COMPONENTS context)
include(GoogleTest)

function(agipc_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LABEL" "SOURCES;LIBRARIES")
  file(GLOB sources CONFIGURE_DEPENDS ${arg_SOURCES})
  add_executable(${name} ${sources})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/src)
  target_link_libraries(${name} PRIVATE agipc::sim ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  # Kernels are measured elsewhere; here a short build matters more.
  target_compile_options(${name} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-O1>
                                         $<$<COMPILE_LANGUAGE:CUDA>:-Xptxas=-O0>)
  agipc_own_target(${name})
  gtest_discover_tests(${name} DISCOVERY_TIMEOUT 60 PROPERTIES LABELS ${arg_LABEL} TIMEOUT 900)
endfunction()

agipc_tests(component_tests LABEL components SOURCES core/*.cpp backend/*.cpp sparse/*.cpp
            coarsen/*.cpp solve/*.cpp energy/*.cpp contact/*.cpp newton/*.cpp step/*.cpp interop/*.cpp)
agipc_join_sources(component_tests solvers core/*.cpp backend/*.cpp sparse/*.cpp coarsen/*.cpp
                   solve/*.cpp interop/*.cpp)
agipc_join_sources(component_tests physics energy/*.cpp contact/*.cpp newton/*.cpp step/*.cpp)

agipc_tests(simulator_tests LABEL simulator SOURCES sim/*.cpp io/*.cpp)
target_compile_definitions(simulator_tests PRIVATE AGIPC_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
agipc_join_sources(simulator_tests simulator sim/*.cpp)
agipc_join_sources(simulator_tests io io/*.cpp)

agipc_tests(warp_tests LABEL warp SOURCES warp/*.cpp LIBRARIES agipc::selftest Boost::context)
target_compile_definitions(warp_tests PRIVATE AGIPC_CHECK_BOUNDS)
agipc_join_sources(warp_tests warp warp/*.cpp)

foreach(example adaptive_ipc custom_policies eigen_newton full_solver mass_spring rigid_islands
                simulator tutorial cuda_adaptive_ipc cuda_full_solver cuda_stream cuda_thrust)
  if(TARGET ${example})
    add_test(NAME Example.${example} COMMAND ${example})
    set_tests_properties(Example.${example} PROPERTIES LABELS examples SKIP_RETURN_CODE 77)
  endif()
endforeach()

# A release's examples never change, and every later release must build and run them. v1 is 1.0.0,
# and v3 has those of 1.1.0 that differ.
file(GLOB released fixtures/v*/examples/*.cpp)
foreach(source ${released})
  string(REGEX REPLACE ".*/(v[0-9]+)/examples/(.*)[.]cpp" "\\1_\\2" name ${source})
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE agipc::sim)
  if(name MATCHES eigen)  # unoptimised, Eigen would take minutes to run
    target_compile_options(${name} PRIVATE -O1)
  else()
    agipc_compile_quickly(${name})
  endif()
  set_target_properties(${name} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  if(NOT name MATCHES ccd_queries)  # Python.test_public_data gives it its input
    add_test(NAME Released.${name} COMMAND ${name})
    set_tests_properties(Released.${name} PROPERTIES LABELS examples)
  endif()
endforeach()

# Every build compiles it, and the preset "fuzz" links it.
find_package(ZLIB REQUIRED)
add_library(fuzz_objects OBJECT fuzz/readers.cpp)
target_include_directories(fuzz_objects PRIVATE ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(fuzz_objects PRIVATE AGIPC_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
target_link_libraries(fuzz_objects PUBLIC agipc::sim ZLIB::ZLIB)
agipc_own_target(fuzz_objects)
if(CMAKE_CXX_FLAGS MATCHES fuzzer-no-link)
  add_executable(fuzz_readers)
  target_link_libraries(fuzz_readers PRIVATE fuzz_objects agipc_command_objects -fsanitize=fuzzer)
endif()

add_executable(contact_probe contact_probe.cpp)
find_package(nlohmann_json REQUIRED)
target_link_libraries(contact_probe PRIVATE agipc::agipc nlohmann_json::nlohmann_json)
target_compile_options(contact_probe PRIVATE -O1)
agipc_own_target(contact_probe)

# scripts/toolchains.py runs it on aarch64. Here it is only listed, for clang-tidy.
add_library(toolchain_steps OBJECT EXCLUDE_FROM_ALL toolchains/steps.cpp)
target_link_libraries(toolchain_steps PRIVATE agipc::agipc)

# These need the environment that scripts/setup makes, and skip without it.
function(agipc_python_test file label)
  cmake_path(GET file STEM name)
  add_test(NAME Python.${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} COMMAND sh -c
    "test -x build/venv/bin/python || { echo 'run scripts/setup test'; exit 77; }
     build/venv/bin/python -m pytest '${file}'")
  # They are the longest, and the cost starts them first.
  set_tests_properties(Python.${name} PROPERTIES LABELS ${label} SKIP_RETURN_CODE 77 TIMEOUT 1800
                       COST 100 ENVIRONMENT AGIPC_BIN=${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
endfunction()
file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
if(NOT AGIPC_BENCHMARKS)
  list(FILTER python_tests EXCLUDE REGEX test_benchmarks)
endif()
foreach(file ${python_tests})
  agipc_python_test(${file} python)
endforeach()
set_tests_properties(Python.test_public_data PROPERTIES
                     SKIP_REGULAR_EXPRESSION "AGIPC_TEST_DATA is not set")

if(AGIPC_CUDA)
  add_subdirectory(emulator)
  add_subdirectory(cuda)
endif()
