// Gmsh 2.2, 4.0 and 4.1, text and binary. IPC codes leave out the header or the end markers, or
// declare tags that are not there.
#include <fmt/format.h>

#include <map>

#include "io/files.hpp"
#include "io/mesh/builder.hpp"
#include "io/mesh/node_tags.hpp"

namespace agipc::detail {
namespace {

class GmshReader {
 public:
  GmshReader(Scanner& in, MeshBuilder& builder) : in_(in), builder_(builder) {}

  void read() {
    if (!in_.peek().starts_with('$')) in_.fail_expected("$MeshFormat", in_.word());
    bool has_elements = false;
    while (!in_.at_end()) {
      const std::string_view section = in_.word();
      if (!section.starts_with('$')) in_.fail_expected("a section such as $Elements", section);
      in_.line();
      const std::string end = "$End" + std::string(section.substr(1));
      if (section == "$MeshFormat") {
        // Each view that is appended to a file brings its own copy of the mesh.
        if (has_elements) break;
        read_format();
      } else if ((section == "$Entities" || section == "$PartitionedEntities") && version_ >= 40) {
        read_entities(section != "$Entities");
      } else if (section == "$Nodes" || section == "$ParametricNodes") {
        if (!has_format_ && has_two_counts()) version_ = kOldestIpc;
        version_ < 40 ? read_nodes_2(section != "$Nodes") : read_nodes_4();
        has_end_markers_ = in_.peek() == end;
      } else if (section == "$Elements") {
        version_ < 40 ? read_elements_2() : read_elements_4();
        has_elements = true;
      } else if (!in_.skip_to(end) && (has_end_markers_ || !in_.skip_to("$"))) {
        if (has_elements) break;
        in_.fail_expected(printable(end), "");
      }
      if (has_end_markers_ || in_.peek() == end) in_.expect(end);
    }
    if (!has_elements) in_.fail_expected("$Elements", "");
  }

 private:
  /// It has no header, two counts and a line to skip at the top of each section, and only tets.
  static constexpr int kOldestIpc = 1;

  struct Entity {
    long long elementary;
    std::vector<long long> physical;
  };

  struct ElementType {
    CellShape shape;
    int nodes, dimension;
  };

  void read_format() {
    has_format_ = true;
    const double version = in_.real();
    if (version < 2 || (version >= 3 && version < 4) || version > 4.15) {
      in_.fail(fmt::format("MSH version {} is not supported; save as 2.2 or 4.1", version));
    }
    version_ = static_cast<int>(lround(10 * version));
    const bool binary = in_.integer() != 0;
    const long long size_bytes = in_.integer();
    if (!binary) return;
    if (size_bytes != 8 && size_bytes != 4) in_.fail("the data size must be 4 or 8");
    in_.line();
    const long long one = in_.integer({NumberType::kSigned, 4});
    if (one != 1 && one != 1 << 24) in_.fail("the byte-order mark of the binary data is damaged");
    int_ = {NumberType::kSigned, 4, one != 1};
    size_ = {NumberType::kUnsigned, version_ == 41 ? static_cast<int>(size_bytes) : 8, one != 1};
    real_ = {NumberType::kReal, 8, one != 1};
  }

  bool binary() const { return int_.bytes != 0; }
  NumberType tag_type() const { return version_ == 41 ? size_ : int_; }

  void read_entities(bool partitioned) {
    if (partitioned) {
      in_.integer(size_);
      in_.skip_numbers(2LL * in_.count(size_), int_);  // ghost entities
    }

    const int counts[4] = {in_.count(size_), in_.count(size_), in_.count(size_), in_.count(size_)};
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (int i = 0; i < counts[dimension]; ++i) {
        const long long tag = in_.integer(int_);
        Entity entity{tag, {}};
        long long parent_dimension = -1;
        if (partitioned) {
          parent_dimension = in_.integer(int_);
          entity.elementary = in_.integer(int_);
          in_.skip_numbers(in_.count(size_), int_);
        }
        in_.skip_numbers(dimension == 0 && version_ == 41 ? 3 : 6, real_);
        // A negative number puts the entity in its group the other way round.
        for (int groups = in_.count(size_); groups > 0; --groups)
          entity.physical.push_back(std::abs(in_.integer(int_)));
        const auto parent = entities_.find({dimension, entity.elementary});
        if (entity.physical.empty() && parent_dimension == dimension && parent != entities_.end()) {
          entity.physical = parent->second.physical;
        }
        if (!entity.physical.empty()) has_groups_[dimension] = true;
        entities_[{dimension, tag}] = entity;
        if (dimension > 0) in_.skip_numbers(in_.count(size_), int_);
      }
    }
  }

  /// A version 2 count is text even in a binary file.
  int count_line() {
    if (version_ == kOldestIpc) in_.count();
    const int count = in_.count();
    in_.line();
    if (version_ == kOldestIpc) in_.line();
    return count;
  }

  bool has_two_counts() const {
    Scanner ahead = in_;
    return !ahead.word().empty() && !ahead.word_in_line().empty();
  }

  void read_nodes_2(bool parametric) {
    for (int left = count_line(); left > 0; --left) {
      tags_.add(in_, in_.integer(int_));
      builder_.add_vertex(in_, binary() ? in_.point(real_) : in_.point_in_line());
      if (!parametric) continue;
      const long long dimension = in_.integer(int_);
      in_.integer(int_);
      in_.skip_numbers(dimension < 3 ? dimension : 0, real_);
    }
  }

  struct Block {
    long long dimension, entity, kind;
    int count;
  };

