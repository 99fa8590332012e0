// Deformable bodies that are so much stiffer than what touches them that they act as rigid.
#pragma once

#include <unordered_map>
#include <vector>

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

/// Figures of the whole body that a vertex is on.
struct BodyFigures {
  double stiffness;  ///< the barrier's, as a mean over its surface
  double widest_dhat;
  bool is_firm;  ///< to some other body
};

/// A body is firm to another if it is three times as stiff. The barrier then dents it by a fraction
/// of `dhat`. Such a pair takes its stiffness and `dhat` from the softer side, so that they are the
/// same across the firm side's seams.
struct Firmness {
  /// Of two bodies' stiffnesses. Beyond it, the softer one does most of the bending.
  static constexpr double kRatio = 3;

  /// For each vertex; empty if no body is firm.
  Span<const BodyFigures> figures{};

  AGIPC_HD bool may_be_firm(int v) const { return !figures.empty() && figures[v].is_firm; }
  /// Whether v is on the firm side of the pair with these vertices.
  AGIPC_HD bool is_firm(int v, const Cell<4>& pair) const {
    return may_be_firm(v) && pair[3] >= 0 &&
           figures[v].stiffness >=
               kRatio * lesser(figures[pair[0]].stiffness, figures[pair[3]].stiffness);
  }
};

/// From a `ContactSetup`'s lists, which have been checked, and the vertices of its surface.
template <class Setup>
std::vector<BodyFigures> find_firm_bodies(const Setup& setup, const std::vector<int>& points) {
  if (!setup.firm_bodies) return {};
  struct Summary {
    double radius, total = 0, widest_dhat = 0;
    int count = 0;
    bool can_be_firm = true;
  };
  std::unordered_map<int, Summary> bodies;
  for (const int v : points) {
    const double radius = setup.radii.empty() ? 0 : setup.radii[v];
    Summary& body = bodies.try_emplace(setup.bodies[v], Summary{radius}).first->second;
    const bool is_rigid = !setup.rigid_bodies.empty() && setup.rigid_bodies[v] >= 0;
    body.can_be_firm = body.can_be_firm && !is_rigid && radius == body.radius;
    body.total += setup.stiffnesses[v];
    body.widest_dhat = greater(body.widest_dhat, setup.dhats.empty() ? setup.dhat : setup.dhats[v]);
    ++body.count;
  }
  for (const auto& carried : setup.carried)
    bodies.at(setup.bodies[carried.control]).can_be_firm = false;
  double softest = kInfinity;
  for (const auto& entry : bodies)
    softest = lesser(softest, entry.second.total / entry.second.count);
  std::vector<BodyFigures> figures(setup.bodies.size(), BodyFigures{});
  bool any = false;
  for (const int v : points) {
    const Summary& body = bodies.at(setup.bodies[v]);
    const double mean = body.total / body.count;
    figures[v] = {mean, body.widest_dhat,
                  body.can_be_firm && is_finite(mean) && mean >= Firmness::kRatio * softest};
    any = any || figures[v].is_firm;
  }
  return any ? figures : std::vector<BodyFigures>();
}

}  // namespace agipc::detail
