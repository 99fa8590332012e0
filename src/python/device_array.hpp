// A simulator's vertices in its back end's memory, for DLPack.
#pragma once

#include "python/bindings.hpp"

namespace agipc::python {

/// It is marked read-only, since a write would change nothing in the simulator.
class DeviceArray {
 public:
  /// `owner` keeps the values alive. `device` is -1 for the host.
  DeviceArray(Span<const Vec3> values, nb::object owner, int device, CUstream_st* stream);

  static void bind(nb::module_& m);

 private:
  template <class Number>
  nb::object wrap(Number* data, nb::handle owner) const;
  nb::object shared() const;
  nb::object copied() const;

  Span<const Vec3> values_;
  nb::object owner_;
  int device_;
};

}  // namespace agipc::python