  template <class ReadBlock>
  void read_blocks(const char* what, const ReadBlock& read_block) {
    const int blocks = in_.count(size_);
    long long left = in_.count(size_);
    if (version_ == 41) in_.skip_numbers(2, size_);
    for (int b = 0; b < blocks; ++b) {
      Block block{in_.integer(int_), in_.integer(int_), in_.integer(int_), in_.count(size_)};
      if (version_ == 40) std::swap(block.dimension, block.entity);
      read_block(block);
      left -= block.count;
    }
    if (left != 0)
      in_.fail(fmt::format("the blocks do not hold as many {} as the header says", what));
  }

  void read_nodes_4() {
    read_blocks("nodes", [&](const Block& block) {
      for (int i = 0; version_ == 41 && i < block.count; ++i) tags_.add(in_, in_.integer(size_));
      for (int i = 0; i < block.count; ++i) {
        if (version_ == 40) tags_.add(in_, in_.integer(int_));
        builder_.add_vertex(in_, in_.point(real_));
        if (block.kind != 0) in_.skip_numbers(block.dimension, real_);  // parametric coordinates
      }
    });
  }

  ElementType element_type(long long type) const {
    if (type == 1) return {CellShape::polyline, 2, 1};
    if (type == 2 || type == 3) return {CellShape::polygon, static_cast<int>(type) + 1, 2};
    if (type == 4) return {CellShape::tet, 4, 3};
    if (type == 8) return {CellShape::line3, 3, 1};
    if (type == 9) return {CellShape::triangle6, 6, 2};
    if (type == 11) return {CellShape::tet10, 10, 3};
    if (type == 15) return {CellShape::points, 1, 0};
    MeshBuilder::unsupported(in_, fmt::format("Gmsh element type {}", type));
  }

  /// The numbers after an element's own: to the end of the line, or `count` binary ones.
  void read_row(int count, NumberType type) {
    row_.clear();
    for (int i = 0; binary() && i < count; ++i) row_.push_back(in_.integer(type));
    for (std::string_view word; !binary() && !(word = in_.word_in_line()).empty();) {
      row_.push_back(in_.to_integer(word));
    }
  }

  /// The nodes are the last numbers of the row.
  void add_element(ElementType type, long long region) {
    corners_.clear();
    for (auto tag = row_.end() - type.nodes; tag != row_.end(); ++tag) {
      corners_.push_back(tags_.index(in_, *tag));
    }
    if (type.shape == CellShape::tet10) std::swap(corners_[8], corners_[9]);
    builder_.add_cell(in_, type.shape, corners_, region);
  }

  void check_row(ElementType type, int tags) const {
    if (std::ssize(row_) == type.nodes + tags || std::ssize(row_) == type.nodes) return;
    in_.fail(fmt::format("an element has {} numbers for its {} tags and {} nodes", row_.size(),
                         tags, type.nodes));
  }

  /// Calls `visit(type, physical, elementary)` with each element in `row_`.
  template <class Visit>
  void for_elements_2(const Visit& visit) {
    for (int left = count_line(); left > 0;) {
      if (!binary()) in_.integer();
      const ElementType type = element_type(version_ == kOldestIpc ? 4 : in_.integer(int_));
      const int count = binary() ? in_.count(int_) : 1;
      const int tags = version_ == kOldestIpc ? 0 : in_.count(int_);
      if (count == 0 || count > left) in_.fail("a block's number of elements is wrong");
      for (int i = 0; i < count; ++i, --left) {
        if (binary()) in_.integer(int_);
        read_row(tags + type.nodes, int_);
        check_row(type, tags);
        const auto given = std::ssize(row_) - type.nodes;
        visit(type, given > 0 ? std::abs(row_[0]) : 0, given > 1 ? row_[1] : 0);
      }
    }
  }

  void read_elements_2() {
    const Scanner start = in_;
    for_elements_2([&](ElementType type, long long physical, long long) {
      if (physical != 0) has_groups_[type.dimension] = true;
    });
    in_ = start;
    for_elements_2([&](ElementType type, long long physical, long long elementary) {
      add_element(type, has_groups_[type.dimension] ? physical : elementary);
    });
  }

  void read_elements_4() {
    read_blocks("elements", [&](const Block& block) {
      const ElementType type = element_type(block.kind);
      const auto found = entities_.find({block.dimension, block.entity});
      const Entity entity = found != entities_.end() ? found->second : Entity{block.entity, {}};
      const long long ungrouped = has_groups_[type.dimension] ? 0 : entity.elementary;
      for (int i = 0; i < block.count; ++i) {
        in_.integer(tag_type());
        read_row(type.nodes, tag_type());
        check_row(type, 0);
        add_element(type, entity.physical.empty() ? ungrouped : entity.physical[0]);
        for (std::size_t g = 1; g < entity.physical.size(); ++g)
          builder_.add_region(entity.physical[g]);
      }
    });
  }

  Scanner& in_;
  MeshBuilder& builder_;
  int version_ = 22;
  bool has_format_ = false, has_end_markers_ = false;
  /// By dimension. Where there are physical groups, elementary numbers name no regions.
  bool has_groups_[4] = {};
  NumberType int_, size_, real_;
  NodeTags tags_;
  std::map<std::pair<long long, long long>, Entity> entities_;
  std::vector<long long> row_;
  std::vector<int> corners_;
};

}  // namespace

void read_gmsh(MeshSource source, MeshBuilder& builder) {
  const std::string text = decode_text(std::move(source.bytes));
  Scanner in(source.name, text);
  GmshReader(in, builder).read();
}

}  // namespace agipc::detail
