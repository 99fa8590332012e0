// Makes a surface that keeps its shape act the same however it is meshed.
//
// IPC adds up all pairs, so a point above an edge is pushed by both of its faces, and a flat mesh
// has a ridge along every edge. Two things remove that. A point's barriers with a mesh are summed
// by inclusion and exclusion, as faces less shared edges plus shared vertices (Li et al. 2023). And
// edges and vertices that nothing can reach first, being flat or hollow, act only as a last resort.
#pragma once

#include "agipc/contact/detail/fans.hpp"
#include "agipc/contact/surface.hpp"

namespace agipc::detail {

/// The faces on an edge, with the third corners of the first two.
struct EdgeFaces {
  int count = 0, first_wing = -1, second_wing = -1;
};

struct SeamView {
  /// Each pair stands for up to this many: itself, then its face's edges and vertices.
  static constexpr int kTerms = 7;
  /// The share of `dhat` that is left to hidden features; the stiffness adapts to keep gaps wider.
  static constexpr double kLastResort = 0.02;
  /// The share that is left to relaxed edges. With much less, their gaps close and hold pins up.
  static constexpr double kRelaxed = 0.2;
  /// The sine of an angle that counts as none.
  static constexpr double kFlat = 1e-3;
  /// Twice the share of `dhat` that an edge of a firm body may stand out by and still be flat, and
  /// the largest angle that this allows on a fine mesh, about a degree.
  static constexpr double kBentHeight = 0.2, kLargestBend = 0.02;
  /// The tangent of the angle, about 10 degrees, beyond which a hollow edge is a groove.
  static constexpr double kGroove = 0.18;

  /// Of the rows, and of the carried meshes' shapes. Only rigid and firm bodies have any.
  FansView own, shared;
  /// Which side of a surface something is on is judged here, so it cannot change within a time
  /// step.
  Span<const Vec3> reference;
  SurfaceView surface{};
  /// See `Contact::relax_edges`.
  bool relaxes_edges = false;

  AGIPC_HD Fan fan(int v) const {
    if (!surface.carried.has(v)) return own.at(v);
    const Carrier& c = surface.carried.carrier(v);
    return shared.at(c.first_point + (v - c.first), c.first);
  }
  AGIPC_HD Vec3 at(Span<const Vec3> x, int v) const { return surface.carried.at(x, v); }

  /// Whether v's side of a pair counts as keeping its shape.
  AGIPC_HD bool is_rigid(int v, const Cell<4>& pair) const {
    return fan(v).size > 0 &&
           (!deforms(v) || surface.firmness.is_firm(v, surface.carried.bearers(pair)));
  }
  AGIPC_HD bool deforms(int v) const {
    return !surface.carried.has(v) && surface.firmness.may_be_firm(v);
  }

  /// The angle that a firm body may have bent by at an edge: it then stands out by 0.1 `dhat`.
  AGIPC_HD double still_flat(int a, int b) const {
    return clamp(kBentHeight * surface.widest_dhat_at(a) / norm(reference[b] - reference[a]),
                 +kFlat, kLargestBend);
  }

  AGIPC_HD EdgeFaces faces_on(int a, int b) const {
    EdgeFaces on;
    const Fan around = fan(a);
    for (int i = 0; i < around.size; ++i) {
      if (!around.has(i, b)) continue;
      (on.count++ == 0 ? on.first_wing : on.second_wing) =
          around.wing(i, 1) - b + around.wing(i, 2);
    }
    return on;
  }

  /// An edge's bend: whether it is less than `limit`, and whether it is hollow as seen from
  /// `toward`.
  struct Bend {
    bool is_slight, is_hollow;
  };
  AGIPC_HD Bend bend_of(Span<const Vec3> x, int a, int b, const Vec3& toward, double limit) const {
    const EdgeFaces on = faces_on(a, b);
    if (on.count != 2) return {false, false};
    const PairPoints p = surface.gather(x, {a, b, on.first_wing, on.second_wing});
    const Vec3 edge = p[1] - p[0], far = p[3] - p[0];
    const Vec3 first = cross(edge, p[2] - p[0]), second = cross(far, edge);
    const double side = dot(first, far);
    return {are_aligned(first, second, limit),
            side * dot(first, toward) > 0 && side * dot(second, toward) > 0};
  }

