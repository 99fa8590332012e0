// What a simulator returns.
#include <fmt/format.h>

#include "io/state_bytes.hpp"
#include "python/bindings.hpp"

namespace agipc::python {
namespace {

template <class Class>
auto vector(Vec3 Class::*member) {
  return [member](const Class& object) { return to_numpy(object.*member); };
}

template <class T>
auto of_newton(T NewtonReport::*member) {
  return [member](const StepReport& report) { return report.newton.*member; };
}

// The numbers of each type, as they are pickled. A new one goes last.
auto members(Vec3& v) { return std::tie(v[0], v[1], v[2]); }
auto members(Energies& e) { return std::tie(e.kinetic, e.elastic, e.gravitational); }
auto members(StageSeconds& s) {
  return std::tie(s.assemble, s.solve, s.ccd, s.line_search, s.coarsening);
}
auto members(StepReport& r) {
  NewtonReport& n = r.newton;
  return std::tuple_cat(
      std::tie(r.step, r.time, r.substeps, n.iterations, n.pcg_iterations, n.local_iterations,
               n.active_ratio, r.contacts, r.least_distance, r.barrier_energy, r.seconds, r.islands,
               r.solved_islands, r.solved_rows),
      members(r.energies), members(n.seconds));
}
auto members(NewtonIteration& i) {
  return std::tie(i.index, i.direction_norm, i.step, i.energy, i.solve.iterations);
}
auto members(Reaction& r) {
  return std::tuple_cat(members(r.force), members(r.torque), members(r.center));
}
auto members(JointReading& r) {
  return std::tuple_cat(std::tie(r.position, r.effort, r.error), members(r.force),
                        members(r.torque), std::tie(r.velocity));
}

/// A class that pickles.
template <class T>
nb::class_<T> plain_class(nb::module_& m, const char* name, const char* doc) {
  const auto get = [](T copy) {
    return std::apply([](auto... number) { return std::vector{static_cast<double>(number)...}; },
                      members(copy));
  };
  const auto set = [](T& self, const std::vector<double>& numbers) {
    std::size_t next = 0;
    const auto take = [&]<class Number>(Number& member) {
      if (next < numbers.size()) member = static_cast<Number>(numbers[next++]);
    };
    std::apply([&](auto&... member) { (take(member), ...); }, members(*new (&self) T{}));
  };
  nb::class_<T> bound(m, name, doc);
  bound.def("__getstate__", get).def("__setstate__", set);
  return bound;
}

void bind_steps(nb::module_& m) {
  plain_class<Energies>(m, "Energies", "In joules. Gravity's is zero at the origin.")
      .def_ro("kinetic", &Energies::kinetic)
      .def_ro("elastic", &Energies::elastic)
      .def_ro("gravitational", &Energies::gravitational)
      .def("__repr__", [](const Energies& e) {
        return fmt::format("<Energies: kinetic {:g}, elastic {:g}, gravitational {:g}>", e.kinetic,
                           e.elastic, e.gravitational);
      });
  plain_class<StageSeconds>(m, "StageSeconds", "Where a step's time went.")
      .def_ro("assemble", &StageSeconds::assemble)
      .def_ro("solve", &StageSeconds::solve)
      .def_ro("ccd", &StageSeconds::ccd)
      .def_ro("line_search", &StageSeconds::line_search)
      .def_ro("coarsening", &StageSeconds::coarsening, "A part of `solve`.");
  plain_class<StepReport>(m, "StepReport", "How a step went. Counts include failed attempts.")
      .def_ro("step", &StepReport::step, "The first is 1.")
      .def_ro("time", &StepReport::time, "At its end.")
      .def_ro("substeps", &StepReport::substeps)
      .def_prop_ro("newton_iterations", of_newton(&NewtonReport::iterations))
      .def_prop_ro("pcg_iterations", of_newton(&NewtonReport::pcg_iterations))
      .def_prop_ro("local_iterations", of_newton(&NewtonReport::local_iterations))
      .def_prop_ro(
          "active_ratio",
          [](const StepReport& r) {
            return r.newton.active_ratio / std::max(r.newton.iterations, 1);
          },
          "The coarse systems' mean share of the unknowns.")
      .def_ro("contacts", &StepReport::contacts, "Pairs of primitives within dhat.")
      .def_ro("least_distance", &StepReport::least_distance, "Infinite if there are no contacts.")
      .def_ro("energies", &StepReport::energies)
      .def_ro("barrier_energy", &StepReport::barrier_energy)
      .def_ro("islands", &StepReport::islands, "The groups of bodies that were apart.")
      .def_ro("solved_islands", &StepReport::solved_islands, "Those that were not at rest.")
      .def_ro("solved_rows", &StepReport::solved_rows, "The vertices that their systems had.")
      .def_ro("seconds", &StepReport::seconds, "That it took to compute.")
      .def_prop_ro("stage_seconds", of_newton(&NewtonReport::seconds))
      .def("__repr__", [](const StepReport& r) {
        return fmt::format("<StepReport: step {}, {} Newton iterations, {} contacts>", r.step,
                           r.newton.iterations, r.contacts);
      });
  plain_class<NewtonIteration>(m, "NewtonIteration", "One iteration, as an observer sees it.")
      .def_ro("index", &NewtonIteration::index, "The first is 0.")
      .def_ro("direction_norm", &NewtonIteration::direction_norm,
              "Its largest component, in metres.")
      .def_ro("step", &NewtonIteration::step, "The share of the direction that was taken.")
      .def_ro("energy", &NewtonIteration::energy)
      .def_prop_ro("pcg_iterations", [](const NewtonIteration& i) { return i.solve.iterations; });
}

}  // namespace

void bind_reports(nb::module_& m) {
  constexpr auto kOwned = nb::rv_policy::automatic;
  bind_steps(m);
  plain_class<Reaction>(m, "Reaction", "What the bodies exert on a pin or an obstacle.")
      .def_prop_ro("force", vector(&Reaction::force), kOwned, "N.")
      .def_prop_ro("torque", vector(&Reaction::torque), kOwned, "N m, about `center`.")
      .def_prop_ro("center", vector(&Reaction::center), kOwned);
  plain_class<JointReading>(m, "JointReading", "How a joint stands, and what it carries.")
      .def_ro("position", &JointReading::position, "Degrees or metres, from the start.")
      .def_ro("velocity", &JointReading::velocity, "The same, per second.")
      .def_ro("effort", &JointReading::effort, "Of its motor, in N m or N.")
      .def_prop_ro("force", vector(&JointReading::force), kOwned, "On its first body.")
      .def_prop_ro("torque", vector(&JointReading::torque), kOwned, "The same, about its point.")
      .def_ro("error", &JointReading::error, "By how much it gives, in metres.");
  nb::class_<SimulatorState>(m, "State",
                             "All that the next step depends on, beside the scene. It pickles.")
      .def_ro("step", &SimulatorState::step)
      .def("__getstate__",
           [](const SimulatorState& state) {
             const std::string bytes = detail::encode_state(state);
             return nb::bytes(bytes.data(), bytes.size());
           })
      .def("__setstate__", [](SimulatorState& self, const nb::bytes& bytes) {
        new (&self) SimulatorState(detail::decode_state({bytes.c_str(), bytes.size()}));
      });
}

}  // namespace agipc::python
