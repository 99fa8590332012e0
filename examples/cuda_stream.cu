// A CUDA program with its own buffers and stream solves for a chain of springs.
#include <agipc/backend/cuda.hpp>
#include <agipc/interop/mesh_solver.hpp>
#include <cstdio>

using agipc::BlockTriplet;
using agipc::Mat3;
using agipc::Vec3;

constexpr int kVertices = 10000, kTriplets = 2 * kVertices - 1;

/// Unit masses, joined by springs and pushed alike, so that each moves by (1, 2, 3).
__global__ void assemble(BlockTriplet* triplets, Vec3* rhs) {
  const int v = static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
  if (v >= kVertices) return;
  const bool is_end = v == 0 || v == kVertices - 1;
  triplets[v] = {v, v, (is_end ? 1001.0 : 2001.0) * Mat3::identity()};
  if (v > 0) triplets[kVertices + v - 1] = {v - 1, v, -1000.0 * Mat3::identity()};
  rhs[v] = {1, 2, 3};
}

void check(cudaError_t status) {
  if (status != cudaSuccess) throw agipc::Error(cudaGetErrorString(status));
}

int main() try {
  if (const agipc::CudaStatus gpu = agipc::cuda_status(); !gpu.available) {
    std::printf("skipped: %s\n", gpu.description.c_str());
    return 77;
  }
  std::vector<Vec3> rest;
  std::vector<agipc::Edge> segments;
  for (int v = 0; v < kVertices; ++v) {
    rest.push_back({0.01 * v, 0, 0});
    if (v > 0) segments.push_back({v - 1, v});
  }
  cudaStream_t stream = nullptr;
  BlockTriplet* triplets = nullptr;
  Vec3 *rhs = nullptr, *x = nullptr, last{};
  check(cudaStreamCreate(&stream));
  check(cudaMalloc(&triplets, kTriplets * sizeof(BlockTriplet)));
  check(cudaMalloc(&rhs, kVertices * sizeof(Vec3)));
  check(cudaMalloc(&x, kVertices * sizeof(Vec3)));
  assemble<<<kVertices / 128 + 1, 128, 0, stream>>>(triplets, rhs);
  check(cudaGetLastError());

  // [cuda]
  agipc::MeshSolver<agipc::Cuda> solver(agipc::Cuda(stream), {.rest = rest, .segments = segments});
  solver.set_matrix({triplets, kTriplets}, agipc::Stored::upper);
  const agipc::SolveReport report = solver.solve({rhs, kVertices}, {x, kVertices});
  // [cuda]

  check(cudaMemcpyAsync(&last, x + kVertices - 1, sizeof last, cudaMemcpyDeviceToHost, stream));
  check(cudaStreamSynchronize(stream));
  std::printf("%d iterations; the last vertex moves by (%g, %g, %g)\n", report.iterations, last[0],
              last[1], last[2]);
  for (void* memory :
       {static_cast<void*>(triplets), static_cast<void*>(rhs), static_cast<void*>(x)})
    check(cudaFree(memory));
  check(cudaStreamDestroy(stream));
  return norm(last - Vec3{1, 2, 3}) < 0.05 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
