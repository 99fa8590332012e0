// Whether CUDA can be used. Needs no nvcc.
#pragma once

#include <string>

namespace agipc {

struct CudaStatus {
  bool available = false;
  /// The device's name, or why there is none.
  std::string description;
};

/// Defined in agipc::cuda, and in agipc::sim for every build.
CudaStatus cuda_status();

}  // namespace agipc
