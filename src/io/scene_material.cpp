#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "contact/geometry.hpp"
#include "io/scene_parts.hpp"

namespace agipc::detail {
namespace {

Names keys_and(Names others) { return keys_of(kMaterialSettings, std::move(others)); }

/// `base`, with the values that `changes` gives.
Material changed(Material base, const Field& changes) {
  for_settings(kMaterialSettings, [&](const auto& s) { read_setting(changes, s, base); });
  return base;
}

/// Stiffnesses span decades, so positive values blend geometrically. Nothing lies between two
/// choices, or between a number and none.
Material blend(Material a, const Material& b, double t) {
  for_settings(kMaterialSettings, [&]<class T>(const Setting<Material, T>& setting) {
    if constexpr (std::is_same_v<T, double>) {
      double& value = a.*setting.member;
      const double other = b.*setting.member;
      if (!is_finite(value + other)) return;
      const bool geometric = value > 0 && other > 0 && setting.rule.low >= 0;
      value = geometric ? value * pow(other / value, t) : value + t * (other - value);
    }
  });
  return a;
}

struct Elements {
  std::vector<Vec3> centers;
  /// The elements of each region, by its number as text.
  std::map<std::string, std::vector<int>> regions;
};

/// Gmsh 2 repeats a cell for each group that it is in, and the first copy is the one that is kept.
template <int N>
std::vector<int> first_copies(const std::vector<Cell<N>>& cells) {
  std::vector<std::pair<Cell<N>, int>> sorted;
  for (Cell<N> cell : cells) {
    std::sort(cell.begin(), cell.end());
    sorted.emplace_back(cell, static_cast<int>(sorted.size()));
  }
  std::sort(sorted.begin(), sorted.end());
  std::vector<int> first(cells.size());
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    const bool repeats = i > 0 && sorted[i].first == sorted[i - 1].first;
    first[sorted[i].second] = repeats ? first[sorted[i - 1].second] : sorted[i].second;
  }
  return first;
}

template <int N>
Elements elements_of(const Mesh& mesh, const std::vector<Cell<N>>& cells,
                     const std::vector<int>& regions, const std::vector<Cell<2>>& more_regions,
                     bool with_regions) {
  Elements elements{std::vector<Vec3>(cells.size()), {}};
  for (std::size_t e = 0; e < cells.size(); ++e) {
    for (const int v : cells[e]) elements.centers[e] += mesh.vertices[v] / N;
  }
  if (!with_regions) return elements;
  const std::vector<int> first = first_copies(cells);
  for (std::size_t e = 0; e < cells.size(); ++e)
    elements.regions[std::to_string(regions.empty() ? 0 : regions[e])].push_back(first[e]);
  for (const Cell<2>& more : more_regions)
    elements.regions[std::to_string(more[1])].push_back(first[more[0]]);
  return elements;
}

void apply_regions(const Field& rule, const Elements& elements, Body& body) {
  if (!rule.json().is_object()) rule.fail("must be an object with a region's number as each key");
  for (const auto& item : rule.json().items()) {
    const Field changes = rule.at(item.key()).allow(keys_and({}));
    const auto found = elements.regions.find(item.key());
    require(found != elements.regions.end(),
            changes.key() + ": the mesh has no element in this region");
    for (const int e : found->second)
      body.element_materials[e] = changed(body.element_materials[e], changes);
  }
}

/// `measure` gives a point's coordinate, which `at` spans from 0 at `low` to 1 at the furthest
/// vertex.
template <class Measure>
void apply_stops(const Field& rule, const Elements& elements, double low, const Measure& measure,
                 Body& body) {
  double high = low;
  for (const Vec3& x : body.mesh.vertices) high = std::max(high, measure(x));
  bool blended = false;
  rule.read("blend", blended);
  const std::vector<Field> stops = rule.at("stops").items();
  if (stops.empty()) rule.at("stops").fail("must hold at least one stop");
  std::vector<double> places;
  for (const Field& stop : stops) {
    const double at = stop.allow(keys_and({"at"})).at("at").number();
    if (at < 0 || at > 1 || (!places.empty() && at <= places.back())) {
      stop.at("at").fail("must be from 0 to 1, and above the stop before");
    }
    places.push_back(at);
    changed({}, stop);
  }
  for (std::size_t e = 0; e < elements.centers.size(); ++e) {
    const double at = high > low ? (measure(elements.centers[e]) - low) / (high - low) : 0;
    const auto next = std::upper_bound(places.begin(), places.end(), at) - places.begin();
    if (next == 0) continue;
    Material& material = body.element_materials[e];
    const Material before = changed(material, stops[next - 1]);
    material = !blended || next == std::ssize(places)
                   ? before
                   : blend(before, changed(material, stops[next]),
                           (at - places[next - 1]) / (places[next] - places[next - 1]));
  }
}

void apply_rules(const Field& field, const Elements& elements, Body& body) {
  if (const auto rule = field.find("regions")) apply_regions(*rule, elements, body);
  if (const auto rule = field.find("radial")) {
    const Bounds box = box_around(body.mesh.vertices);
    Vec3 center = 0.5 * (box.low + box.high);
    rule->allow({"center", "stops", "blend"}).read("center", center);
    apply_stops(
        *rule, elements, 0, [&](const Vec3& x) { return norm(x - center); }, body);
  }
  if (const auto rule = field.find("layered")) {
    Vec3 axis{0, 1, 0};
    rule->allow({"axis", "stops", "blend"}).read("axis", axis);
    if (axis == Vec3{}) rule->at("axis").fail("must have a direction");
    double low = kInfinity;
    for (const Vec3& x : body.mesh.vertices) low = std::min(low, dot(axis, x));
    apply_stops(
        *rule, elements, low, [&](const Vec3& x) { return dot(axis, x); }, body);
  }
}

}  // namespace

