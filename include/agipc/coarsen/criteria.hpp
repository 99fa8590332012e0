// The rules that decide which elements are too active to coarsen.
#pragma once

#include <concepts>
#include <type_traits>

#include "agipc/core/math.hpp"

namespace agipc {

/// An element's deformation gradient at this Newton iteration and the one before. On triangles and
/// segments it maps the rest tangents, and is zero across them.
struct ElementChange {
  int element;  ///< counting tets, then triangles, then segments
  Mat3 now;     ///< at this iteration
  Mat3 before;  ///< at the one before
};

/// A plain struct with `AGIPC_HD bool protects(const ElementChange&) const`. True keeps all of the
/// element's edges from collapsing.
template <class C>
concept TagCriterion = std::is_trivially_copyable_v<C> &&
    requires(const C criterion, const ElementChange& change) {
  { criterion.protects(change) } -> std::convertible_to<bool>;
};

/// The paper's rule: |G - G_before| > threshold in the Frobenius norm, with G = (FᵀF - I) / 2.
struct GreenStrainIncrement {
  double threshold = 5e-5;  ///< a strain

  /// See `TagCriterion`.
  AGIPC_HD bool protects(const ElementChange& e) const {
    const Mat3 twice = transpose(e.now) * e.now - transpose(e.before) * e.before;
    return squared_norm(twice) > 4 * threshold * threshold;
  }
};

/// |F - F_before| > threshold. Unlike Green strain, this also protects what merely rotates.
struct DeformationGradientRate {
  double threshold = 5e-5;  ///< a strain

  /// See `TagCriterion`.
  AGIPC_HD bool protects(const ElementChange& e) const {
    return squared_norm(e.now - e.before) > threshold * threshold;
  }
};

/// Lets every edge collapse, for comparisons.
struct CollapseAll {
  /// Never.
  AGIPC_HD static bool protects(const ElementChange&) { return false; }
};

/// Keeps the fine mesh, for comparisons.
struct CollapseNone {
  /// Always.
  AGIPC_HD static bool protects(const ElementChange&) { return true; }
};

}  // namespace agipc
