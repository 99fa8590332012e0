// The mass of a body, where its scene gives it.
#pragma once

#include "agipc/sim/scene.hpp"
#include "sim/scene/enclosure.hpp"
#include "sim/scene/weld.hpp"

namespace agipc::detail {

/// Throws `InputError` for a mass, centre or inertia that is impossible, or is not for this body.
void check_matter(const Body& body);

/// Of a body that has been prepared: affine, and with nothing to collide.
inline bool is_shapeless(const Body& body) {
  return body.type == BodyType::affine && !has_cells(body.mesh);
}

/// Gives an affine body with no mesh four vertices near its centre, which show its pose. Returns
/// whether it is such a body.
bool mark_shapeless(Body& body);

struct AffineMatter {
  /// Its `mass` is that of the body as given. It has no triangles if the body has tets.
  Enclosure solid;
  double density = 0;
  bool is_hollow = false;  ///< its surface encloses nothing
};

AffineMatter affine_matter(const Body& body);

/// Of a solid, shell or rod: the factor on its densities that gives it its `mass`.
double density_factor(const Body& body);

}  // namespace agipc::detail
