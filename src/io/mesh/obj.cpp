// Wavefront OBJ, and .seg, which has the same vertices and `s i j` segments.
#include <algorithm>
#include <array>

#include "io/files.hpp"
#include "io/mesh/builder.hpp"
#include "io/mesh/obj_groups.hpp"
#include "io/mesh/obj_looks.hpp"

namespace agipc::detail {
namespace {

bool is_decoration(std::string_view record) {
  constexpr std::array<std::string_view, 17> kRecords = {
      "vt",       "vn",       "vp",         "g",         "o",      "s",
      "mg",       "usemtl",   "mtllib",     "usemap",    "maplib", "lod",
      "c_interp", "d_interp", "shadow_obj", "trace_obj", "bevel"};
  return std::find(kRecords.begin(), kRecords.end(), record) != kRecords.end();
}

/// Curves and surfaces, and other files, which would be missing from the mesh.
bool is_unread_geometry(std::string_view record) {
  constexpr std::array<std::string_view, 9> kRecords = {"cstype", "curv", "curv2", "surf", "bsp",
                                                        "bzp",    "cdc",  "cdp",   "call"};
  return std::find(kRecords.begin(), kRecords.end(), record) != kRecords.end();
}

/// The next word of a vertex or a cell. A backslash continues the line even with no space before
/// it; after a name it may be part of a path, and does not.
std::string_view next_field(Scanner& in) {
  const std::string_view word = in.word_in_line();
  if (!word.ends_with('\\')) return word;
  if (!in.line().empty()) in.fail_expected("a number", word);
  return word.size() > 1 ? word.substr(0, word.size() - 1) : in.word_in_line();
}

/// Passes each vertex, cell and other record on. What is left of its line is skipped.
template <class OnVertex, class OnCell, class OnOther>
void for_records(Scanner in, bool s_is_segment, const OnVertex& on_vertex, const OnCell& on_cell,
                 const OnOther& on_other) {
  for (std::string_view record; !(record = in.word()).empty(); in.line()) {
    if (record.size() == 2 && record[1] == '\\') {
      record.remove_suffix(1);
      in.line();
    }
    if (record == "v") {
      on_vertex(in);
    } else if (record == "f" || record == "fo") {
      on_cell(in, CellShape::polygon);
    } else if (record == "l" || (record == "s" && s_is_segment)) {
      on_cell(in, CellShape::polyline);
    } else if (record == "p") {
      on_cell(in, CellShape::points);
    } else if (is_unread_geometry(record)) {
      MeshBuilder::unsupported(in, "the record \"" + printable(record) + "\"");
    } else {
      on_other(in, record);
      if (!is_decoration(record)) continue;
    }
    const bool has_numbers = record[0] == 'v' || record[0] == 'f' || record == "l" || record == "p";
    while (!(has_numbers ? next_field(in) : in.word_in_line()).empty()) continue;
  }
}

/// Two passes, since a cell may name a vertex that comes after it.
void read_records(MeshSource source, bool s_is_segment, MeshBuilder& builder) {
  const std::string text = decode_text(std::move(source.bytes));
  const Scanner start(source.name, text, '#');
  for_records(
      start, s_is_segment,
      [&](Scanner& in) {
        builder.add_vertex(in, {in.to_real(next_field(in)), in.to_real(next_field(in)),
                                in.to_real(next_field(in))});
      },
      [](Scanner&, CellShape) {},
      [&](Scanner&, std::string_view record) {
        if (!is_decoration(record)) builder.skip_record(record);
      });
  int seen = 0;
  std::vector<int> corners;
  ObjGroups groups;
  ObjLooks looks(source.name);
  const auto add_cell = [&](Scanner& in, CellShape shape) {
    corners.clear();
    for (std::string_view word; !(word = next_field(in)).empty();) {
      const long long number = in.to_integer(word.substr(0, word.find('/')));
      const bool from_end = number < 0 && seen + number >= 0;
      corners.push_back(builder.index(in, from_end ? seen + 1 + number : number, 1));
      if (source.looks == Looks::kept) looks.add_corner(in, corners.back(), word);
    }
    builder.add_cell(in, shape, corners);
    groups.add_cell(corners);
    looks.end_cell(builder.mesh());
  };
  const auto decorate = [&](Scanner& in, std::string_view record) {
    if (record == "g" || record == "o") groups.enter(in, record == "o");
    if (source.looks == Looks::kept) looks.read(in, record);
  };
  for_records(
      start, s_is_segment, [&](Scanner&) { groups.add_vertex(seen++); }, add_cell, decorate);
  builder.mesh().groups = std::move(groups).finish();
  builder.mesh().appearance = std::move(looks).finish(builder.further_notes);
}

}  // namespace

void read_obj(MeshSource source, MeshBuilder& builder) {
  read_records(std::move(source), false, builder);
}

void read_seg(MeshSource source, MeshBuilder& builder) {
  read_records(std::move(source), true, builder);
}

}  // namespace agipc::detail
