// MEDIT's text format.
#include <map>

#include "io/files.hpp"
#include "io/mesh/builder.hpp"

namespace agipc::detail {
namespace {

void read_cells(Scanner& in, CellShape shape, int corner_count, MeshBuilder& builder) {
  std::vector<int> corners(corner_count);
  for (int left = in.count(); left > 0; --left) {
    for (int& corner : corners) corner = builder.index(in, in.integer(), 1);
    builder.add_cell(in, shape, corners, in.integer());
  }
}

}  // namespace

void read_medit(MeshSource source, MeshBuilder& builder) {
  const std::map<std::string, std::pair<CellShape, int>> cells = {
      {"edges", {CellShape::polyline, 2}},
      {"triangles", {CellShape::polygon, 3}},
      {"quadrilaterals", {CellShape::polygon, 4}},
      {"tetrahedra", {CellShape::tet, 4}}};
  // Sections that annotate cells, and the numbers in each of their rows.
  const std::map<std::string, int> annotations = {{"corners", 1},
                                                  {"ridges", 1},
                                                  {"requiredvertices", 1},
                                                  {"requirededges", 1},
                                                  {"requiredtriangles", 1},
                                                  {"requiredtetrahedra", 1},
                                                  {"normals", 3},
                                                  {"tangents", 3},
                                                  {"normalatvertices", 2},
                                                  {"tangentatvertices", 2},
                                                  {"normalattrianglevertices", 3},
                                                  {"tangentatedges", 3},
                                                  {"subdomainfrommesh", 4},
                                                  {"subdomainfromgeom", 4}};
  const std::string text = decode_text(std::move(source.bytes));
  Scanner in(source.name, text, '#');
  in.expect("MeshVersionFormatted");
  in.integer();
  long long dimension = 3;
  bool has_cells = false;
  for (std::string keyword; (keyword = lower_case(in.word())) != "end";) {
    // Some writers leave out End, but none leaves out the cells as well.
    if (keyword.empty() && has_cells) break;
    if (keyword.empty()) in.fail_expected("a section such as Tetrahedra", keyword);
    if (keyword == "dimension") {
      dimension = in.integer();
      if (dimension != 2 && dimension != 3) in.fail("the dimension must be 2 or 3");
    } else if (keyword == "vertices") {
      for (int left = in.count(); left > 0; --left) {
        builder.add_vertex(in, {in.real(), in.real(), dimension == 3 ? in.real() : 0});
        in.integer();
      }
    } else if (const auto cell = cells.find(keyword); cell != cells.end()) {
      read_cells(in, cell->second.first, cell->second.second, builder);
      has_cells = true;
    } else if (const auto note = annotations.find(keyword); note != annotations.end()) {
      const bool vectors = keyword == "normals" || keyword == "tangents";
      in.skip_numbers(in.count() * (vectors ? dimension : note->second), kText);
    } else if (keyword[0] < 'a' || keyword[0] > 'z') {
      in.fail_expected("a section such as Tetrahedra", keyword);
    } else if (in.peek() != "0") {
      MeshBuilder::unsupported(in, "the section \"" + printable(keyword) + "\"");
    } else {
      in.word();
    }
  }
}

}  // namespace agipc::detail
