#include "sim/scene/matter.hpp"

#include <fmt/format.h>

#include <map>

#include "agipc/core/detail/disjoint_sets.hpp"
#include "agipc/step/vertex.hpp"
#include "contact/geometry.hpp"

namespace agipc::detail {
namespace {

/// Over a body's size. The control points of one that is flatter than the first could not carry
/// its mesh, so they are spread by the second.
constexpr double kFlatSpread = 1e-4, kMendedSpread = 3e-3;

double diagonal_of(const Mesh& mesh) {
  const Bounds box = box_around(mesh.vertices);
  return norm(box.high - box.low);
}

/// Closes each hole by a fan about the mean of its rim.
Mesh with_caps(const Mesh& mesh, const std::vector<Edge>& rims) {
  DisjointSets holes(mesh.vertices.size());
  for (const Edge& edge : rims) holes.join(edge[0], edge[1]);
  std::map<int, std::vector<Edge>> by_hole;
  for (const Edge& edge : rims) by_hole[holes.root(edge[0])].push_back(edge);
  Mesh capped{mesh.vertices, {}, mesh.triangles};
  for (const auto& [root, rim] : by_hole) {
    Vec3 sum{};
    for (const Edge& edge : rim) {
      sum += mesh.vertices[edge[0]] + mesh.vertices[edge[1]];
      capped.triangles.push_back({edge[0], edge[1], static_cast<int>(capped.vertices.size())});
    }
    capped.vertices.push_back(sum / (2.0 * static_cast<double>(rim.size())));
  }
  return capped;
}

/// Of a thin sheet.
MassProperties sheet_properties(const Mesh& mesh) {
  const std::vector<Vec3>& x = mesh.vertices;
  const Vec3 origin = x[mesh.triangles[0][0]];
  const double area = mesh.area();
  require(area > 0, "the mesh has no area");
  Vec3 first{};
  Mat3 second{};
  for (const Triangle& t : mesh.triangles) {
    const double share = norm(cross(x[t[1]] - x[t[0]], x[t[2]] - x[t[0]])) / (2 * area);
    Vec3 sum{};
    for (const int v : t) {
      sum += x[v] - origin;
      second += share / 12 * outer(x[v] - origin, x[v] - origin);
    }
    first += share / 3 * sum;
    second += share / 12 * outer(sum, sum);
  }
  return {area * kMendedSpread * diagonal_of(mesh), origin + first, second - outer(first, first)};
}

/// With a mass, any surface will do.
AffineMatter surface_matter(const Body& body) {
  const Mesh& mesh = body.mesh;
  if (!body.mass) return {enclose(mesh)};
  const std::vector<Edge> rims = open_edges(mesh.triangles);
  const MassProperties sheet = sheet_properties(mesh);
  const auto as_sheet = [&] {
    const char* note = "its mesh encloses nothing, so its mass is spread over its surface";
    return AffineMatter{{mesh.triangles, sheet, {note}}, 0, true};
  };
  try {
    Enclosure solid = enclose(rims.empty() ? mesh : with_caps(mesh, rims));
    if (!(solid.mass.volume > kFlatSpread / kMendedSpread * sheet.volume)) return as_sheet();
    solid.triangles.resize(mesh.triangles.size());
    if (!rims.empty())
      solid.notes = {"its mesh is open, so its mass is spread as if the holes were capped"};
    return {std::move(solid), 0, !rims.empty()};
  } catch (const InputError&) {
    return as_sheet();
  }
}

Mat3 symmetric_part(const Mat3& m) { return 0.5 * (m + transpose(m)); }

/// The moments of a real body obey the triangle inequality, which says that no variance of its mass
/// is negative. Those that are, or are nearly zero, are raised.
Mat3 mended(const Mat3& covariance, double mass, double size, std::vector<std::string>* notes) {
  constexpr double kNotedChange = 0.01;
  const Mat3 axes = eigenvectors(covariance);
  Vec3 given{}, kept{};
  for (int k = 0; k < 3; ++k) {
    given[k] = dot(axes[k], covariance * axes[k]);
    kept[k] = given[k] < square(kFlatSpread * size) ? square(kMendedSpread * size) : given[k];
  }
  if (kept == given) return covariance;
  const auto moments = [&](const Vec3& v) {
    return mass * Vec3{v[1] + v[2], v[0] + v[2], v[0] + v[1]};
  };
  const Vec3 from = moments(given), to = moments(kept);
  bool has_changed = false;
  for (int k = 0; k < 3; ++k) has_changed = has_changed || to[k] - from[k] > kNotedChange * to[k];
  if (has_changed && notes != nullptr) {
    notes->push_back(fmt::format(
        "no solid has the principal moments of inertia ({:.4g}, {:.4g}, {:.4g}), of which any two "
        "must exceed the third; it has ({:.4g}, {:.4g}, {:.4g}) kg m² instead",
        from[0], from[1], from[2], to[0], to[1], to[2]));
  }
  return transpose(axes) * Mat3::diagonal(kept) * axes;
}

/// The mean distance from the centre that an inertia implies, as a root of squares.
double gyration_of(const Mat3& inertia, double mass) {
  return sqrt(fabs(trace(inertia)) / (2 * mass));
}

/// That of as much water, which gives it a usual body's size and stiffness for its mass.
double shapeless_volume(const Body& body) { return body.mass.value_or(0) / Material{}.density; }

}  // namespace

void check_matter(const Body& body) {
  require(!body.mass || body.type != BodyType::obstacle, "an obstacle takes no mass");
  require(kPositive.holds(body.mass.value_or(1)), "mass must be between 1e-30 and 1e30");
  require(body.type == BodyType::affine || (!body.center_of_mass && !body.inertia),
          "only an affine body takes a center_of_mass or an inertia");
  require(kAny.holds(norm(body.center_of_mass.value_or(Vec3{}))),
          "center_of_mass must be finite and under 1e30");
  const Mat3 inertia = body.inertia.value_or(Mat3{});
  require(kAny.holds(sqrt(squared_norm(inertia))), "inertia must be finite and under 1e30");
  constexpr double kSquaredRounding = 1e-6;  // of numbers that were typed with four digits
  require(squared_norm(inertia - transpose(inertia)) <= kSquaredRounding * squared_norm(inertia),
          "inertia must be symmetric");
}

bool mark_shapeless(Body& body) {
  constexpr std::size_t kMarks = 4;
  const std::size_t count = body.mesh.vertices.size();
  if (!is_shapeless(body) || (count != 0 && count != kMarks)) return false;
  if (!body.mass || !body.center_of_mass || !body.inertia) {
    throw InputError(
        "an affine body with no tets or triangles needs a mass, a center_of_mass and an inertia");
  }
  const double reach = cbrt(shapeless_volume(body)) / 2;
  body.mesh = {.appearance = std::move(body.mesh.appearance)};
  for (const Vec3& corner : {Vec3{1, 1, 1}, Vec3{-1, 1, -1}, Vec3{1, -1, -1}, Vec3{-1, -1, 1}})
    body.mesh.vertices.push_back(*body.center_of_mass + reach * corner);
  return true;
}

AffineMatter affine_matter(const Body& body) {
  const Mesh& mesh = body.mesh;
  const double size = diagonal_of(mesh);
  AffineMatter matter = !mesh.tets.empty() ? AffineMatter{{{}, mass_properties(mesh.view()), {}}}
                        : is_shapeless(body)
                            ? AffineMatter{{{}, {shapeless_volume(body), {}, {}}, {}}, 0, true}
                            : surface_matter(body);
  MassProperties& properties = matter.solid.mass;
  std::vector<std::string>& notes = matter.solid.notes;
  matter.density = body.mass ? *body.mass / properties.volume : body.material.density;
  const double mass = matter.density * properties.volume;
  if (body.mass && body.center_of_mass && body.inertia) notes.clear();  // they tell of the mass
  properties.center = body.center_of_mass.value_or(properties.center);
  if (body.inertia) {
    const Mat3 inertia = symmetric_part(*body.inertia);
    const Mat3 given = (1 / mass) * (trace(inertia) / 2 * Mat3::identity() - inertia);
    properties.covariance = mended(given, mass, greater(size, gyration_of(inertia, mass)), &notes);
  } else if (matter.is_hollow) {
    properties.covariance = mended(properties.covariance, mass, size, nullptr);
  }
  return matter;
}

double density_factor(const Body& body) {
  if (!body.mass) return 1;
  StepVertex all;
  const auto add = [&](const auto& cells) {
    for (std::size_t e = 0; e < cells.size(); ++e) {
      const Material& m =
          body.element_materials.empty() ? body.material : body.element_materials[e];
      lump_cell(body.mesh.vertices, cells[e], {m.young, m.density, m.thickness, m.radius},
                [&](int) -> StepVertex& { return all; });
    }
  };
  add(body.mesh.tets);
  add(body.mesh.triangles);
  add(body.mesh.segments);
  return *body.mass / all.mass;
}

}  // namespace agipc::detail
