#include "io/surface_bytes.hpp"

#include "io/mesh/paints.hpp"
#include "io/sections.hpp"

namespace agipc::detail {
namespace {

constexpr std::string_view kSurfacesMagic = "AGIPSRF1";

struct StoredPaint {
  Array<double, 4> color;
  double roughness, metallic;
  Vec3 emissive;
  Cell<5> images;  ///< indices, or -1
  int is_transparent;
};

}  // namespace

std::string pack_surfaces(const std::vector<ShownSurface>& surfaces) {
  std::map<Image, int> numbers{{nullptr, -1}};
  std::string images, rest;
  for (const auto& [body, a, anchors] : surfaces) {
    put_word(rest, body);
    for (const std::string_view list :
         {bytes_of(a.vertices), bytes_of(a.triangles), bytes_of(a.uvs), bytes_of(a.triangle_paints),
          bytes_of(anchors)})
      put_section(rest, list);
    std::vector<StoredPaint> paints;
    for (const Paint& p : a.paints) {
      paints.push_back(
          {p.color, p.roughness, p.metallic, p.emissive, {}, p.is_transparent ? 1 : 0});
      for (int k = 0; k < std::ssize(kPaintImages); ++k) {
        const auto [entry, is_new] = numbers.emplace(p.*kPaintImages[k], numbers.size() - 1);
        if (is_new) put_section(images, *entry->first);
        paints.back().images[k] = entry->second;
      }
    }
    put_section(rest, bytes_of(paints));
    for (const Paint& paint : a.paints) put_section(rest, paint.name);
  }
  std::string out(kSurfacesMagic);
  put_word(out, numbers.size() - 1);
  out += images + rest;
  put_word(out, checksum(out));
  return out;
}

std::vector<ShownSurface> unpack_surfaces(const std::string& name, std::string_view bytes) {
  constexpr std::size_t kWordBytes = 8;
  const std::string fault = name + " is damaged, or of a later release";
  require(bytes.starts_with(kSurfacesMagic) && bytes.size() >= 3 * kWordBytes, fault);
  const std::string_view whole = bytes.substr(0, bytes.size() - kWordBytes);
  std::string sum;
  put_word(sum, checksum(whole));
  require(bytes.ends_with(sum), fault);
  SectionReader in(name, whole);
  const auto text = [&] {
    const std::vector<char> letters = in.section<char>();
    return std::string(letters.begin(), letters.end());
  };
  std::vector<Image> images;
  for (long long left = in.word(); left > 0; --left)
    images.push_back(std::make_shared<const std::string>(text()));
  std::vector<ShownSurface> surfaces;
  while (!in.is_done()) {
    auto& [body, a, anchors] = surfaces.emplace_back();
    body = static_cast<int>(in.word());
    a = {in.section<Vec3>(), in.section<Triangle>(), in.section<Uv>(), {}, in.section<int>()};
    anchors = in.section<Anchor>();
    for (const StoredPaint& p : in.section<StoredPaint>()) {
      a.paints.push_back(
          {text(), p.color, p.roughness, p.metallic, p.emissive, p.is_transparent != 0});
      for (int k = 0; k < std::ssize(kPaintImages); ++k) {
        require(p.images[k] < std::ssize(images), fault);
        if (p.images[k] >= 0) a.paints.back().*kPaintImages[k] = images[p.images[k]];
      }
    }
  }
  return surfaces;
}

}  // namespace agipc::detail
