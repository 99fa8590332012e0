// Legacy VTK up to 5.1: unstructured grids and polygonal data, text and binary.
#include <map>

#include "agipc/core/detail/cells.hpp"
#include "io/files.hpp"
#include "io/mesh/builder.hpp"

namespace agipc::detail {
namespace {

class VtkReader {
 public:
  VtkReader(Scanner& in, MeshBuilder& builder) : in_(in), builder_(builder) {}

  void read() {
    read_header();
    const std::map<std::string, int> polygonal = {
        {"vertices", 2}, {"lines", 4}, {"triangle_strips", 6}, {"polygons", 7}};
    Lists cells{{0}, {}};
    for (std::string keyword; !(keyword = lower_case(in_.word())).empty();) {
      if (keyword == "point_data" || keyword == "cell_data") break;
      if (keyword == "points") {
        const int count = in_.count();
        const NumberType type = array_type();
        for (int i = 0; i < count; ++i) builder_.add_vertex(in_, in_.point(type));
        skip_metadata(3);
      } else if (keyword == "cells") {
        cells = read_cells();
      } else if (keyword == "cell_types") {
        if (in_.count() != cells.size()) in_.fail("CELL_TYPES and CELLS differ in length");
        in_.line();
        add_cells(std::exchange(cells, {{0}, {}}), [&] { return in_.integer(stored("int")); });
        skip_metadata(1);
      } else if (const auto kind = polygonal.find(keyword); kind != polygonal.end()) {
        add_cells(read_cells(), [&] { return kind->second; });
      } else if (keyword == "field") {
        skip_field();
      } else {
        in_.fail_expected("a section such as POINTS or CELLS", keyword);
      }
    }
    if (cells.size() > 0) in_.fail_expected("CELL_TYPES", "");
    if (!has_cells_) in_.fail_expected("CELLS or POLYGONS", "");
  }

 private:
  void read_header() {
    in_.expect("#");
    in_.expect("vtk");
    in_.line();
    // The title may be missing, empty or anything at all.
    std::string format;
    for (int line = 0; line < 2 && format != "ascii" && format != "binary"; ++line) {
      format = lower_case(in_.word());
      in_.line();
      if (lower_case(in_.peek()) != "dataset") format.clear();
    }
    if (format != "ascii" && format != "binary") in_.fail("expected ASCII or BINARY, then DATASET");
    binary_ = format == "binary";
    in_.word();
    const std::string dataset = lower_case(in_.word());
    if (dataset != "unstructured_grid" && dataset != "polydata") {
      MeshBuilder::unsupported(in_, "the dataset \"" + printable(dataset) + "\"");
    }
  }

  NumberType stored(std::string_view name) const {
    const std::map<std::string, int> integers = {
        {"char", 1},           {"signed_char", 1},  {"unsigned_char", 1}, {"short", 2},
        {"unsigned_short", 2}, {"int", 4},          {"unsigned_int", 4},  {"long", 8},
        {"unsigned_long", 8},  {"vtkidtype", 4},    {"vtktypeint32", 4},  {"vtktypeint64", 8},
        {"vtktypeuint32", 4},  {"vtktypeuint64", 8}};
    const std::string lower = lower_case(name);
    if (!binary_) return kText;
    if (lower == "float" || lower == "double") {
      return {NumberType::kReal, lower == "float" ? 4 : 8, true};
    }
    const auto found = integers.find(lower);
    if (found == integers.end()) in_.fail_expected("a number type", name);
    return {lower.starts_with("unsigned") ? NumberType::kUnsigned : NumberType::kSigned,
            found->second, true};
  }

  /// Reads the type that ends an array's header line.
  NumberType array_type() {
    const NumberType type = stored(in_.word_in_line());
    if (binary_) in_.line();
    return type;
  }

  Lists read_cells() {
    has_cells_ = true;
    const int count = in_.count(), size = in_.count();
    in_.line();
    if (lower_case(in_.peek()) == "offsets") return read_offset_cells(count, size);
    const NumberType type = stored("int");
    Lists cells{{0}, {}};
    for (int cell = 0; cell < count; ++cell) {
      for (int left = in_.count(type); left > 0; --left) {
        cells.items.push_back(builder_.index(in_, in_.integer(type)));
      }
      cells.starts.push_back(static_cast<int>(cells.items.size()));
    }
    return cells;
  }

  Lists read_offset_cells(int offsets, int size) {
    in_.word();
    NumberType type = array_type();
    Lists cells{{0}, {}};
    for (int i = 0; i < offsets; ++i) {
      const long long offset = in_.integer(type);
      if (offset < cells.starts.back() || offset > (i == 0 ? 0 : size))
        in_.fail("an offset is wrong");
      if (i > 0) cells.starts.push_back(static_cast<int>(offset));
    }
    if (cells.starts.back() != size) in_.fail("the offsets do not cover CONNECTIVITY");
    skip_metadata(1);
    in_.expect("CONNECTIVITY");
    type = array_type();
    for (int i = 0; i < size; ++i) cells.items.push_back(builder_.index(in_, in_.integer(type)));
    skip_metadata(1);
    return cells;
  }

  template <class NextType>
  void add_cells(const Lists& cells, const NextType& next_type) {
    for (int c = 0; c < cells.size(); ++c) {
      add_vtk_cell(in_, next_type(), {cells[c].begin(), cells[c].end()}, 0, builder_);
    }
  }

  void skip_field() {
    in_.word();
    for (int arrays = in_.count(); arrays > 0; --arrays) {
      if (in_.word() == "NULL_ARRAY") continue;
      const int components = in_.count();
      const long long values = static_cast<long long>(components) * in_.count();
      if (lower_case(in_.peek()).ends_with("string")) {
        skip_strings(in_.checked_count(values));
      } else if (binary_ && lower_case(in_.peek()) == "bit") {
        in_.word();
        in_.line();
        in_.skip_bytes((values + 7) / 8);
      } else {
        in_.skip_numbers(values, array_type());
      }
      skip_metadata(components);
    }
  }

  /// As text, each is a line. In binary, each follows its length, whose top two bits say how wide
  /// the length is: 3 for one byte, down to 0 for eight.
  void skip_strings(int count) {
    constexpr NumberType kByte{NumberType::kUnsigned, 1};
    in_.line();
    for (int i = 0; i < count; ++i) {
      if (!binary_) {
        in_.line();
        continue;
      }
      const auto first = static_cast<std::size_t>(in_.integer(kByte));
      std::size_t length = first & 63;
      for (int k = 1; k < 8 >> (first >> 6); ++k) length = length << 8 | in_.integer(kByte);
      in_.skip_bytes(length);
    }
  }

  /// What may follow an array. It runs to an empty line, but a component's name may be empty too.
  void skip_metadata(int components) {
    if (lower_case(in_.peek()) != "metadata") return;
    in_.word();
    if (lower_case(in_.peek()) == "component_names") {
      in_.word();
      for (int k = 0; k < components; ++k) in_.line();
    }
    in_.line();
    while (in_.line().find_first_not_of(" \t") != std::string_view::npos) continue;
  }

  Scanner& in_;
  MeshBuilder& builder_;
  bool binary_ = false, has_cells_ = false;
};

}  // namespace

void read_vtk(MeshSource source, MeshBuilder& builder) {
  const std::string text = decode_text(std::move(source.bytes));
  Scanner in(source.name, text);
  VtkReader(in, builder).read();
}

}  // namespace agipc::detail
