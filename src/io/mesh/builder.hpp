// Collects what a reader finds.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "agipc/sim/mesh.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {

/// The last three are of second order, with their nodes in VTK's order.
enum class CellShape { points, polyline, polygon, strip, tet, line3, triangle6, tet10 };

class MeshBuilder {
 public:
  static constexpr int kMaxVertices = 50'000'000, kMaxCells = 100'000'000;
  static constexpr std::size_t kMaxConcaveCorners = 10'000;

  /// Whole sentences, for `finish`.
  std::vector<std::string> further_notes;

  int vertices() const { return static_cast<int>(mesh_.vertices.size()); }
  /// So far.
  Mesh& mesh() { return mesh_; }
  void add_vertex(const Scanner& where, const Vec3& x);

  /// Checks a file's vertex number, of which the first is `base`, and returns the index.
  int index(const Scanner& where, long long number, int base = 0) const;

  /// `corners` are checked indices.
  void add_cell(const Scanner& where, CellShape shape, const std::vector<int>& corners,
                long long region = 0);

  /// Puts the cells of the last `add_cell` in a further region.
  void add_region(long long region);

  /// Counts a line that holds nothing known, for a note.
  void skip_record(std::string_view word) {
    if (skipped_records_++ == 0) first_skipped_ = printable(word);
  }

  /// Refuses a kind of cell that cannot be simulated.
  [[noreturn]] static void unsupported(const Scanner& where, std::string_view what);

  /// Throws if there are no vertices.
  Mesh finish(const std::string& name, std::vector<std::string>* notes);

 private:
  void add_second_order(const Scanner& where, CellShape shape, const std::vector<int>& nodes);
  void add_polygon(const Scanner& where, const std::vector<int>& corners);

  Mesh mesh_;
  Cell<3> before_last_{};  ///< the tets, triangles and segments before the last `add_cell`
  long long point_cells_ = 0, tangled_polygons_ = 0, skipped_records_ = 0;
  std::string first_skipped_;
};

/// Whether a file's UVs, materials and images are read.
enum class Looks { kept, ignored };

/// `read_mesh`, with that choice.
Mesh read_mesh_file(const std::filesystem::path& path, std::vector<std::string>* notes,
                    Looks looks);

/// One file, as the readers get it.
struct MeshSource {
  std::string name;
  std::string bytes;
  Looks looks = Looks::kept;
};

void read_gmsh(MeshSource source, MeshBuilder& builder);
void read_tetgen(MeshSource nodes, MeshSource elements, MeshBuilder& builder);
void read_medit(MeshSource source, MeshBuilder& builder);
void read_binary_medit(MeshSource source, MeshBuilder& builder);
void read_vtk(MeshSource source, MeshBuilder& builder);
void read_vtu(MeshSource source, MeshBuilder& builder);
void read_obj(MeshSource source, MeshBuilder& builder);
void read_seg(MeshSource source, MeshBuilder& builder);
void read_ply(MeshSource source, MeshBuilder& builder);
void read_stl(MeshSource source, MeshBuilder& builder);
void read_off(MeshSource source, MeshBuilder& builder);

/// Adds a cell by its VTK type number.
void add_vtk_cell(const Scanner& where, long long type, std::vector<int> corners, long long region,
                  MeshBuilder& builder);

}  // namespace agipc::detail
