#include "io/mesh/obj_looks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

namespace agipc::detail {

void ObjLooks::read(Scanner& in, std::string_view record) {
  if (record == "mtllib") libraries_.push_back(in.words_in_line());
  if (record == "usemtl")
    paint_ = paint_numbers_.emplace(in.words_in_line(), paint_numbers_.size()).first->second;
  if (record != "vt" || has_bad_uvs_) return;
  try {
    const double u = in.to_real(in.word_in_line());
    const std::string_view v = in.word_in_line();
    uvs_.push_back({u, v.empty() ? 0 : in.to_real(v)});
  } catch (const InputError&) {
    has_bad_uvs_ = true;
  }
}

void ObjLooks::add_corner(const Scanner& in, int vertex, std::string_view word) {
  const std::size_t slash = word.find('/');
  if (slash == std::string_view::npos || has_bad_uvs_) return;
  word = word.substr(slash + 1, word.find('/', slash + 1) - slash - 1);
  if (word.empty()) return;
  try {
    const long long number = in.to_integer(word);
    corners_[vertex] = number < 0 ? std::ssize(uvs_) + number : number - 1;
    has_bad_uvs_ = corners_[vertex] < 0;
  } catch (const InputError&) {
    has_bad_uvs_ = true;
  }
}

void ObjLooks::end_cell(const Mesh& mesh) {
  for (std::size_t f = triangle_paints_.size(); f < mesh.triangles.size() && !corners_.empty();
       ++f) {
    corner_uvs_.resize(3 * f, -1);
    for (const int v : mesh.triangles[f])
      corner_uvs_.push_back(corners_.emplace(v, -1).first->second);
  }
  triangle_paints_.resize(mesh.triangles.size(), paint_);
  corners_.clear();
}

/// One line may name several files, and one name may have spaces.
std::vector<Paint> ObjLooks::find_paints(std::vector<std::string>& notes) {
  constexpr std::size_t kMostFiles = 64;
  std::vector<std::filesystem::path> paths;
  std::error_code ignored;
  for (std::string line : libraries_) {
    std::ranges::replace(line, '\\', '/');
    std::vector<std::string> names{line};
    std::istringstream words(line);
    for (std::string word; words >> word;) names.push_back(word);
    names.push_back(std::filesystem::path(line).filename().string());
    bool is_found = false;
    for (const std::string& name : names) {
      const std::filesystem::path path = file_.parent_path() / name;
      if (!std::filesystem::is_regular_file(path, ignored)) continue;
      is_found = true;
      if (paths.size() < kMostFiles && std::ranges::count(paths, path) == 0) paths.push_back(path);
    }
    if (!is_found && notes.size() < kMostFiles)
      notes.push_back(
          fmt::format("{}: its material file \"{}\" is missing", file_.string(), printable(line)));
  }
  std::map<std::string, Paint> known;
  for (const std::filesystem::path& path : paths) {
    try {
      read_paints(path, known, notes);
    } catch (const InputError& error) {
      notes.emplace_back(error.what());
    }
  }
  std::vector<Paint> paints;
  std::vector<int> numbers(paint_numbers_.size(), -1);
  for (const auto& [name, number] : paint_numbers_) {
    if (!known.contains(name)) {
      // Exporters name no material in these ways.
      if (!paths.empty() && notes.size() < kMostFiles && name != "(null)" && name != "None")
        notes.push_back(fmt::format("{}: its material \"{}\" is in none of its material files",
                                    file_.string(), printable(name)));
      continue;
    }
    numbers[number] = static_cast<int>(paints.size());
    paints.push_back(known.at(name));
  }
  for (int& paint : triangle_paints_) paint = paint < 0 ? -1 : numbers[paint];
  return paints;
}

Appearance ObjLooks::finish(std::vector<std::string>& notes) && {
  Appearance looks;
  if (!paint_numbers_.empty() && !triangle_paints_.empty()) looks.paints = find_paints(notes);
  if (!corner_uvs_.empty() && !uvs_.empty()) {
    corner_uvs_.resize(3 * triangle_paints_.size(), -1);
    has_bad_uvs_ |= std::ranges::max(corner_uvs_) >= std::ssize(uvs_);
    for (std::size_t c = 0; c < corner_uvs_.size() && !has_bad_uvs_; ++c)
      looks.uvs.push_back(corner_uvs_[c] < 0 ? Uv{} : uvs_[corner_uvs_[c]]);
  }
  if (has_bad_uvs_) notes.push_back(file_.string() + ": its UVs are damaged, and are left out");
  if (!looks.paints.empty()) looks.triangle_paints = std::move(triangle_paints_);
  return looks;
}

std::string face_records(const Appearance& surface, const std::vector<std::string>& paint_names,
                         std::size_t& uvs_before) {
  std::string uvs, faces;
  std::map<Uv, std::size_t> numbers;
  for (std::size_t f = 0; f < surface.triangles.size(); ++f) {
    const int paint = surface.paint_of(f);
    if (!paint_names.empty() && (f == 0 || paint != surface.paint_of(f - 1)))
      faces += "usemtl " + (paint < 0 ? "(null)" : paint_names[paint]) + "\n";
    faces += 'f';
    for (int k = 0; k < 3; ++k) {
      faces += fmt::format(" {}", surface.triangles[f][k] + 1);
      if (surface.uvs.empty()) continue;
      const Uv& uv = surface.uvs[3 * f + k];
      const auto [entry, is_new] = numbers.emplace(uv, uvs_before + numbers.size() + 1);
      if (is_new) uvs += fmt::format("vt {} {}\n", uv[0], uv[1]);
      faces += fmt::format("/{}", entry->second);
    }
    faces += '\n';
  }
  uvs_before += numbers.size();
  return uvs + faces;
}

}  // namespace agipc::detail
