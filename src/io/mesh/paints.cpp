#include "io/mesh/paints.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "io/files.hpp"
#include "io/scanner.hpp"

namespace agipc::detail {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxImageBytes = std::size_t{256} << 20;
/// As Blender has it, the exponent Ns is this times the square of 1 less the roughness.
constexpr double kSmoothest = 1000;

constexpr std::pair<std::string_view, Image Paint::*> kMapRecords[] = {
    {"map_Kd", &Paint::texture},
    {"map_Ke", &Paint::emissive_map},
    {"map_Bump", &Paint::normal_map},
    {"norm", &Paint::normal_map}};

class PaintReader {
 public:
  PaintReader(const fs::path& path, std::vector<std::string>& notes) : path_(path), notes_(notes) {}

  void read_record(Scanner& in, const std::string& record, Paint& paint) {
    const auto share = [&] { return clamp(in.to_real(in.word_in_line()), 0.0, 1.0); };
    if (record == "kd" || record == "ke") {
      Vec3 color{};
      for (int k = 0; k < 3; ++k) {
        const std::string_view word = in.word_in_line();
        color[k] = k > 0 && word.empty() ? color[0] : clamp(in.to_real(word), 0.0, 1.0);
      }
      if (record == "ke" && !paint.emissive_map) paint.emissive = color;
      if (record == "kd" && !paint.texture) std::ranges::copy(color.items, paint.color.begin());
    }
    if (record == "ns")
      paint.roughness = 1 - sqrt(clamp(in.to_real(in.word_in_line()) / kSmoothest, 0.0, 1.0));
    if (record == "pr") paint.roughness = share();
    if (record == "pm") paint.metallic = share();
    if (record == "d") paint.color[3] = share();
    paint.is_transparent |= paint.color[3] < 1 || record == "map_d";
    for (const auto& [name, member] : kMapRecords) {
      if (record == lower_case(name)) paint.*member = image_of(in);
    }
    // A map replaces its colour, as in most programs.
    if (paint.texture) paint.color = {1, 1, 1, paint.color[3]};
    if (paint.emissive_map) paint.emissive = {1, 1, 1};
  }

 private:
  /// Options come first, and a name may have spaces, or be a path on its author's machine.
  Image image_of(Scanner& in) {
    std::vector<std::string> words;
    for (std::string_view word; !(word = in.word_in_line()).empty();) words.emplace_back(word);
    constexpr std::size_t kMostWords = 32;
    words.resize(std::min(words.size(), kMostWords));
    std::error_code ignored;
    for (auto first = words.begin(); first != words.end(); ++first) {
      std::string name = *first;
      std::for_each(first + 1, words.end(), [&](const std::string& word) { name += " " + word; });
      std::ranges::replace(name, '\\', '/');
      const fs::path folder = path_.parent_path(), file = fs::path(name).filename();
      for (const fs::path& path : {folder / name, folder / file, folder / "textures" / file}) {
        if (!fs::is_regular_file(path, ignored)) continue;
        Image& image = images_[path];
        return image ? image : image = read_image(path);
      }
    }
    notes_.push_back(fmt::format("{}: its image \"{}\" is missing", path_.string(),
                                 printable(words.empty() ? "" : words.back())));
    return {};
  }

  const fs::path& path_;
  std::vector<std::string>& notes_;
  std::map<fs::path, Image> images_;
};

}  // namespace

std::string_view image_kind(std::string_view bytes) {
  return bytes.starts_with("\x89PNG") ? "png" : bytes.starts_with("\xFF\xD8\xFF") ? "jpeg" : "";
}

Image read_image(const fs::path& path) {
  std::string bytes = read_file(path, kMaxImageBytes);
  require(!image_kind(bytes).empty(), path.string() + ": an image must be PNG or JPEG");
  return std::make_shared<const std::string>(std::move(bytes));
}

void read_paints(const fs::path& path, std::map<std::string, Paint>& paints,
                 std::vector<std::string>& notes) {
  const std::string text = decode_text(read_file(path, kMaxImageBytes));
  Scanner in(path.string(), text, '#');
  PaintReader reader(path, notes);
  Paint* paint = nullptr;
  for (std::string record; !(record = lower_case(in.word())).empty(); in.line()) {
    try {
      if (record == "newmtl") {
        const std::string name = in.words_in_line();
        paint = &(paints[name] = {.name = name, .color = {0.8, 0.8, 0.8, 1}});
      } else if (paint != nullptr) {
        reader.read_record(in, record, *paint);
      }
    } catch (const InputError& error) {
      notes.push_back(std::string(error.what()) + "; it is left out");
    }
  }
}

std::string as_one_word(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return c <= ' ' || c == '#' || c == '\\'; }, '_');
  return name;
}

std::vector<std::string> write_paints(const fs::path& path, const std::vector<Paint>& paints) {
  std::vector<std::string> names;
  std::set<std::string> taken;
  std::map<Image, std::string> files;
  std::string text;
  for (const Paint& paint : paints) {
    std::string name = paint.name.empty() ? "paint" : as_one_word(paint.name);
    while (!taken.insert(name).second) name += fmt::format(".{}", names.size());
    names.push_back(name);
    const auto& [r, g, b, opacity] = paint.color.items;
    text += fmt::format("newmtl {}\nKd {} {} {}\nKe {} {} {}\nNs {}\nPm {}\nd {}\n", name, r, g, b,
                        paint.emissive[0], paint.emissive[1], paint.emissive[2],
                        kSmoothest * square(1 - paint.roughness), paint.metallic,
                        paint.is_transparent ? opacity : 1);
    for (const auto& [record, member] : kMapRecords) {
      const Image& image = paint.*member;
      if (!image || record == "norm") continue;
      std::string& file = files[image];
      if (file.empty()) {
        file = fmt::format("{}_image_{}.{}", as_one_word(path.stem().string()), files.size(),
                           image_kind(*image));
        write_file(path.parent_path() / file, *image);
      }
      text += fmt::format("{} {}\n", record, file);
    }
  }
  write_file(path, text);
  return names;
}

}  // namespace agipc::detail
