#include "python/device_array.hpp"

#include <nanobind/stl/pair.h>

#ifdef AGIPC_HAS_CUDA
#include <cuda_runtime_api.h>

#include "agipc/backend/detail/device_guard.hpp"
#endif

namespace agipc::python {
namespace {

#ifdef AGIPC_HAS_CUDA
template <class Call>
void on_gpu(int device, const Call& call) {
  const detail::DeviceGuard guard(device);
  const cudaError_t status = call();
  if (status != cudaSuccess) throw BackendError(cudaGetErrorString(status));
}
#endif

}  // namespace

DeviceArray::DeviceArray(Span<const Vec3> values, nb::object owner, int device,
                         [[maybe_unused]] CUstream_st* stream)
    : values_(values), owner_(std::move(owner)), device_(device) {
#ifdef AGIPC_HAS_CUDA
  // DLPack's consumer may use any other stream.
  if (device >= 0) on_gpu(device, [&] { return cudaStreamSynchronize(stream); });
#endif
}

template <class Number>
nb::object DeviceArray::wrap(Number* data, nb::handle owner) const {
  return nb::ndarray<nb::array_api, Number>(
             data, {static_cast<std::size_t>(values_.size()), 3}, owner, {}, nb::dtype<double>(),
             device_ >= 0 ? nb::device::cuda::value : nb::device::cpu::value, std::max(device_, 0))
      .cast(nb::rv_policy::reference);
}

nb::object DeviceArray::shared() const {
  return wrap(reinterpret_cast<const double*>(values_.data()), owner_);
}

nb::object DeviceArray::copied() const {
#ifdef AGIPC_HAS_CUDA
  if (device_ >= 0) {
    const std::size_t bytes = sizeof(Vec3) * values_.size();
    void* data = nullptr;
    on_gpu(device_, [&] { return cudaMalloc(&data, bytes); });
    struct Allocation {
      void* data;
      int device;
    };
    const nb::capsule owner(new Allocation{data, device_}, [](void* held) noexcept {
      const std::unique_ptr<Allocation> allocation(static_cast<Allocation*>(held));
      const detail::DeviceGuard guard(allocation->device);
      cudaFree(allocation->data);
    });
    on_gpu(device_,
           [&] { return cudaMemcpy(data, values_.data(), bytes, cudaMemcpyDeviceToDevice); });
    on_gpu(device_, [] { return cudaStreamSynchronize(nullptr); });
    return wrap(static_cast<double*>(data), owner);
  }
#endif
  NumpyArray<double> copy = to_numpy<double>(std::vector(values_.begin(), values_.end()));
  return wrap(copy.data(), copy.cast(nb::rv_policy::reference));
}

void DeviceArray::bind(nb::module_& m) {
  nb::class_<DeviceArray>(
      m, "DeviceArray",
      "Of the shape (n, 3), for `from_dlpack`. It is read-only, unless you ask for a copy.")
      .def(
          "__dlpack__",
          [](const DeviceArray& array, std::optional<bool> copy, const nb::kwargs& options) {
            return (copy.value_or(false) ? array.copied() : array.shared())
                .attr("__dlpack__")(**options);
          },
          nb::kw_only(), "copy"_a = nb::none(), "options"_a,
          nb::sig("def __dlpack__(self, *, copy: bool | None = None, **options: object) -> object"))
      .def("__dlpack_device__",
           [](const DeviceArray& array) {
             return std::pair(array.device_ >= 0 ? nb::device::cuda::value : nb::device::cpu::value,
                              std::max(array.device_, 0));
           })
      .def(
          "__array__",
          [](const DeviceArray& array, const nb::object& dtype, std::optional<bool> copy) {
            const nb::module_ numpy = nb::module_::import_("numpy");
            const nb::object plain =
                numpy.attr("from_dlpack")(copy.value_or(false) ? array.copied() : array.shared());
            return numpy.attr("asarray")(plain, dtype);
          },
          "dtype"_a = nb::none(), "copy"_a = nb::none());
}

}  // namespace agipc::python
