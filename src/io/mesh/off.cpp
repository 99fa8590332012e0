// Geomview's OFF, as text, with or without colours and normals.
#include "io/files.hpp"
#include "io/mesh/builder.hpp"

namespace agipc::detail {

void read_off(MeshSource source, MeshBuilder& builder) {
  const std::string text = decode_text(std::move(source.bytes));
  Scanner in(source.name, text, '#');
  std::string_view first = in.word();
  if (const std::size_t at = first.find("OFF"); at != std::string_view::npos) {
    if (first.substr(0, at).find_first_not_of("STCN") != std::string_view::npos) {
      in.fail("only three-dimensional OFF is supported");
    }
    // Some writers put no line break between the keyword and the counts.
    first = at + 3 < first.size() ? first.substr(at + 3) : in.word();
    if (first == "BINARY") in.fail("binary OFF is not supported; save it as text");
  }
  const int vertices = in.checked_count(in.to_integer(first)), faces = in.count();
  for (int i = 0; i < vertices; ++i) {
    in.line();
    builder.add_vertex(in,
                       {in.real(), in.to_real(in.word_in_line()), in.to_real(in.word_in_line())});
  }
  std::vector<int> corners;
  for (int i = 0; i < faces; ++i) {
    in.line();
    corners.clear();
    for (int left = in.count(); left > 0; --left) {
      corners.push_back(builder.index(in, in.to_integer(in.word_in_line())));
    }
    builder.add_cell(in,
                     corners.size() > 2    ? CellShape::polygon
                     : corners.size() == 2 ? CellShape::polyline
                                           : CellShape::points,
                     corners);
  }
  in.line();
  if (!in.at_end()) in.fail_expected("no more faces than the header says", in.word());
}

}  // namespace agipc::detail
