// TetGen's .node and .ele pair, numbered from 0 or 1.
#include "io/files.hpp"
#include "io/mesh/builder.hpp"
#include "io/mesh/node_tags.hpp"

namespace agipc::detail {
namespace {

long long optional_integer(Scanner& in, long long otherwise) {
  const std::string_view word = in.word_in_line();
  return word.empty() ? otherwise : in.to_integer(word);
}

void require_end(Scanner& in) {
  if (!in.at_end()) in.fail_expected("no more rows than the first line says", in.word());
}

}  // namespace

void read_tetgen(MeshSource nodes, MeshSource elements, MeshBuilder& builder) {
  NodeTags tags;
  const std::string node_text = decode_text(std::move(nodes.bytes));
  Scanner in(nodes.name, node_text, '#');
  const int count = in.count();
  if (optional_integer(in, 3) != 3) in.fail("the nodes must have 3 dimensions");
  for (int i = 0; i < count; ++i) {
    in.line();
    tags.add(in, in.integer());
    builder.add_vertex(in, in.point_in_line());
  }
  in.line();
  require_end(in);

  const std::string element_text = decode_text(std::move(elements.bytes));
  in = Scanner(elements.name, element_text, '#');
  const int tets = in.count();
  const long long width = optional_integer(in, 4);
  if (width != 4 && width != 10) MeshBuilder::unsupported(in, "a tet without 4 or 10 nodes");
  constexpr int kVtkPlace[] = {0, 1, 2, 3, 9, 7, 4, 5, 8, 6};
  const bool has_regions = optional_integer(in, 0) > 0;
  std::vector<int> corners(width);
  for (int i = 0; i < tets; ++i) {
    in.line();
    in.integer();
    for (int k = 0; k < width; ++k)
      corners[kVtkPlace[k]] = tags.index(in, in.to_integer(in.word_in_line()));
    const double region = has_regions ? in.to_real(in.word_in_line()) : 0;
    builder.add_cell(in, width == 4 ? CellShape::tet : CellShape::tet10, corners,
                     llround(clamp(region, -2e9, 2e9)));
  }
  in.line();
  require_end(in);
}

}  // namespace agipc::detail