void read_material(const Field& field, Body& body, std::vector<std::string>& notes) {
  field.allow(keys_and({"regions", "radial", "layered"}));
  const auto type = static_cast<int>(body.type);
  std::vector<std::pair<Field, double Material::*>> lists;
  for_settings(kMaterialSettings, [&]<class T>(const Setting<Material, T>& setting) {
    const auto given = field.find(setting.key);
    if (!given) return;
    if (setting.users.find("shrao"[type]) == std::string_view::npos) {
      notes.push_back(
          fmt::format("{} has no effect on the type \"{}\"", given->key(), kBodyTypes[type]));
    }
    if constexpr (std::is_same_v<T, double>) {
      if (given->json().is_array()) return void(lists.emplace_back(*given, setting.member));
    }
    read_setting(field, setting, body.material);
  });
  if (lists.empty() && !field.find("regions") && !field.find("radial") && !field.find("layered")) {
    return;
  }
  require(body.type != BodyType::affine && body.type != BodyType::obstacle,
          field.key() + ": only solids, shells and rods can vary their material");
  const Mesh& m = body.mesh;
  const bool by_region = field.find("regions").has_value();
  const Elements elements =
      body.type == BodyType::solid
          ? elements_of(m, m.tets, m.tet_regions, m.more_tet_regions, by_region)
      : body.type == BodyType::shell
          ? elements_of(m, m.triangles, m.triangle_regions, m.more_triangle_regions, by_region)
          : elements_of(m, m.segments, m.segment_regions, m.more_segment_regions, by_region);
  body.element_materials.assign(elements.centers.size(), body.material);
  for (const auto& [list, member] : lists) {
    const std::vector<Field> values = list.items();
    require_size(list.key(), static_cast<int>(values.size()),
                 static_cast<int>(elements.centers.size()));
    for (std::size_t e = 0; e < values.size(); ++e)
      body.element_materials[e].*member = values[e].number();
  }
  apply_rules(field, elements, body);
}

}  // namespace agipc::detail