  AGIPC_HD bool hides_edge(int a, int b, const Vec3& toward) const {
    const Bend bend = bend_of(reference, a, b, toward, deforms(a) ? still_flat(a, b) : kFlat);
    return bend.is_hollow ||
           (bend.is_slight &&
            (!deforms(a) || bend_of(surface.rest, a, b, toward, kFlat).is_slight));
  }

  /// A groove keeps its edge's barrier. Without it a point that slides in does not feel the far
  /// wall until it is between the two, and Newton's method bounces it from one to the other.
  AGIPC_HD bool is_groove(int a, int b, int p) const {
    const int low = lesser(a, b);
    const Bend bend =
        bend_of(reference, low, greater(a, b), at(reference, p) - at(reference, low), kGroove);
    return !bend.is_slight && bend.is_hollow;
  }

  AGIPC_HD bool hides_vertex(int v, const Vec3& toward) const {
    const Fan around = fan(v);
    if (const Edge along = around.crease(); along[0] >= 0) {
      return !deforms(v) ||
             are_aligned(reference[v] - reference[along[0]], reference[along[1]] - reference[v],
                         still_flat(v, along[0]));
    }
    for (int i = 0; i < around.size; ++i) {
      if (!hides_edge(v, around.wing(i, 1), toward) || !hides_edge(v, around.wing(i, 2), toward))
        return false;
    }
    return true;
  }

  AGIPC_HD static bool are_aligned(const Vec3& a, const Vec3& b, double limit = kFlat) {
    return dot(a, b) > 0 && squared_norm(cross(a, b)) < square(limit * dot(a, b));
  }

  /// What a pair stands for: the weight of each term, and the share of `dhat` that they have.
  struct Terms {
    Array<int, kTerms> weights;
    double share;

    AGIPC_HD ContactPair of(ContactPair pair, int k) const {
      pair.vertices = vertices_of_term(pair.vertices, k);
      pair.dhat *= share;
      for (int i = 0; i < kTerms; ++i) pair.weight = i == k ? weights[i] : pair.weight;
      return pair;
    }
  };

  /// Of a pair that is within reach.
  AGIPC_HD Terms terms(const ContactPair& pair, Span<const Vec3> x) const {
    const Cell<4> v = pair.vertices;
    const bool has_plane = pair.kind == PairKind::point_plane;
    const bool first = is_rigid(v[0], v), second = !has_plane && is_rigid(v[2], v);
    Terms terms{{1}, 1};
    if (!first && !second) return terms;
    const bool has_edges = pair.kind == PairKind::edge_edge;
    const Vec3 gap = has_plane            ? surface.planes[pair.plane].normal
                     : has_edges || first ? surface.closest(pair, reference).gap
                                          : Vec3{};
    if (has_edges
            ? (first && hides_edge(v[0], v[1], -gap)) || (second && hides_edge(v[2], v[3], gap))
            : first && hides_vertex(v[0], -gap)) {
      terms.share = kLastResort;
    } else if (has_edges) {
      if (is_repeat(v, x) || is_repeat({v[2], v[3], v[0], v[1]}, x)) return {};
      if (relaxes_edges && first != second) terms.share = kRelaxed;
    } else if (!has_plane && v[2] != v[3] && second) {
      for (int k = 0; k < kTerms; ++k) {
        const int weight = face_weight(v, k, x);
        const bool counts =
            weight != 0 && (k == 0 || surface.is_within_reach(terms.of(pair, k), x));
        for (int i = 0; i < kTerms; ++i)
          terms.weights[i] = i != k ? terms.weights[i] : counts ? weight : 0;
      }
    }
    return terms.share == 1 || surface.is_within_reach(terms.of(pair, 0), x) ? terms : Terms{};
  }

  /// The pair itself, then its point with each edge of its face, and with each corner.
  AGIPC_HD static Cell<4> vertices_of_term(const Cell<4>& v, int k) {
    if (k == 0) return v;
    const int a = k % 3 == 0 ? v[1] : k % 3 == 1 ? v[2] : v[3];
    const int b = k > 3 ? a : k % 3 == 0 ? v[2] : k % 3 == 1 ? v[3] : v[1];
    return {v[0], a, b, b};
  }

