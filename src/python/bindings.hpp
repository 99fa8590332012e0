// The parts of the extension module, in the order in which they are added.
#pragma once

#include <thread>

#include "agipc/sim/simulator.hpp"
#include "python/arrays.hpp"
#include "python/exit_gate.hpp"

namespace agipc::python {

void bind_scene(nb::module_& m);
void bind_reports(nb::module_& m);
void bind_simulator(nb::module_& m);
void bind_batch(nb::module_& m);
void bind_recording(nb::module_& m);
void bind_solver(nb::module_& m);
void bind_contact(nb::module_& m);
void bind_aggregates(nb::module_& m);

/// Lets one thread at a time use an object that works without the GIL. It is only touched with the
/// GIL held.
class Occupancy {
 public:
  void require_free() const {
    if (worker_ != std::thread::id()) throw Error("it is in the middle of another call");
  }
  /// A callback may read.
  void require_readable() const {
    if (worker_ != std::this_thread::get_id()) require_free();
  }

  template <class Work>
  auto without_gil(const Work& work) {
    require_free();
    worker_ = std::this_thread::get_id();
    const auto leave = [](std::thread::id* worker) { *worker = {}; };
    const std::unique_ptr<std::thread::id, decltype(leave)> stay(&worker_, leave);
    const WithoutGil released;
    return work();
  }

 private:
  std::thread::id worker_;
};

}  // namespace agipc::python
