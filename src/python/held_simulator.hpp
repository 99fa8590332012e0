// A simulator with what Python needs beside it.
#pragma once

#include <map>

#include "agipc/core/detail/stopwatch.hpp"
#include "python/robot_arrays.hpp"

namespace agipc::python {

SimulatorOptions options_of(const std::string& backend, int threads, int device,
                            std::uintptr_t stream);

class HeldSimulator {
 public:
  HeldSimulator(Simulator simulator, const SimulatorOptions& given, double seconds);
  HeldSimulator(const HeldSimulator&) = delete;
  HeldSimulator& operator=(const HeldSimulator&) = delete;

  const Simulator& read() const {
    occupancy_.require_readable();
    return simulator_;
  }
  Simulator& write() {
    occupancy_.require_free();
    return simulator_;
  }
  template <class Work>
  auto without_gil(const Work& work) {
    return occupancy_.without_gil([&] { return work(simulator_); });
  }
  int body(const BodyKey& key) const;

  SimulatorOptions options;
  double setup_seconds;
  nb::object observer;

 private:
  /// Called without the GIL. It also lets Python handle a signal, whose exception undoes the step.
  void observe(const NewtonIteration& iteration);

  Simulator simulator_;
  Occupancy occupancy_;
  std::multimap<std::string, int> names_;
  detail::Stopwatch watch_;
  double unchecked_seconds_ = 0;
};

void bind_controls(nb::class_<HeldSimulator>& simulator);
void bind_robots(nb::class_<HeldSimulator>& simulator);
void add_term(Simulator& simulator, nb::object term);

}  // namespace agipc::python
