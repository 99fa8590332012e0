#include "agipc/sim/shapes.hpp"
#include "io/scene_parts.hpp"
#include "sim/scene/shape_sizes.hpp"

namespace agipc::detail {
namespace {

double number_or(const Field& shape, std::string_view key, double value) {
  shape.read(key, value);
  return value;
}

int integer_or(const Field& shape, std::string_view key, int value) {
  shape.read(key, value);
  return value;
}

template <int N>
Cell<N> cells_or(const Field& shape, Cell<N> value) {
  const auto cells = shape.find("cells");
  return cells ? cells->counts<N>() : value;
}

Vec3 pair_of(const Field& field) {
  const std::vector<Field> parts = field.items();
  if (parts.size() != 2) field.fail("must be a list of 2 numbers");
  return {parts[0].number(), parts[1].number(), 0};
}

ShapePlan box(const Field& s) {
  const auto given = s.allow({"type", "size", "cells"}).find("size");
  const Vec3 size = given ? given->vector_or_number() : Vec3{1, 1, 1};
  const Cell<3> cells = cells_or<3>(s, {4, 4, 4});
  return {[=] { return make_box(size, cells); }, box_cells(cells), 0,
          [=] { return make_mirrored_box(size, cells).tets; }};
}

ShapePlan ball(const Field& s) {
  const double radius = number_or(s.allow({"type", "radius", "resolution"}), "radius", 0.5);
  const int n = integer_or(s, "resolution", 6);
  return {[=] { return make_ball(radius, n); }, ball_cells(n)};
}

ShapePlan squishy_ball(const Field& s) {
  s.allow({"type", "radius", "resolution", "tentacle_length", "tentacle_cells"});
  const double radius = number_or(s, "radius", 0.5),
               length = number_or(s, "tentacle_length", 0.6 * radius);
  const int n = integer_or(s, "resolution", 7), cells = integer_or(s, "tentacle_cells", 6);
  return {[=] { return make_squishy_ball(radius, n, length, cells); },
          squishy_ball_cells(n, cells)};
}

ShapePlan torus(const Field& s) {
  s.allow({"type", "radius", "tube_radius", "resolution"});
  const double radius = number_or(s, "radius", 0.5),
               tube = number_or(s, "tube_radius", 0.3 * radius);
  const int n = integer_or(s, "resolution", 2);
  return {[=] { return make_torus(radius, tube, n); }, torus_cells(n)};
}

ShapePlan tree(const Field& s) {
  const double height = number_or(s.allow({"type", "height", "tiers", "resolution"}), "height", 1);
  const int tiers = integer_or(s, "tiers", 3), n = integer_or(s, "resolution", 2);
  return {[=] { return make_tree(height, tiers, n); }, tree_cells(tiers, n)};
}

ShapePlan cloth(const Field& s) {
  Vec3 size{1, 1, 0};
  if (const auto given = s.allow({"type", "size", "cells"}).find("size")) {
    size = given->json().is_array() ? pair_of(*given) : given->vector_or_number();
  }
  const Cell<2> cells = cells_or<2>(s, {20, 20});
  return {[=] { return make_cloth(size[0], size[1], cells); }, cloth_cells(cells),
          cloth_cells(cells) / 2};
}

ShapePlan string(const Field& s) {
  const double length = number_or(s.allow({"type", "length", "cells"}), "length", 1);
  const int cells = integer_or(s, "cells", 20);
  return {[=] { return make_string(length, cells); }, 1.0 * cells, cells + 1.0};
}

ShapePlan lathe(const Field& s) {
  std::vector<Vec3> profile;
  int rings = 0;
  for (const Field& point : s.allow({"type", "profile", "sides"}).at("profile").items())
    rings += profile.emplace_back(pair_of(point))[0] > 0 ? 1 : 0;
  const int sides = integer_or(s, "sides", 24);
  return {[=] { return make_lathe(profile, sides); }, lathe_cells(rings, sides),
          1.0 * rings * sides};
}

}  // namespace

ShapePlan read_shape(const Field& shape) {
  const Names names = {"box", "ball", "squishy_ball", "torus", "tree", "cloth", "string", "lathe"};
  ShapePlan (*const readers[])(const Field&) = {box,  ball,  squishy_ball, torus,
                                                tree, cloth, string,       lathe};
  const bool named = !shape.json().is_object();
  const Json no_options = Json::object();
  ShapePlan plan = readers[(named ? shape : shape.at("type")).choice(names)](
      named ? Field(no_options, shape.key()) : shape);
  plan.build = [build = plan.build, key = shape.key()] {
    try {
      return build();
    } catch (const InputError& error) {
      throw InputError(key + ": " + error.what());
    }
  };
  // These throw at once, with the reason.
  if (plan.cells < 0 || plan.cells > kMaxShapeCells) plan.build();
  return plan;
}

}  // namespace agipc::detail
