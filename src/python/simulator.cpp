// Making, stepping and reading a simulator.
#include <fmt/format.h>
#include <nanobind/stl/filesystem.h>

#include "command/commands.hpp"
#include "python/device_array.hpp"
#include "python/held_simulator.hpp"
#include "python/parsed_scene.hpp"

#ifdef AGIPC_HAS_CUDA
#include <cuda_runtime_api.h>
#endif

namespace agipc::python {

HeldSimulator::HeldSimulator(Simulator simulator, const SimulatorOptions& given, double seconds)
    : options(given), setup_seconds(seconds), simulator_(std::move(simulator)) {
  simulator_.set_observer([this](const NewtonIteration& iteration) { observe(iteration); });
  const std::vector<Body>& bodies = simulator_.scene().bodies;
  for (int b = 0; b < std::ssize(bodies); ++b) names_.emplace(bodies[b].name, b);
}

int HeldSimulator::body(const BodyKey& key) const {
  const std::string* name = std::get_if<std::string>(&key);
  if (name == nullptr) return std::get<int>(key);
  return names_.count(*name) == 1 ? names_.find(*name)->second
                                  : body_number(simulator_.scene(), key);
}

SimulatorOptions options_of(const std::string& backend, int threads, int device,
                            std::uintptr_t stream) {
  const detail::Json name = backend;
  const auto kind =
      static_cast<BackendKind>(detail::Field(name, "backend").choice({"auto", "cpu", "cuda"}));
  detail::require(threads >= 0 && threads <= 1024, "threads must be from 0 to 1024");
  return {kind, threads, std::bit_cast<CUstream_st*>(stream), device};
}

void HeldSimulator::observe(const NewtonIteration& iteration) {
  constexpr double kSecondsBetweenChecks = 0.05;
  unchecked_seconds_ += watch_.lap();
  if (!observer.is_valid() && unchecked_seconds_ < kSecondsBetweenChecks) return;
  unchecked_seconds_ = 0;
  const nb::gil_scoped_acquire gil;
  ExitGate::check();
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
  if (observer.is_valid()) observer(NewtonIteration(iteration));
}

namespace {

using Held = HeldSimulator;

void construct(Held* self, const ParsedScene& parsed, const std::string& backend, int threads,
               int device, std::uintptr_t stream) {
  SimulatorOptions options = options_of(backend, threads, device, stream);
  const WithoutGil released;
  detail::Stopwatch watch;
  Simulator simulator(parsed.scene, options);
#ifdef AGIPC_HAS_CUDA
  if (simulator.backend() == BackendKind::cuda && device < 0) cudaGetDevice(&options.device);
#endif
  new (self) Held(std::move(simulator), options, watch.lap());
}

template <class Scalar, class List>
auto array(List (Simulator::*get)() const) {
  return [get](const Held& held) {
    return to_numpy<Scalar>(std::remove_cvref_t<List>((held.read().*get)()));
  };
}

template <class Value>
auto value(Value (Simulator::*get)() const) {
  return [get](const Held& held) -> std::remove_cvref_t<Value> { return (held.read().*get)(); };
}

auto on_device(Span<const Vec3> (Simulator::*get)() const) {
  return [get](const Held& held) {
    const Span<const Vec3> values = (held.read().*get)();
    const bool is_gpu = held.read().backend() == BackendKind::cuda;
    return DeviceArray(values, nb::find(held), is_gpu ? held.options.device : -1,
                       held.options.stream);
  };
}

void run(Held& held, const std::filesystem::path& out, bool resume, bool overwrite,
         const std::string& title, const nb::callable& after_step, bool reads_files) {
  using command::Opening;
  const ExitGate gate;  // `after_step` may give the GIL up too
  detail::require(!resume || !overwrite, "give resume or overwrite, not both");
  detail::require(
      held.read().steps_done() == 0 || (resume && std::filesystem::exists(out / "checkpoint.bin")),
      "a run starts at step 0, or resumes a folder; to steer one, give on_step");
  const command::RunFolder folder(out,
                                  resume      ? Opening::resume
                                  : overwrite ? Opening::overwrite
                                              : Opening::fresh,
                                  held.write());
  const auto finish = [&](const char* status) {
    held.without_gil([&](Simulator&) {
      folder.follow_restore();
      folder.checkpoint();
      folder.summarize(title, status);
    });
  };
  try {
    command::Recorder recorder(folder, held.setup_seconds);
    while (held.read().steps_done() < held.read().scene().steps) {
      after_step(held.without_gil([&](Simulator& simulator) {
        const StepReport report = recorder.step(simulator);
        if (reads_files) folder.wait();
        return report;
      }));
      folder.follow_restore();
    }
  } catch (const nb::python_error&) {
    finish("interrupted");
    throw;
  } catch (const StepError&) {
    finish("failed");
    throw;
  }
  finish("done");
}

std::vector<JointReading> joints_in_degrees(const Held& held) {
  std::vector<JointReading> readings = held.read().joints();
  for (std::size_t j = 0; j < readings.size(); ++j) {
    const double unit = detail::unit_of(held.read().scene().joints[j].type);
    readings[j].position /= unit;
    readings[j].velocity /= unit;
  }
  return readings;
}

void bind_state(nb::class_<Held>& c) {
  c.def("positions", array<double>(&Simulator::positions),
        "Of the shape (n, 3), in metres: the bodies in scene order, each in its mesh's.")
      .def("velocities", array<double>(&Simulator::velocities), "In m/s.")
      .def("masses", array<double>(&Simulator::masses), "Of each vertex, in kg.")
      .def("stresses", array<double>(&Simulator::stresses),
           "Von Mises' at each vertex, in Pa. Shells and rods count only their stretching.")
      .def("aggregates", array<int>(&Simulator::aggregates),
           "Each vertex's node in a solve of the last step; -1 if scripted.")
      .def("contact_forces", array<double>(&Simulator::contact_forces),
           "On each vertex, with friction, in newtons.")
      .def(
          "contact_force",
          [](const Held& h, const BodyKey& body) {
            return to_numpy(h.read().contact_force(h.body(body)));
          },
          "body"_a, "Their sum over a body.")
      .def(
          "energies",
          [](const Held& h, const BodyKey& body) { return h.read().energies(h.body(body)); },
          "body"_a, "Of one body.")
      .def(
          "pin_reaction",
          [](const Held& h, const BodyKey& body, int pin) {
            return h.read().pin_reaction(h.body(body), pin);
          },
          "body"_a, "pin"_a = 0, "It includes the weight and inertia of the pinned vertices.")
      .def(
          "obstacle_reaction",
          [](const Held& h, const BodyKey& body) {
            return h.read().obstacle_reaction(h.body(body));
          },
          "body"_a, "At the end of the last step.")
      .def("joints", &joints_in_degrees, "A reading of each, at the end of the last step.")
      .def("residual", value(&Simulator::residual),
           "The 2-norm of the forces that the last step left unbalanced.")
      .def("device_positions", on_device(&Simulator::device_positions),
           "The positions in the back end's memory, for `from_dlpack`. The next call refreshes the "
           "same array.")
      .def("device_velocities", on_device(&Simulator::device_velocities), "See `device_positions`.")
      .def("device_contact_forces", on_device(&Simulator::device_contact_forces),
           "See `device_positions`.")
      .def("save", value(&Simulator::save),
           "For `restore`, on this simulator or another of the same scene.")
      .def(
          "write_frame",
          [](const Held& h, const std::filesystem::path& path) { write_frame(path, h.read()); },
          "path"_a, "As a VTU file.")
      .def(
          "write_checkpoint",
          [](const Held& h, const std::filesystem::path& path) {
            write_checkpoint(path, h.read());
          },
          "path"_a, "All or nothing.");
}

}  // namespace

void bind_simulator(nb::module_& m) {
  DeviceArray::bind(m);
  nb::class_<Held> c(m, "Simulator");
  c.def("__init__", &construct, "scene"_a, "backend"_a, "threads"_a, "device"_a, "stream"_a)
      .def(
          "step", [](Held& h) { return h.without_gil([](Simulator& s) { return s.step(); }); },
          "Advances by dt, without the GIL. If it raises, as on Ctrl-C, the state is as it was.")
      .def("_run", &run, "out"_a, "resume"_a, "overwrite"_a, "title"_a, "after_step"_a,
           "reads_files"_a)
      .def("_settings",
           [](const Held& h) { return detail::describe_settings(h.read().scene()).dump(); })
      .def("_notes", value(&Simulator::notes))
      .def("_body", &Held::body, "body"_a)
      .def_prop_ro(
          "backend",
          [](const Held& h) { return h.read().backend() == BackendKind::cuda ? "cuda" : "cpu"; },
          "\"cpu\" or \"cuda\".")
      .def_prop_ro("backend_description", value(&Simulator::backend_description),
                   "The thread count, or the device's name.")
      .def_prop_ro("steps_done", value(&Simulator::steps_done), "Since the start.")
      .def_prop_ro("time", value(&Simulator::time), "In seconds.")
      .def_prop_ro(
          "body_count", [](const Held& h) { return h.read().scene().bodies.size(); },
          "Each copy of a grid counts.")
      .def(
          "vertices_of",
          [](const Held& h, const BodyKey& body) {
            const VertexRange range = h.read().vertices_of(h.body(body));
            return nb::slice(range.first, range.first + range.count);
          },
          "body"_a, "A body's rows in the arrays of vertices.")
      .def(
          "mesh",
          [](const Held& h, const BodyKey& body) {
            h.read().vertices_of(h.body(body));
            return h.read().scene().bodies[h.body(body)].mesh;
          },
          "body"_a, "A body's rest shape, placed and repaired.");
  bind_state(c);
  bind_controls(c);
  bind_robots(c);
}

}  // namespace agipc::python
