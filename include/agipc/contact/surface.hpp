// What can collide.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <set>
#include <vector>

#include "agipc/backend/buffer.hpp"
#include "agipc/backend/detail/arguments.hpp"
#include "agipc/contact/detail/firmness.hpp"
#include "agipc/contact/distance.hpp"
#include "agipc/core/mesh_view.hpp"
#include "agipc/sparse/detail/carried.hpp"
#include "agipc/sparse/region.hpp"

namespace agipc {

/// A half-space. Bodies stay on the side that the normal points to.
struct Plane {
  Vec3 point{};          ///< any on the plane
  Vec3 normal{0, 1, 0};  ///< towards the free side
  /// Its own friction coefficient, or negative for none.
  double friction = -1;
};

/// How two bodies treat each other; if they are the same, how that treats itself.
struct BodyPair {
  Edge bodies{};                     ///< their numbers, in either order
  bool collide = true;               ///< if not, they pass through each other; see `PairFilter`
  std::optional<double> friction{};  ///< replaces every other coefficient
};

class RigidMeshSet;

/// One of some `RigidMeshes`, which follows four vertices as an affine body follows its control
/// points. They are in no cell, and not in one plane. The first gives the whole mesh its radius,
/// stiffness, friction, body and group.
struct CarriedMesh {
  int mesh = 0;     ///< its index
  int control = 0;  ///< the first of the four
};

/// The host description of a contact problem. The mesh's triangles and segments collide, and so do
/// the boundary of its tets and the vertices that are in no cell. A segment that repeats another,
/// or an edge of a triangle, counts once. Each list of values is empty, or has an entry for every
/// vertex.
struct ContactSetup {
  MeshView mesh{};                   ///< at rest
  mutable HostList<Plane> planes{};  ///< fixed, and without end
  /// The gap below which the barrier acts, in metres.
  double dhat = 1e-3;
  /// The barrier's stiffness in N/m, about that of the material behind it.
  double stiffness = 1e5;
  /// The coefficient for pairs in which neither side has its own. If one has, it counts; if both
  /// have, their geometric mean.
  double friction = 0;

  /// Half the thickness of a shell, or the radius of a rod, in metres.
  mutable HostList<double> radii{};
  /// Replaces `stiffness`. A pair takes the lower of its two sides' means; infinity is allowed.
  mutable HostList<double> stiffnesses{};
  /// Negative for none of its own.
  mutable HostList<double> frictions{};
  /// If given, a pair within one body that is near at rest has its thickness and `dhat` reduced
  /// until it is not, so that a fine mesh does not push against itself.
  mutable HostList<int> bodies{};
  /// A smaller `dhat` for each vertex. A pair takes the least of its vertices'.
  mutable HostList<double> dhats{};
  /// Multiplies `static_slip`; a pair takes the lower of its two sides'.
  mutable HostList<double> slip_scales{};
  /// The most that `Contact::rebalance` multiplies a stiffness by; 1024 if not given.
  mutable HostList<double> stiffness_limits{};
  /// The number of the body that a vertex is on, if that keeps its shape; negative if not. Such a
  /// body acts the same however its flat and smooth parts are meshed, and so departs from IPC's sum
  /// over all pairs. It needs one radius, stiffness and `dhat` throughout.
  mutable HostList<int> rigid_bodies{};
  /// If given, the only vertices in no cell that collide. By default all do, but for those that
  /// touch something at rest, such as a mesh's unused or mid-edge nodes.
  mutable HostList<int> lone_points{};
  /// Treats a deformable body as one of the `rigid_bodies` against any body whose `stiffnesses` are
  /// under a third of its own on average, wherever it is still flat. It needs `bodies` and
  /// `stiffnesses`.
  bool firm_bodies = false;
  /// False lets no vertex collide that is neither in a cell nor in `lone_points`.
  bool finds_lone_points = true;
  /// `Friction` reads their coefficients, which needs `bodies`. Of repeated pairs, the last counts.
  mutable HostList<BodyPair> pairs{};
  /// Surfaces whose vertices are in no array, and have no rows. They count as `rigid_bodies`, and
  /// do not collide with themselves. In a `ContactPair`, their vertices come after the mesh's.
  mutable HostList<CarriedMesh> carried{};
  /// The `RigidMeshes` of those, on the same back end. The caller keeps them alive.
  const RigidMeshSet* rigid_meshes = nullptr;
  /// On a surface of so many points or more, a part that has hardly moved is not searched within
  /// itself again. By default 200 on a CPU, and 100,000 on a GPU, where finding it costs launches.
  std::optional<int> least_quiet_points{};
};

/// A filter is a kernel functor `bool(int a, int b)` that says whether two vertices may collide; b
/// is `kPlaneVertex` for a plane. Primitives collide if any two of their vertices may.
inline constexpr int kPlaneVertex = -1;

template <class F>
concept CollisionFilter = std::is_trivially_copyable_v<F> && requires(const F filter) {
  { filter(0, 1) } -> std::convertible_to<bool>;
};

namespace detail {

/// A `Span` that is read long after it is given.
template <class T>
struct Borrowed : Span<const T> {
  Borrowed() = default;
  AGIPC_HD Borrowed(const T* data, int size) : Span<const T>(data, size) {}
  AGIPC_HD Borrowed(Span<const T> items) : Span<const T>(items) {}
  AGIPC_HD Borrowed(Span<T> items) : Span<const T>(items) {}
  template <WrapsPointerTo<const T> Pointer>
  Borrowed(const Pointer& data, int size) : Span<const T>(data, size) {}
  template <Contiguous Container>
  Borrowed(Container& items) : Span<const T>(items) {}
  template <Contiguous Container>
  Borrowed(const Container&& items) requires(std::is_trivially_copyable_v<Container>)
      : Span<const T>(items) {}
  template <Contiguous Container>
  [[deprecated("this list is read later, so it must not be a temporary")]] Borrowed(
      const Container&& items)
      : Span<const T>(items) {}
};

}  // namespace detail

/// Vertices of one group never collide, unless it is negative. Planes are in group 0. With no
/// groups, everything collides.
struct GroupFilter {
  detail::Borrowed<int> groups{};  ///< one a vertex, in back-end memory that the caller keeps alive

