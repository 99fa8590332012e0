# Label "device" needs a GPU, and skips without one. Label "emulated" runs anywhere.
agipc_tests(device_tests LABEL device SOURCES device_test.cpp LIBRARIES agipc::selftest)

agipc_tests(emulated_tests LABEL emulated SOURCES *_test.cu batch_test.cpp control_loop_test.cpp
            counts_test.cpp simulator_test.cpp LIBRARIES agipc::cuda agipc_emulator)

# The selftest of agipc_emulated runs the same cases, so these are built but not run again.
add_executable(emulated_device_tests $<TARGET_OBJECTS:device_tests>)
target_link_libraries(emulated_device_tests PRIVATE agipc_emulator agipc::selftest GTest::gtest_main)

function(agipc_emulated_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE agipc_emulator agipc::sim agipc::cuda)
  add_test(NAME Emulated.${name} COMMAND ${name})
  set_tests_properties(Emulated.${name} PROPERTIES LABELS emulated)
endfunction()

foreach(example cuda_adaptive_ipc cuda_full_solver cuda_stream cuda_thrust)
  if(TARGET ${example})
    agipc_emulated_program(emulated_${example} $<TARGET_OBJECTS:${example}>)
  endif()
endforeach()

agipc_emulated_program(v1_cuda_stream ../fixtures/v1/examples/cuda_stream.cu)
agipc_emulated_program(v3_cuda_thrust ../fixtures/v3/examples/cuda_thrust.cu)
# Unoptimised, Thrust keeps a dead call that the emulator does not have.
target_compile_options(v3_cuda_thrust PRIVATE -O1 -Xptxas=-O0)

# nvcc refuses two levels of optimisation, so the build type's must go.
string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
string(REGEX REPLACE "-O[0-9]" "" CMAKE_CUDA_FLAGS_${type} "${CMAKE_CUDA_FLAGS_${type}}")
foreach(level O0 O3)
  foreach(file main other)
    add_library(consumer_${file}_${level} OBJECT consumer/${file}.cu)
    target_link_libraries(consumer_${file}_${level} PRIVATE agipc::cuda)
    target_compile_options(consumer_${file}_${level} PRIVATE -${level})
    agipc_own_target(consumer_${file}_${level})
    set(${file} $<TARGET_OBJECTS:consumer_${file}_${level}>)
  endforeach()
  agipc_emulated_program(consumer_main_first_${level} ${main} ${other})
  agipc_emulated_program(consumer_other_first_${level} ${other} ${main})
endforeach()

agipc_emulated_program(consumer_of_cpu consumer/cpu_components.cu)
target_include_directories(consumer_of_cpu PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(consumer_of_cpu PRIVATE agipc::selftest)
agipc_own_target(consumer_of_cpu)
target_compile_options(consumer_of_cpu PRIVATE -O1)

agipc_python_test(${CMAKE_CURRENT_SOURCE_DIR}/test_emulated.py emulated)

get_directory_property(targets BUILDSYSTEM_TARGETS)
add_custom_target(cuda_tests)
add_dependencies(cuda_tests agipc_emulated ${targets})
