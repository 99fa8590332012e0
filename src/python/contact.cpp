// The barrier and its safe step.
#include "agipc/contact/contact.hpp"

#include <nanobind/stl/pair.h>

#include "agipc/contact/untangle.hpp"
#include "agipc/interop/eigen_data.hpp"
#include "python/bindings.hpp"
#include "python/sparse.hpp"
#include "sim/feasibility.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::python {
namespace {

using Planes = std::vector<std::pair<ArrayLike, ArrayLike>>;

ContactSetup setup_of(const Mesh& mesh, double dhat, double stiffness,
                      const std::optional<Planes>& given, const std::optional<ArrayLike>& radii) {
  std::vector<Plane> planes;
  for (const auto& [point, normal] : given.value_or(Planes()))
    planes.push_back({vector_of("a plane's point", point), vector_of("a plane's normal", normal)});
  return {.mesh = mesh.view(),
          .planes = std::move(planes),
          .dhat = dhat,
          .stiffness = stiffness,
          .radii = radii ? numbers_of("radii", *radii) : std::vector<double>()};
}

class HeldContact {
 public:
  HeldContact(const Mesh& mesh, double dhat, double stiffness, const std::optional<Planes>& planes,
              const std::optional<ArrayLike>& radii)
      : contact_(Cpu(), setup_of(mesh, dhat, stiffness, planes, radii)),
        assembler_(Cpu(), static_cast<int>(mesh.vertices.size()), {}) {}

  template <class Work>
  auto at(const ArrayLike& positions, const Work& work) {
    const std::vector<Vec3> x = points_of("positions", positions);
    detail::require_size("positions", static_cast<int>(x.size()), assembler_.gradient().size());
    return occupancy_.without_gil([&] { return work(contact_, x); });
  }

  NumpyArray<double> gradient(const ArrayLike& positions) {
    std::vector<Vec3> sum(assembler_.gradient().size(), Vec3{});
    at(positions, [&](Contact<Cpu>& c, Span<const Vec3> x) { c.add_gradient(x, sum); });
    return nb::cast<NumpyArray<double>>(shaped_like(positions, to_numpy<double>(std::move(sum))));
  }

  nb::object hessian(const ArrayLike& positions, bool exact) {
    return to_scipy(at(positions, [&](Contact<Cpu>& c, Span<const Vec3> x) {
      assembler_.clear();
      exact ? c.assemble_exact(x, assembler_) : c.assemble(x, assembler_);
      return to_eigen(assembler_.finish());
    }));
  }

 private:
  Contact<Cpu> contact_;
  Assembler<Cpu> assembler_;
  Occupancy occupancy_;
};

bool surfaces_meet(const Mesh& first, const Mesh& second, double gap) {
  std::vector<Vec3> x = first.vertices;
  x.insert(x.end(), second.vertices.begin(), second.vertices.end());
  std::vector<int> groups(first.vertices.size(), 1);
  const int offset = static_cast<int>(groups.size());
  groups.resize(x.size(), 2);
  std::vector<Triangle> triangles = first.triangles;
  for (const Triangle& t : second.triangles)
    triangles.push_back({t[0] + offset, t[1] + offset, t[2] + offset});
  std::erase_if(triangles, detail::repeats_a_vertex<3>);
  Contact<Cpu> contact(Cpu(), {.mesh = {x, {}, triangles}, .dhat = gap, .stiffness = 1}, {groups});
  return contact.find_intersection(x).has_value() || !contact.active_pairs(x).empty();
}

NumpyArray<double> untangled(const Mesh& mesh, double gap, const std::optional<Planes>& planes,
                             const std::optional<ArrayLike>& radii,
                             const std::optional<ArrayLike>& fixed) {
  const ContactSetup given = setup_of(mesh, gap, 1, planes, radii);
  std::vector<Freedom> freedoms(mesh.vertices.size(), Freedom::free);
  const std::vector<int> held = fixed ? indices_of("fixed", *fixed, 0) : std::vector<int>();
  detail::require_indices("fixed", std::array{held}, static_cast<int>(freedoms.size()));
  for (const int v : held) freedoms[v] = Freedom::fixed;
  Untangled result;
  {
    const WithoutGil released;
    result = untangle({.mesh = given.mesh,
                       .planes = given.planes,
                       .gap = gap,
                       .radii = given.radii,
                       .freedoms = freedoms});
  }
  if (!result.remain.empty())
    throw InputError("the intersection " + detail::near_place(result.remain[0].place) +
                     " cannot be parted");
  return to_numpy<double>(std::move(result.positions));
}

}  // namespace

void bind_contact(nb::module_& m) {
  m.def("untangle", &untangled, "mesh"_a, nb::kw_only(), "gap"_a, "planes"_a = nb::none(),
        "radii"_a = nb::none(), "fixed"_a = nb::none(),
        "Positions at which the mesh's shallow intersections are parted by about `gap` metres. The "
        "vertices that `fixed` lists stay; `Contact` describes the other arguments.");
  m.def("surfaces_meet", &surfaces_meet, "first"_a, "second"_a, "gap"_a,
        nb::call_guard<WithoutGil>());
  using Held = HeldContact;
  nb::class_<Held>(
      m, "Contact",
      "IPC's barrier between all of a mesh's triangles, segments and tets' boundaries.")
      .def(nb::init<const Mesh&, double, double, const std::optional<Planes>&,
                    const std::optional<ArrayLike>&>(),
           "mesh"_a, nb::kw_only(), "dhat"_a, "stiffness"_a, "planes"_a = nb::none(),
           "radii"_a = nb::none(),
           "It acts on gaps under `dhat` metres, with `stiffness` in N/m. Planes are (point, "
           "normal). `radii` has half the thickness at each vertex.")
      .def(
          "energy",
          [](Held& h, const ArrayLike& x) {
            return h.at(x, [](auto& c, auto& y) { return c.energy(y); });
          },
          "positions"_a, "In joules; infinite if a pair touches.")
      .def("gradient", &Held::gradient, "positions"_a, "With the shape of the positions.")
      .def("hessian", &Held::hessian, "positions"_a, nb::kw_only(), "exact"_a = false,
           nb::sig("def hessian(self, positions: numpy.typing.ArrayLike, *, exact: bool = False) "
                   "-> typing.Any"),
           "A SciPy matrix of 3n rows, which is positive semi-definite unless it is exact.")
      .def(
          "max_step",
          [](Held& h, const ArrayLike& x, const ArrayLike& direction, double limit) {
            const std::vector<Vec3> d = points_of("direction", direction);
            return h.at(x, [&](auto& c, auto& y) { return c.max_step(y, d, limit); });
          },
          "positions"_a, "direction"_a, "limit"_a = 1.0,
          "The largest t up to `limit` for which nothing touches on the way to positions + t * "
          "direction.")
      .def(
          "least_distance",
          [](Held& h, const ArrayLike& x) {
            return h.at(x, [](auto& c, auto& y) { return c.least_distance(y); });
          },
          "positions"_a, "Infinite if no gap is under `dhat`.")
      .def(
          "intersects",
          [](Held& h, const ArrayLike& x) {
            return h.at(x, [](auto& c, auto& y) { return c.find_intersection(y).has_value(); });
          },
          "positions"_a, "Whether surfaces cross or touch, or a vertex is behind a plane.");
}

}  // namespace agipc::python
