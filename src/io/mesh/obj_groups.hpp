// The groups and objects of an OBJ file.
#pragma once

#include <algorithm>
#include <map>

#include "agipc/sim/mesh.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {

/// Each has the vertices of its cells, or if it has none, those that are listed in it.
class ObjGroups {
 public:
  /// After "g", which may name several, or "o", whose name may have spaces.
  void enter(Scanner& in, bool is_object) {
    groups_.clear();
    if (is_object) {
      const std::string name = in.words_in_line();
      object_ = name.empty() ? nullptr : &all_[name];
    }
    for (std::string_view word;
         groups_.size() < kMostAtOnce && !(word = in.word_in_line()).empty();)
      groups_.push_back(&all_[std::string(word)]);
    if (object_ != nullptr) groups_.push_back(object_);
  }

  void add_vertex(int v) {
    for (Members* members : groups_) members->listed.push_back(v);
  }
  void add_cell(const std::vector<int>& corners) {
    for (Members* members : groups_)
      members->of_cells.insert(members->of_cells.end(), corners.begin(), corners.end());
  }

  std::vector<VertexGroup> finish() && {
    std::vector<VertexGroup> groups;
    for (auto& [name, members] : all_) {
      std::vector<int>& vertices = members.of_cells.empty() ? members.listed : members.of_cells;
      std::ranges::sort(vertices);
      vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
      if (!vertices.empty()) groups.push_back({name, std::move(vertices)});
    }
    return groups;
  }

 private:
  /// It bounds the memory by a multiple of the file's size.
  static constexpr std::size_t kMostAtOnce = 32;

  struct Members {
    std::vector<int> of_cells, listed;
  };

  std::map<std::string, Members> all_;
  Members* object_ = nullptr;
  std::vector<Members*> groups_;  ///< that the next line is in
};

}  // namespace agipc::detail