  /// Whether the first edge meets the other at a vertex inside a crease, where the crease's next
  /// edge is nearer, or as near and the one that counts. On a crease that can bend, that would be a
  /// jump in the energy.
  AGIPC_HD bool is_repeat(const Cell<4>& v, Span<const Vec3> x) const {
    // A share of the edge that is round-off in a closest point.
    constexpr double kAtEnd = 1e-9;
    if (deforms(v[0]) || fan(v[0]).size == 0 || fan(v[1]).size == 0) return false;
    if (fan(v[0]).crease()[0] < 0 && fan(v[1]).crease()[0] < 0) return false;
    const double along = closest_edge_edge(surface.gather(x, v)).weights[1];
    if (along > kAtEnd && along < 1 - kAtEnd) return false;
    const int end = along < 0.5 ? v[0] : v[1], last = v[0] - end + v[1];
    const Edge crease = fan(end).crease();
    if (crease[0] != last && crease[1] != last) return false;
    const int next = crease[0] - last + crease[1];
    return next < last ||
           closest_edge_edge(surface.gather(x, {end, next, v[2], v[3]})).weights[1] > kAtEnd;
  }

  /// Whether the point of a face that is nearest to p lies in the feature with just these corners.
  /// A corner may be given more than once.
  AGIPC_HD bool is_nearest(const Triangle& face, const Triangle& feature, int p,
                           Span<const Vec3> x) const {
    const Closest closest =
        closest_point_triangle(surface.gather(x, {p, face[0], face[1], face[2]}));
    bool same = true;
    AGIPC_UNROLL
    for (int c = 0; c < 3; ++c) {
      const bool belongs = face[c] == feature[0] || face[c] == feature[1] || face[c] == feature[2];
      same = same && belongs == (closest.weights[c + 1] != 0);
    }
    return same;
  }

  /// Where an edge is nearest to p, from 0 at a to 1 at b; either end gets the same answer.
  AGIPC_HD double place_on(int a, int b, int p, Span<const Vec3> x) const {
    const int low = lesser(a, b), high = greater(a, b);
    const Vec3 origin = at(x, low);
    const double t = project_on_segment(at(x, p) - origin, at(x, high) - origin);
    return t > 0 && t < 1 ? 0.5 : a == low ? t : 1 - t;
  }

  /// The sum over faces, edges and vertices, gathered by the feature that each is nearest at. The
  /// first face around a feature stands for it.
  AGIPC_HD int face_weight(const Cell<4>& v, int k, Span<const Vec3> x) const {
    const int p = v[0];
    const Triangle face{v[1], v[2], v[3]};
    if (k == 0) return is_nearest(face, face, p, x) ? 1 : 0;
    const int a = vertices_of_term(v, k)[1], b = vertices_of_term(v, k)[2];
    const Fan around = fan(a);
    if (around.size == 0) return 0;
    int first = 0;
    while (a != b && first + 1 < around.size && !around.has(first, b)) ++first;
    const Triangle stands = around.face(first);
    if (stands[0] != face[0] || stands[1] != face[1] || stands[2] != face[2]) return 0;
    double weight = a == b || place_on(a, b, p, x) == 0.5 ? 1 : 0;
    const double share = weight;
    for (int i = first; i < around.size; ++i) {
      if (a != b && !around.has(i, b)) continue;
      weight += (is_nearest(around.face(i), {a, b, b}, p, x) ? 1 : 0) - share;
      for (int c = 1; c < 3 && a == b; ++c) {
        const int w = around.wing(i, c);
        weight += place_on(a, w, p, x) != 0 ? 1 - 1.0 / faces_on(a, w).count
                  : is_groove(a, w, p)      ? 0.5
                                            : 0;
      }
    }
    if (a != b && is_groove(a, b, p)) weight += share;
    const Edge along = around.crease();
    if (a == b && along[0] >= 0 && is_groove(a, along[0], p) && is_groove(a, along[1], p))
      weight -= 1;
    return static_cast<int>(weight + (weight < 0 ? -0.5 : 0.5));
  }
};

}  // namespace agipc::detail
