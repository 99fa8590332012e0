#include "io/mesh/builder.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/mesh/polygon.hpp"

namespace agipc::detail {

void MeshBuilder::add_vertex(const Scanner& where, const Vec3& x) {
  if (vertices() == kMaxVertices) where.fail("the limit is 50 million vertices");
  mesh_.vertices.push_back(x);
}

int MeshBuilder::index(const Scanner& where, long long number, int base) const {
  if (number < base || number >= vertices() + base) {
    where.fail(fmt::format("a cell names vertex {}, but there are {}, numbered from {}", number,
                           vertices(), base));
  }
  return static_cast<int>(number - base);
}

void MeshBuilder::add_cell(const Scanner& where, CellShape shape, const std::vector<int>& c,
                           long long region) {
  const std::size_t n = c.size();
  const std::size_t least = shape == CellShape::points ? 1 : shape == CellShape::polyline ? 2 : 3;
  if (shape == CellShape::tet ? n != 4 : n < least) {
    where.fail(fmt::format("a cell has the wrong number of corners: {}", n));
  }
  if (mesh_.tets.size() + mesh_.triangles.size() + mesh_.segments.size() + n > kMaxCells) {
    where.fail("the limit is 100 million cells");
  }
  before_last_ = {static_cast<int>(mesh_.tets.size()), static_cast<int>(mesh_.triangles.size()),
                  static_cast<int>(mesh_.segments.size())};
  if (shape == CellShape::points) ++point_cells_;
  if (shape == CellShape::tet) mesh_.tets.push_back({c[0], c[1], c[2], c[3]});
  if (shape == CellShape::polygon) add_polygon(where, c);
  if (shape >= CellShape::line3) add_second_order(where, shape, c);
  if (!mesh_.mid_nodes.empty() && mesh_.mid_nodes.size() != mesh_.tets.size())
    where.fail("the tets are of first and of second order; mesh with one kind");
  for (std::size_t k = 1; k < n; ++k) {
    if (shape == CellShape::polyline) mesh_.segments.push_back({c[k - 1], c[k]});
    if (shape == CellShape::strip && k > 1) {
      mesh_.triangles.push_back({c[k - 2 + k % 2], c[k - 1 - k % 2], c[k]});
    }
  }
  mesh_.tet_regions.resize(mesh_.tets.size(), static_cast<int>(region));
  mesh_.triangle_regions.resize(mesh_.triangles.size(), static_cast<int>(region));
  mesh_.segment_regions.resize(mesh_.segments.size(), static_cast<int>(region));
}

void MeshBuilder::add_region(long long region) {
  const auto add = [&](int first, const auto& cells, std::vector<Cell<2>>& more) {
    if (more.size() > kMaxCells)
      throw InputError("the limit is 100 million cells in further regions");
    for (int cell = first; cell < std::ssize(cells); ++cell)
      more.push_back({cell, static_cast<int>(region)});
  };
  add(before_last_[0], mesh_.tets, mesh_.more_tet_regions);
  add(before_last_[1], mesh_.triangles, mesh_.more_triangle_regions);
  add(before_last_[2], mesh_.segments, mesh_.more_segment_regions);
}

/// Lines and triangles become two and four linear ones.
void MeshBuilder::add_second_order(const Scanner& where, CellShape shape,
                                   const std::vector<int>& c) {
  if (c.size() != (shape == CellShape::line3 ? 3U : shape == CellShape::triangle6 ? 6U : 10U))
    where.fail(fmt::format("a cell has the wrong number of nodes: {}", c.size()));
  if (shape == CellShape::line3) {
    mesh_.segments.insert(mesh_.segments.end(), {{c[0], c[2]}, {c[2], c[1]}});
  } else if (shape == CellShape::triangle6) {
    mesh_.triangles.insert(
        mesh_.triangles.end(),
        {{c[0], c[3], c[5]}, {c[1], c[4], c[3]}, {c[2], c[5], c[4]}, {c[3], c[4], c[5]}});
  } else {
    mesh_.tets.push_back({c[0], c[1], c[2], c[3]});
    mesh_.mid_nodes.push_back({c[4], c[5], c[6], c[7], c[8], c[9]});
  }
}

void MeshBuilder::add_polygon(const Scanner& where, const std::vector<int>& c) {
  if (c.size() > 3 && !fan_covers(mesh_.vertices, c)) {
    if (c.size() > kMaxConcaveCorners) {
      where.fail("the limit for a polygon that is not convex is 10,000 corners; triangulate it");
    }
    const auto triangles = clip_ears(mesh_.vertices, c);
    mesh_.triangles.insert(mesh_.triangles.end(), triangles.begin(), triangles.end());
    if (!triangles.empty()) return;
    ++tangled_polygons_;
  }
  for (std::size_t k = 2; k < c.size(); ++k) mesh_.triangles.push_back({c[0], c[k - 1], c[k]});
}

void MeshBuilder::unsupported(const Scanner& where, std::string_view what) {
  where.fail(fmt::format(
      "{} is not supported; mesh with tets, triangles or lines of first or second order", what));
}

Mesh MeshBuilder::finish(const std::string& name, std::vector<std::string>* notes) {
  if (vertices() == 0) throw InputError(name + ": the file holds no vertices");
  const bool has_others =
      !mesh_.tets.empty() || !mesh_.triangles.empty() || !mesh_.segments.empty();
  if (point_cells_ > 0 && has_others && notes != nullptr) {
    notes->push_back(fmt::format("{}: left out {} point cells", name, point_cells_));
  }
  if (skipped_records_ > 0 && notes != nullptr) {
    notes->push_back(fmt::format("{}: left out {} lines with unknown records, such as \"{}\"", name,
                                 skipped_records_, first_skipped_));
  }
  if (tangled_polygons_ > 0 && notes != nullptr) {
    notes->push_back(fmt::format("{}: {} polygons are twisted or have no area, and became fans",
                                 name, tangled_polygons_));
  }
  if (notes != nullptr) notes->insert(notes->end(), further_notes.begin(), further_notes.end());
  for (auto* regions : {&mesh_.tet_regions, &mesh_.triangle_regions, &mesh_.segment_regions}) {
    if (std::all_of(regions->begin(), regions->end(), [](int r) { return r == 0; })) *regions = {};
  }
  return std::move(mesh_);
}

void add_vtk_cell(const Scanner& where, long long type, std::vector<int> corners, long long region,
                  MeshBuilder& builder) {
  constexpr struct {
    CellShape shape;
    std::size_t corners;  ///< 0 for any number
  } kTypes[] = {{CellShape::points, 1},   {CellShape::points, 0},  {CellShape::polyline, 2},
                {CellShape::polyline, 0}, {CellShape::polygon, 3}, {CellShape::strip, 0},
                {CellShape::polygon, 0},  {CellShape::polygon, 4}, {CellShape::polygon, 4},
                {CellShape::tet, 4}};
  constexpr int kPixel = 8, kLine3 = 21, kTriangle6 = 22, kTet10 = 24;
  if (type == kLine3 || type == kTriangle6 || type == kTet10) {
    return builder.add_cell(where,
                            type == kLine3   ? CellShape::line3
                            : type == kTet10 ? CellShape::tet10
                                             : CellShape::triangle6,
                            corners, region);
  }
  if (type < 1 || type > 10) MeshBuilder::unsupported(where, fmt::format("VTK cell type {}", type));
  const auto& known = kTypes[type - 1];
  if (known.corners != 0 && known.corners != corners.size()) {
    where.fail(fmt::format("a cell of VTK type {} has {} corners", type, corners.size()));
  }
  if (type == kPixel) std::swap(corners[2], corners[3]);
  builder.add_cell(where, known.shape, corners, region);
}

}  // namespace agipc::detail
