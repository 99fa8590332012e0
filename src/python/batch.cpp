// Copies of a scene. The Python class gives the arrays their shapes.
#include "agipc/sim/batch.hpp"

#include "io/scene_parts.hpp"
#include "python/held_simulator.hpp"
#include "python/parsed_scene.hpp"

namespace agipc::python {
namespace {

using Copies = std::vector<int>;

class HeldBatch {
 public:
  explicit HeldBatch(Batch batch) : batch_(std::move(batch)) {}

  const Batch& read() const {
    occupancy_.require_readable();
    return batch_;
  }
  const Scene& scene() const { return read().scene(); }
  template <class Work>
  void write(const Work& work) {
    occupancy_.without_gil([&] { work(batch_); });
  }

 private:
  Batch batch_;
  Occupancy occupancy_;
};

/// `convert` makes the setter's list.
template <class T, class Convert>
auto batch_setter(void (Batch::*set)(Span<const int>, Span<const T>), Convert convert) {
  return [=](HeldBatch& h, const Copies& copies, const ArrayLike& given) {
    const std::vector<T> values = convert(h.scene(), given);
    h.write([&](Batch& batch) { (batch.*set)(copies, values); });
  };
}

void set_batch_targets(HeldBatch& h, const Copies& copies, const Given& positions,
                       const Given& velocities, const Given& efforts) {
  const Targets targets(h.scene(), static_cast<int>(copies.size()), positions, velocities, efforts);
  h.write([&](Batch& batch) {
    const int joints = static_cast<int>(batch.scene().joints.size());
    std::vector<std::optional<Motor>> motors;
    for (int i = 0; i < joints * std::ssize(copies); ++i)
      motors.push_back(targets.apply(i, batch.motor(copies[i / joints], i % joints)));
    for (int i = 0; i < std::ssize(motors); ++i) {
      if (const std::optional<Motor>& motor = motors[i])
        batch.set_motor(copies[i / joints], i % joints, *motor);
    }
  });
}

/// With the keys that change, for each copy.
void set_batch_materials(HeldBatch& h, const Copies& copies, int b,
                         const std::vector<std::string>& texts) {
  detail::require_size("material", static_cast<int>(texts.size()), static_cast<int>(copies.size()));
  h.read().vertices_of(b);
  Body body{.type = h.scene().bodies[b].type, .mesh = h.scene().bodies[b].mesh};
  std::vector<Material> materials;
  for (std::size_t k = 0; k < texts.size(); ++k) {
    body.material = h.read().material(copies[k], b);
    std::vector<std::string> notes;
    const detail::Json json = detail::parse_json(texts[k]);
    detail::read_material(detail::Field(json, "material"), body, notes);
    detail::require(body.element_materials.empty(),
                    "a copy's own material cannot vary over a body");
    materials.push_back(body.material);
  }
  h.write([&](Batch& batch) { batch.set_materials(copies, b, materials); });
}

void bind_batch_setters(nb::class_<HeldBatch>& c) {
  const auto points = [](const char* argument) {
    return [=](const Scene&, const ArrayLike& given) { return points_of(argument, given); };
  };
  const auto joints = [](const char* argument) {
    return [=](const Scene& scene, const ArrayLike& given) {
      return joint_values(scene, argument, given);
    };
  };
  const auto poses = [](const Scene&, const ArrayLike& given) { return poses_of(given); };
  const auto def = [&](const char* name, const auto& setter) {
    c.def(name, setter, "copies"_a, "values"_a);
  };
  def("_set_positions", batch_setter(&Batch::set_positions, points("positions")));
  def("_set_velocities", batch_setter(&Batch::set_velocities, points("velocities")));
  def("_set_poses", batch_setter(&Batch::set_poses, poses));
  def("_set_joint_positions", batch_setter(&Batch::set_joint_positions, joints("positions")));
  def("_set_joint_velocities", batch_setter(&Batch::set_joint_velocities, joints("velocities")));
  c.def("_set_targets", &set_batch_targets, "copies"_a, "positions"_a.none(), "velocities"_a.none(),
        "efforts"_a.none())
      .def("_set_materials", &set_batch_materials, "copies"_a, "body"_a, "texts"_a)
      .def(
          "_set_motor",
          [](HeldBatch& h, const Copies& copies, const JointKey& key,
             std::optional<double> position, std::optional<double> velocity,
             const std::optional<std::vector<std::pair<double, double>>>& keyframes,
             std::optional<double> max_effort, std::optional<double> effort,
             std::optional<double> stiffness, std::optional<double> damping) {
            const int joint = joint_number(h.scene(), key);
            const Motor motor = motor_of(h.scene(), joint, position, velocity, keyframes,
                                         max_effort, effort, stiffness, damping);
            h.write([&](Batch& batch) {
              for (const int copy : copies) batch.set_motor(copy, joint, motor);
            });
          },
          "copies"_a, "joint"_a, nb::kw_only(), "position"_a = nb::none(),
          "velocity"_a = nb::none(), "keyframes"_a = nb::none(), "max_effort"_a = nb::none(),
          "effort"_a = nb::none(), "stiffness"_a = nb::none(), "damping"_a = nb::none())
      .def(
          "_reset",
          [](HeldBatch& h, const Copies& copies) { h.write([&](Batch& b) { b.reset(copies); }); },
          "copies"_a)
      .def("_step", [](HeldBatch& h) { h.write([](Batch& batch) { batch.step(); }); });
}

}  // namespace

void bind_batch(nb::module_& m) {
  nb::class_<HeldBatch> c(m, "Batch");
  c.def(
       "__init__",
       [](HeldBatch* self, const ParsedScene& parsed, int count, const std::string& backend,
          int threads, int device, std::uintptr_t stream) {
         const SimulatorOptions options = options_of(backend, threads, device, stream);
         const WithoutGil released;
         new (self) HeldBatch(Batch(parsed.scene, count, options));
       },
       "scene"_a, "count"_a, "backend"_a, "threads"_a, "device"_a, "stream"_a)
      .def("__len__", [](const HeldBatch& h) { return h.read().size(); })
      .def_prop_ro(
          "backend",
          [](const HeldBatch& h) {
            return h.read().backend() == BackendKind::cuda ? "cuda" : "cpu";
          },
          "\"cpu\" or \"cuda\".")
      .def_prop_ro(
          "body_count", [](const HeldBatch& h) { return h.scene().bodies.size(); }, "Of one copy.")
      .def_prop_ro(
          "joint_names", [](const HeldBatch& h) { return joint_names(h.scene()); }, "Of one copy.")
      .def_prop_ro(
          "failures", [](const HeldBatch& h) { return h.read().failures(); },
          "For each copy: why it has stopped, or \"\".")
      .def(
          "times", [](const HeldBatch& h) { return to_numpy<double>(h.read().times()); },
          "For each copy: the seconds that it has run since its start or its reset.")
      .def(
          "vertices_of",
          [](const HeldBatch& h, const BodyKey& body) {
            const VertexRange range = h.read().vertices_of(body_number(h.scene(), body));
            return nb::slice(range.first, range.first + range.count);
          },
          "body"_a, "A body's rows in each copy's arrays of vertices.")
      .def("_notes", [](const HeldBatch& h) { return h.read().notes(); })
      .def(
          "_body",
          [](const HeldBatch& h, const BodyKey& key) { return body_number(h.scene(), key); },
          "body"_a)
      .def("_positions", [](const HeldBatch& h) { return to_numpy<double>(h.read().positions()); })
      .def("_velocities",
           [](const HeldBatch& h) { return to_numpy<double>(h.read().velocities()); })
      .def("_poses", [](const HeldBatch& h) { return pose_matrices(h.read().poses()); })
      .def("_joints", [](const HeldBatch& h) { return joint_table(h.scene(), h.read().joints()); })
      .def(
          "_contact_between",
          [](const HeldBatch& h, int body, int other) {
            return contact_table(h.read().contact_between(body, other));
          },
          "body"_a, "other"_a);
  bind_batch_setters(c);
}

}  // namespace agipc::python
