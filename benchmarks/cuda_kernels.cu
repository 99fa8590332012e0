#include "kernels.hpp"

void agipc::benchmarks::register_cuda_kernels() {
  const CudaStatus gpu = cuda_status();
  benchmark::AddCustomContext("cuda", gpu.description);
  if (gpu.available) register_kernels<Cuda>("cuda");
}