  /// Whether the two may collide.
  AGIPC_HD bool operator()(int a, int b) const {
    return groups.empty() || groups[a] < 0 || groups[a] != (b == kPlaneVertex ? 0 : groups[b]);
  }
};

/// Two primitives that may touch. A vertex and a plane use `vertices[0]` alone, and a vertex and a
/// segment repeat the last vertex.
struct ContactPair {
  Cell<4> vertices;  ///< the first primitive's, then the second's
  PairKind kind;     ///< which primitives they are
  int plane;         ///< its index, if one of them is a plane
  double offset;     ///< the distance at which the two touch
  double dhat;       ///< the gap below which the barrier acts
  /// How often it counts. Only on `rigid_bodies` is it not 1, and there it may be negative.
  int weight = 1;
};

namespace detail {

/// A pair that names the `bearers` of its vertices, and where those vertices are.
struct PlacedPair {
  ContactPair pair;
  PairPoints at;

  /// The distance less the thickness, on the host; negative behind a plane.
  double gap(Span<const Plane> planes) const {
    if (pair.plane < 0) return norm(closest_points(pair.kind, at).gap) - pair.offset;
    const Plane& plane = planes[pair.plane];
    return dot(plane.normal / norm(plane.normal), at[0] - plane.point) - pair.offset;
  }
};

struct SurfaceView {
  Span<const int> points;
  Span<const Edge> edges;
  /// Triangles, then segments as degenerate triangles: without those, two parallel rods would feel
  /// only their edge-edge pair, which the mollifier turns off.
  Span<const Triangle> faces;
  Span<const Plane> planes;
  Span<const Vec3> rest;
  Span<const double> radii;
  Span<const int> bodies;
  double dhat;
  Span<const double> dhats{};
  Firmness firmness{};
  /// Lists for each vertex have no entry for these, and are read at their `bearer`.
  CarriedView carried{};

  /// Within one body, a pair acts from this share of its distance at rest, so that it takes a real
  /// strain to wake it.
  static constexpr double kReachAtRest = 0.8;

  AGIPC_HD double radius(int v) const { return radii.empty() ? 0 : radii[v]; }

  AGIPC_HD double dhat_at(int v) const { return dhats.empty() ? dhat : dhats[v]; }
  /// At least the share that v has in the `dhat` of any pair.
  AGIPC_HD double widest_dhat_at(int v) const {
    return firmness.may_be_firm(v) ? firmness.figures[v].widest_dhat : dhat_at(v);
  }
  /// How far v's box reaches beyond it, in a search with this margin.
  AGIPC_HD double padding(int v, double margin) const {
    return 0.5 * widest_dhat_at(v) + margin + radius(v);
  }
  AGIPC_HD double dhat_of(const Cell<4>& pair) const {
    if (dhats.empty()) return dhat;
    const Cell<4> v = carried.bearers(pair);
    const auto at = [&](int k) {
      return firmness.is_firm(v[k], v) ? widest_dhat_at(v[k]) : dhats[v[k]];
    };
    return lesser(lesser(at(0), at(1)), lesser(at(2), at(3)));
  }

