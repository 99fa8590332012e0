// The stages of `build_model` that follow the bodies, in order. The model is still in scene order.
#pragma once

#include <vector>

#include "sim/model/model.hpp"
#include "sim/scene/selection.hpp"

namespace agipc::detail {

/// An attachment whose first body is the one that is held, with those vertices, rising.
struct Hold {
  Attachment attachment;
  std::vector<int> vertices;
};

/// One for each of the scene's attachments.
std::vector<Hold> find_holds(const Scene& scene, const Model& model);

/// Gives directors to each rod in which twist can matter.
void add_rod_directors(const Scene& scene, const std::vector<Hold>& holds, Model& model);

/// Frees the vertices of each pin that has a stiffness, and ties them to its frame.
void add_soft_pins(const Scene& scene, Model& model);

void add_joints(const Scene& scene, Model& model);

/// Attached vertices that start inside the body that they are attached to.
struct Overlap {
  std::vector<int> vertices;
  int body;
};

std::vector<Overlap> add_attachments(const Scene& scene, const std::vector<Hold>& holds,
                                     Model& model);

void find_passing(const Scene& scene, const std::vector<Overlap>& overlaps, Model& model);

void add_loads(const Scene& scene, Model& model);

void add_chambers(const Scene& scene, Model& model);

// What the stages share.

template <int N>
Cell<N> shifted(Cell<N> cell, int first) {
  for (int& v : cell) v += first;
  return cell;
}

/// Those of a body, from a list of cells that is in the order of the bodies.
template <int N>
Span<const Cell<N>> cells_of(const Model& model, const std::vector<Cell<N>>& cells, int body) {
  const auto first_of = [&](int b) {
    const auto is_earlier = [&](const Cell<N>& cell) { return model.vertices[cell[0]].body < b; };
    return static_cast<int>(std::partition_point(cells.begin(), cells.end(), is_earlier) -
                            cells.begin());
  };
  return Span<const Cell<N>>(cells).subspan(first_of(body), first_of(body + 1) - first_of(body));
}

/// The vertices of a body that a load or an attachment `selects`, but for those in no cell.
template <class Holder>
std::vector<int> vertices_in(const Scene& scene, const Model& model, int body,
                             const Holder& holder) {
  std::vector<int> inside;
  const auto [first, count] = model.ranges[body];
  for (int v = 0; v < count; ++v) {
    if (model.vertices[first + v].script != Vertex::kStill &&
        selects(holder, scene.bodies[body].mesh, v))
      inside.push_back(first + v);
  }
  return inside;
}

/// The edges of a shell that one triangle alone has.
std::vector<Edge> rim_of(const Model& model, int body);

/// Removes the pieces of solids' boundaries that face inwards, and returns them.
std::vector<Triangle> take_cavities(const Model& model, std::vector<Triangle>& faces);

/// Adds the script's frame if it has none.
Tet frame_of(const Scene& scene, Model& model, int script);

/// The control points of an affine body, or the frame of an obstacle.
Tet corners_of(const Scene& scene, Model& model, int body);

}  // namespace agipc::detail
