// A run's folder, for the exports that Python writes.
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/tuple.h>

#include "command/tracks.hpp"
#include "python/robot_arrays.hpp"

namespace agipc::python {
namespace {

struct TrackedRun {
  command::Recording run;
  command::Tracks tracks;
};

/// Its cells are on its own vertices.
Mesh surface_of(const TrackedRun& tracked, int body) {
  const std::vector<int>& own = tracked.tracks.of_bodies.at(body).vertices;
  Mesh mesh{{}, {}, tracked.run.bodies[body].faces, tracked.run.bodies[body].segments};
  for (const int v : own) mesh.vertices.push_back(tracked.run.rest[v]);
  const auto renumber = [&](auto& cells) {
    for (auto& cell : cells) {
      for (int& v : cell) v = static_cast<int>(std::ranges::lower_bound(own, v) - own.begin());
    }
  };
  renumber(mesh.triangles);
  renumber(mesh.segments);
  return mesh;
}

}  // namespace

void bind_recording(nb::module_& m) {
  using Tracked = const TrackedRun&;
  nb::class_<TrackedRun>(m, "Recording")
      .def(
          "__init__",
          [](TrackedRun* self, const std::filesystem::path& folder, int every) {
            const WithoutGil released;
            command::Recording run(folder);
            run.thin_out(every);
            command::Tracks tracks(run);
            new (self) TrackedRun{std::move(run), std::move(tracks)};
          },
          "folder"_a, "every"_a)
      .def_prop_ro("times", [](Tracked t) { return t.run.times; })
      .def_prop_ro("is_z_up", [](Tracked t) { return t.run.is_z_up; })
      .def_prop_ro("body_count", [](Tracked t) { return t.run.bodies.size(); })
      .def("surface", &surface_of, "body"_a)
      .def(
          "describe",
          [](Tracked t, int body) {
            const double radius = t.run.bodies.at(body).radius;
            return std::pair(t.run.name_of(body), radius);
          },
          "body"_a, "Its name, and the radius of its segments.")
      .def_prop_ro("paints", [](Tracked t) { return t.run.paints; })
      .def(
          "looks",
          [](Tracked t, int body) {
            const command::Recording::Part& part = t.run.bodies.at(body);
            return std::tuple(to_numpy<double>(part.uvs), to_numpy<int>(part.face_paints),
                              part.paint);
          },
          "body"_a, "The UV of each corner, the paint of each face, and that of its segments.")
      .def(
          "changing_vertices",
          [](Tracked t, int body) {
            const command::Track& track = t.tracks.of_bodies.at(body);
            const bool deforms = track.kind == command::Track::Kind::deforming;
            return to_numpy<int>(deforms ? track.vertices : std::vector<int>());
          },
          "body"_a, "Those of its surface in a frame, if it deforms.")
      .def(
          "poses",
          [](Tracked t, int body) { return pose_matrices(t.tracks.of_bodies.at(body).poses); },
          "body"_a, "In each frame, if it moves rigidly; they count from its vertices' mean.")
      .def(
          "positions",
          [](Tracked t, int frame) {
            return to_numpy<double>(t.run.positions(t.run.steps.at(frame)));
          },
          "frame"_a)
      .def(
          "planes",
          [](Tracked t) {
            std::vector<Vec3> corners;
            for (const Plane& plane : t.run.planes)
              std::ranges::copy(command::square_of(plane, t.tracks.box),
                                std::back_inserter(corners));
            return to_numpy<double>(std::move(corners));
          },
          "Four corners for each.");
}

}  // namespace agipc::python