  AGIPC_HD double offset(PairKind kind, const Cell<4>& pair) const {
    if (radii.empty()) return 0;
    const Cell<4> v = carried.bearers(pair);
    const double second = greater(radii[v[2]], radii[v[3]]);
    return kind == PairKind::edge_edge ? greater(radii[v[0]], radii[v[1]]) + second
                                       : radii[v[0]] + greater(radii[v[1]], second);
  }

  AGIPC_HD PairPoints gather(Span<const Vec3> x, const Cell<4>& v) const {
    return carried.gather(x, v);
  }

  AGIPC_HD ContactPair make_plane_pair(int v, int plane) const {
    const int bearer = carried.bearer(v);
    return {{v, -1, -1, -1}, PairKind::point_plane, plane, radius(bearer), dhat_at(bearer)};
  }

  AGIPC_HD ContactPair make_pair(PairKind kind, const Cell<4>& v) const {
    const double touching = offset(kind, v), reach = dhat_of(v);
    double scale = 1;
    if (!bodies.empty() && bodies[carried.bearer(v[0])] == bodies[carried.bearer(v[3])]) {
      const double at_rest = norm(closest_points(kind, gather(rest, v)).gap);
      if (at_rest > 0) scale = lesser(1.0, kReachAtRest * at_rest / (touching + reach));
    }
    return {v, kind, -1, scale * touching, scale * reach};
  }

  /// The height of a plane pair's vertex.
  AGIPC_HD double height(const ContactPair& pair, Span<const Vec3> x) const {
    return dot(planes[pair.plane].normal,
               carried.at(x, pair.vertices[0]) - planes[pair.plane].point);
  }

  /// Behind a plane the distance is zero.
  AGIPC_HD Closest closest(const ContactPair& pair, Span<const Vec3> x) const {
    if (pair.kind != PairKind::point_plane) {
      return closest_points(pair.kind, gather(x, pair.vertices));
    }
    return {{1, 0, 0, 0}, greater(height(pair, x), 0.0) * planes[pair.plane].normal};
  }

  AGIPC_HD bool is_within_reach(const ContactPair& pair, Span<const Vec3> x) const {
    return squared_norm(closest(pair, x).gap) < square(pair.offset + pair.dhat);
  }

