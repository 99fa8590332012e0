#include "kernels.hpp"

int main(int argc, char** argv) try {
  agipc::benchmarks::register_kernels<agipc::Cpu>("cpu");
#ifdef AGIPC_HAS_CUDA
  agipc::benchmarks::register_cuda_kernels();
#endif
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
