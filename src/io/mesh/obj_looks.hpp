// The UVs and materials of an OBJ file.
#pragma once

#include "agipc/sim/mesh.hpp"
#include "io/mesh/paints.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {

/// A fault in them never refuses the mesh: what is wrong is left out, with a note.
class ObjLooks {
 public:
  explicit ObjLooks(std::filesystem::path file) : file_(std::move(file)) {}

  /// After "vt", "usemtl" or "mtllib". Other records are passed over.
  void read(Scanner& in, std::string_view record);
  /// Of a face, as the file has it: "vertex/uv/normal".
  void add_corner(const Scanner& in, int vertex, std::string_view word);
  /// Gives the last corners to the triangles that the mesh has gained.
  void end_cell(const Mesh& mesh);
  Appearance finish(std::vector<std::string>& notes) &&;

 private:
  std::vector<Paint> find_paints(std::vector<std::string>& notes);

  std::filesystem::path file_;
  std::vector<Uv> uvs_;
  bool has_bad_uvs_ = false;
  std::map<int, long long> corners_;  ///< the index of each vertex's UV
  std::vector<long long> corner_uvs_;
  std::vector<std::string> libraries_;
  std::map<std::string, int> paint_numbers_;
  int paint_ = -1;
  std::vector<int> triangle_paints_;
};

/// The records of these triangles, which count from 1, with "vt" and "usemtl" where they have any.
/// `uvs_before` is the number of UVs in the file so far, and is brought up to date.
std::string face_records(const Appearance& surface, const std::vector<std::string>& paint_names,
                         std::size_t& uvs_before);

}  // namespace agipc::detail