  /// The distance, less the thickness.
  AGIPC_HD double gap(const ContactPair& pair, Span<const Vec3> x) const {
    return norm(closest(pair, x).gap) - pair.offset;
  }
};

inline void require_per_vertex(std::string_view argument, int size, int vertices) {
  if (size != 0) require_size(argument, size, vertices);
}

/// Returns `setup` if the host can read its lists.
template <class B>
const ContactSetup& on_host(const B& backend, const ContactSetup& setup) {
  on_host(backend, setup.mesh);
  on_host(backend, "planes", setup.planes);
  on_host(backend, "radii", setup.radii);
  on_host(backend, "stiffnesses", setup.stiffnesses);
  return setup;
}

/// The segments that repeat neither an edge of the faces nor an earlier segment.
inline std::vector<Edge> own_segments(Span<const Edge> segments, Span<const Triangle> faces,
                                      int vertices) {
  if (segments.empty()) return {};
  std::vector<Edge> shared, kept;
  append_edges<3>(faces, shared);
  shared = unique_edges(shared, vertices);
  std::set<Edge> seen;
  for (const Edge& segment : segments) {
    const Edge edge = ordered_edge(segment[0], segment[1]);
    if (!std::binary_search(shared.begin(), shared.end(), edge) && seen.insert(edge).second)
      kept.push_back(segment);
  }
  return kept;
}

inline std::vector<Triangle> surface_triangles(const MeshView& mesh) {
  std::vector<Triangle> faces = boundary_faces(mesh.tets, mesh.rest.size());
  faces.insert(faces.end(), mesh.triangles.begin(), mesh.triangles.end());
  return faces;
}

/// See `SurfaceView::faces`.
inline std::vector<Triangle> with_segments(std::vector<Triangle> faces, const MeshView& mesh) {
  for (const Edge& s : own_segments(mesh.segments, faces, mesh.rest.size()))
    faces.push_back({s[0], s[1], s[1]});
  return faces;
}

inline std::vector<Edge> edges_of_faces(Span<const Triangle> faces, int vertices) {
  std::vector<Edge> edges;
  append_edges<3>(faces, edges);
  return unique_edges(edges, vertices);
}

/// The length that a quarter of the edges are shorter than; zero if there are none.
inline double short_edge_of(Span<const Vec3> rest, const std::vector<Edge>& edges) {
  if (edges.empty()) return 0;
  std::vector<double> lengths;
  for (const Edge& edge : edges) lengths.push_back(norm(rest[edge[0]] - rest[edge[1]]));
  const auto quartile = lengths.begin() + static_cast<int>(lengths.size() / 4);
  std::nth_element(lengths.begin(), quartile, lengths.end());
  return *quartile;
}

/// The points, edges and faces of a `ContactSetup`, on a back end.
template <class B>
class Surface {
 public:
  Surface(const B& backend, const ContactSetup& setup)
      : points_(backend),
        edges_(backend),
        faces_(backend),
        planes_(backend),
        rest_(backend, validated(setup.mesh).rest),
        radii_(backend, setup.radii),
        bodies_(backend, setup.bodies),
        dhats_(backend, setup.dhats),
        figures_(backend),
        dhat_(setup.dhat) {
    const MeshView& mesh = setup.mesh;
    const int n = mesh.rest.size();
    require(setup.dhat > 0 && is_finite(setup.dhat), "dhat must be positive");
    require_per_vertex("radii", setup.radii.size(), n);
    require_per_vertex("bodies", setup.bodies.size(), n);
    require_per_vertex("dhats", setup.dhats.size(), n);
    require_per_vertex("stiffnesses", setup.stiffnesses.size(), n);
    require_per_vertex("rigid_bodies", setup.rigid_bodies.size(), n);
    require(!setup.firm_bodies || (setup.bodies.size() == n && setup.stiffnesses.size() == n),
            "firm_bodies needs bodies and stiffnesses");
    for (const double dhat : setup.dhats)
      require(dhat > 0 && dhat <= setup.dhat, "dhats must be positive, and at most dhat");
    require_indices("lone_points", std::array{setup.lone_points}, n);
    for (const double radius : setup.radii) {
      require(radius >= 0 && is_finite(radius), "radii must be finite and not negative");
    }
    const std::vector<Triangle> faces = with_segments(surface_triangles(mesh), mesh);
    const std::vector<Edge> edges = edges_of_faces(faces, n);
    faces_.upload(faces);
    edges_.upload(edges);
    short_edge_ = short_edge_of(mesh.rest, edges);
    std::vector<int> bearers = upload_points(edges, setup.lone_points, n);
    for (const CarriedMesh& carried : setup.carried) bearers.push_back(carried.control);
    figures_.upload(find_firm_bodies(setup, bearers));
    upload_planes(setup.planes);
  }

  int vertices() const { return rest_.size(); }
  double short_edge() const { return short_edge_; }
  SurfaceView view() const {
    return {points_.view(), edges_.view(),  faces_.view(), planes_.view(), rest_.view(),
            radii_.view(),  bodies_.view(), dhat_,         dhats_.view(),  {figures_.view()}};
  }

 private:
  std::vector<int> upload_points(const std::vector<Edge>& edges, Span<const int> lone, int n) {
    std::vector<Flag> used(n, 0);
    for (const int v : lone) used[v] = 1;
    for (const Edge& edge : edges) used[edge[0]] = used[edge[1]] = 1;
    std::vector<int> points;
    for (int v = 0; v < n; ++v) {
      if (used[v] != 0) points.push_back(v);
    }
    points_.upload(points);
    return points;
  }

  void upload_planes(Span<const Plane> given) {
    std::vector<Plane> planes(given.begin(), given.end());
    for (Plane& plane : planes) {
      require(is_finite(plane.point) && is_finite(plane.normal) && norm(plane.normal) > 0,
              "planes need a finite point and a normal that is not zero");
      plane.normal = plane.normal / norm(plane.normal);
    }
    planes_.upload(planes);
  }

  Buffer<int, B> points_;
  Buffer<Edge, B> edges_;
  Buffer<Triangle, B> faces_;
  Buffer<Plane, B> planes_;
  Buffer<Vec3, B> rest_;
  Buffer<double, B> radii_;
  Buffer<int, B> bodies_;
  Buffer<double, B> dhats_;
  Buffer<BodyFigures, B> figures_;
  double dhat_;
  double short_edge_ = 0;
};

}  // namespace detail
}  // namespace agipc
