// Whether CUDA can be used. Needs no nvcc.
#pragma once

#include <string>

namespace agipc {

/// Whether a GPU can be used.
struct CudaStatus {
  bool available = false;  ///< false also in a build without CUDA
  /// The device's name, or why there is none.
  std::string description;
};

/// Of the current device. Defined in agipc::cuda, and in agipc::sim for every build.
CudaStatus cuda_status();
/// Of one device; -1 is the current one.
CudaStatus cuda_status(int device);

}  // namespace agipc
