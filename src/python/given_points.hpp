// A setter's list of vectors, from NumPy or from any array that has DLPack.
#pragma once

#include "python/held_simulator.hpp"

namespace agipc::python {

/// One on a GPU is used in place, and must be of float64.
class GivenPoints {
 public:
  GivenPoints(const char* argument, const ArrayLike& given, const HeldSimulator& held) {
    const nb::object& object = given.object;
    if (!nb::hasattr(object, "__dlpack_device__")) {
      on_host_ = points_of(argument, given);
      return;
    }
    if (nb::cast<int>(nb::int_(object.attr("__dlpack_device__")()[0])) != nb::device::cuda::value) {
      const bool converts = nb::hasattr(object, "__array__");
      on_host_ = points_of(
          argument,
          {converts ? object : nb::module_::import_("numpy").attr("from_dlpack")(object)});
      return;
    }
    const std::string name = argument;
    detail::require(
        held.read().backend() == BackendKind::cuda,
        name + " is on a GPU, but the simulator runs on the CPU; give it backend=\"cuda\"");
    // The array's own library makes it ready on this stream. For DLPack, 1 is the default one.
    const auto stream =
        std::max<std::uintptr_t>(reinterpret_cast<std::uintptr_t>(held.options.stream), 1);
    const nb::object give = object.attr("__dlpack__");
    nb::object capsule;
    try {
      capsule = give("stream"_a = stream, "max_version"_a = nb::make_tuple(1, 0));
    } catch (const nb::python_error& error) {
      if (!error.matches(PyExc_TypeError)) throw;
      capsule = give("stream"_a = stream);  // of a library from before version 1
    }
    detail::require(nb::try_cast(capsule, on_device_, false),
                    name + " on a GPU must be a contiguous array of float64, of the shape (n, 3)");
    detail::require(on_device_.size() < std::size_t{1} << 31, name + " is too large");
  }

  Span<const Vec3> view() const {
    if (!on_device_.is_valid()) return on_host_;
    return {reinterpret_cast<const Vec3*>(on_device_.data()),
            static_cast<int>(on_device_.shape(0))};
  }

 private:
  std::vector<Vec3> on_host_;
  nb::ndarray<const double, nb::shape<-1, 3>, nb::c_contig, nb::device::cuda> on_device_;
};

}  // namespace agipc::python
