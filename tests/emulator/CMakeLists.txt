# A CUDA runtime that interprets PTX. Its objects come before CUDA's static runtime on the link
# line, and define all that is used, so the linker takes nothing from that archive.
find_library(ZSTD_LIBRARY zstd REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(agipc_emulator OBJECT ${sources})
target_include_directories(agipc_emulator PUBLIC ..)
target_include_directories(agipc_emulator SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_compile_features(agipc_emulator PUBLIC cxx_std_20)
target_link_libraries(agipc_emulator PUBLIC ${ZSTD_LIBRARY})
agipc_own_target(agipc_emulator)
agipc_join_sources(agipc_emulator emulator *.cpp)
# PTX says which products are fused, and its signed sums wrap.
target_compile_options(agipc_emulator PRIVATE -O3 -ffp-contract=off -fwrapv
                       -Wno-missing-field-initializers)
include(CheckCXXSourceRuns)
check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx2\") ||
                                           !__builtin_cpu_supports(\"fma\"); }" AGIPC_HOST_HAS_AVX2)
if(AGIPC_HOST_HAS_AVX2)
  target_compile_options(agipc_emulator PRIVATE -mavx2 -mfma)
endif()

add_executable(agipc_emulated ${PROJECT_SOURCE_DIR}/src/command/main.cpp)
target_include_directories(agipc_emulated PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(agipc_emulated PRIVATE agipc_emulator agipc_command_objects)
