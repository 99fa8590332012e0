// What may be changed between a simulator's steps.
#include <nanobind/stl/filesystem.h>

#include "agipc/io/output.hpp"
#include "io/scene_parts.hpp"
#include "python/given_points.hpp"

namespace agipc::python {
namespace {

using Held = HeldSimulator;

Pose pose_of(const Given& rotation, const Given& translation) {
  Pose pose;
  if (translation) pose.translation = vector_of("translation", *translation);
  if (!rotation) return pose;
  const std::vector<Vec3> rows = points_of("rotation", *rotation);
  detail::require(rows.size() == 3, "rotation must be a matrix of 3 by 3");
  return {{rows[0], rows[1], rows[2]}, pose.translation};
}

std::vector<std::string> set_material(Held& held, int b, const std::string& text) {
  held.read().vertices_of(b);
  const Body& now = held.read().scene().bodies[b];
  Body body{.type = now.type, .mesh = now.mesh, .material = now.material};
  std::vector<std::string> notes;
  const detail::Json json = detail::parse_json(text);
  detail::read_material(detail::Field(json, "material"), body, notes);
  held.without_gil([&](Simulator& s) {
    body.element_materials.empty() ? s.set_material(b, body.material)
                                   : s.set_materials(b, body.element_materials);
  });
  return notes;
}

auto set_points(void (Simulator::*set)(Span<const Vec3>), const char* argument) {
  return [=](Held& h, const ArrayLike& values) {
    (h.write().*set)(GivenPoints(argument, values, h).view());
  };
}

}  // namespace

void bind_controls(nb::class_<Held>& c) {
  c.def("set_positions", set_points(&Simulator::set_positions, "positions"), "positions"_a,
        "Raises InputError if they intersect, or invert a tet.")
      .def("set_velocities", set_points(&Simulator::set_velocities, "velocities"), "velocities"_a,
           "An affine body takes the motion that fits them best.")
      .def(
          "set_forces",
          [](Held& h, const Given& forces) {
            forces ? set_points(&Simulator::set_forces, "forces")(h, *forces)
                   : h.write().set_forces({});
          },
          "forces"_a.none(), "Newtons on each vertex, until set again; None for none.")
      .def(
          "move_pin",
          [](Held& h, const BodyKey& body, int pin, const Given& rotation,
             const Given& translation) {
            h.write().move_pin(h.body(body), pin, pose_of(rotation, translation));
          },
          "body"_a, "pin"_a = 0, nb::kw_only(), "rotation"_a = nb::none(),
          "translation"_a = nb::none(),
          "Replaces its script: after the next step, a vertex that started at x is at rotation @ x "
          "+ translation.")
      .def(
          "move_obstacle",
          [](Held& h, const BodyKey& body, const Given& rotation, const Given& translation) {
            h.write().move_obstacle(h.body(body), pose_of(rotation, translation));
          },
          "body"_a, nb::kw_only(), "rotation"_a = nb::none(), "translation"_a = nb::none(),
          "See `move_pin`.")
      .def(
          "set_observer",
          [](Held& h,
             const std::optional<nb::typed<nb::callable, nb::object(NewtonIteration)>>& observer) {
            h.write();
            h.observer = observer ? nb::object(*observer) : nb::object();
          },
          "observer"_a.none(),
          "Called after each Newton iteration. If it raises, the step is undone.")
      .def(
          "restore", [](Held& h, const SimulatorState& state) { h.write().restore(state); },
          "state"_a,
          "Steps after this give the same bits as they did after `save`. It does not undo "
          "`set_dt`, "
          "`set_gravity`, `set_air`, `set_pressure`, `set_material` or `add_term`.")
      .def(
          "read_checkpoint",
          [](Held& h, const std::filesystem::path& path) { read_checkpoint(path, h.write()); },
          "path"_a, "Raises InputError if it is of another scene.")
      // The Python class remembers these, to pickle them.
      .def(
          "_set_dt", [](Held& h, double dt) { h.write().set_dt(dt); }, "dt"_a)
      .def(
          "_set_gravity",
          [](Held& h, const ArrayLike& gravity) {
            h.write().set_gravity(vector_of("gravity", gravity));
          },
          "gravity"_a)
      .def(
          "_set_pressure",
          [](Held& h, int body, double pressure) { h.write().set_pressure(body, pressure); },
          "body"_a, "pressure"_a)
      .def(
          "_set_air",
          [](Held& h, const std::string& text) {
            const detail::Json json = detail::parse_json(text);
            h.write().set_air(detail::read_air(detail::Field(json, "air")));
          },
          "text"_a)
      .def("_set_material", &set_material, "body"_a, "text"_a)
      .def(
          "_add_term", [](Held& h, nb::object term) { add_term(h.write(), std::move(term)); },
          "term"_a);
}

}  // namespace agipc::python
