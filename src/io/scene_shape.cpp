#include "agipc/sim/shapes.hpp"
#include "io/scene_parts.hpp"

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

Mesh box(const Field& s) {
  const auto size = s.allow({"type", "size", "cells"}).find("size");
  return make_box(size ? size->vector_or_number() : Vec3{1, 1, 1}, cells_or<3>(s, {4, 4, 4}));
}

Mesh ball(const Field& s) {
  s.allow({"type", "radius", "resolution"});
  return make_ball(number_or(s, "radius", 0.5), integer_or(s, "resolution", 6));
}

Mesh squishy_ball(const Field& s) {
  s.allow({"type", "radius", "resolution", "tentacle_length", "tentacle_cells"});
  const double radius = number_or(s, "radius", 0.5);
  return make_squishy_ball(radius, integer_or(s, "resolution", 7),
                           number_or(s, "tentacle_length", 0.6 * radius),
                           integer_or(s, "tentacle_cells", 6));
}

Mesh torus(const Field& s) {
  const double radius =
      number_or(s.allow({"type", "radius", "tube_radius", "resolution"}), "radius", 0.5);
  return make_torus(radius, number_or(s, "tube_radius", 0.3 * radius),
                    integer_or(s, "resolution", 2));
}

Mesh tree(const Field& s) {
  s.allow({"type", "height", "tiers", "resolution"});
  return make_tree(number_or(s, "height", 1), integer_or(s, "tiers", 3),
                   integer_or(s, "resolution", 2));
}

Mesh cloth(const Field& s) {
  Vec3 size{1, 1, 0};
  if (const auto given = s.allow({"type", "size", "cells"}).find("size")) {
    size = given->json().is_array() ? pair_of(*given) : given->vector_or_number();
  }
  return make_cloth(size[0], size[1], cells_or<2>(s, {20, 20}));
}

Mesh string(const Field& s) {
  s.allow({"type", "length", "cells"});
  return make_string(number_or(s, "length", 1), integer_or(s, "cells", 20));
}

Mesh lathe(const Field& s) {
  std::vector<Vec3> profile;
  for (const Field& point : s.allow({"type", "profile", "sides"}).at("profile").items()) {
    profile.push_back(pair_of(point));
  }
  return make_lathe(profile, integer_or(s, "sides", 24));
}

}  // namespace

Mesh read_shape(const Field& shape) {
  const Names names = {"box", "ball", "squishy_ball", "torus", "tree", "cloth", "string", "lathe"};
  Mesh (*const makers[])(const Field&) = {box,  ball,  squishy_ball, torus,
                                          tree, cloth, string,       lathe};
  const bool named = !shape.json().is_object();
  const auto make = makers[(named ? shape : shape.at("type")).choice(names)];
  const Json no_options = Json::object();
  try {
    return make(named ? Field(no_options, shape.key()) : shape);
  } catch (const InputError& error) {
    if (std::string_view(error.what()).find(shape.key()) != std::string_view::npos) throw;
    throw InputError(shape.key() + ": " + error.what());
  }
}

}  // namespace agipc::detail
