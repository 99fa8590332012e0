// Any set of energy terms as one.
#pragma once

#include <tuple>
#include <vector>

#include "agipc/sparse/assembler.hpp"

namespace agipc {

/// A term gives its energy in joules, and adds its gradient and a positive semi-definite Hessian to
/// an assembler. It may also have:
///
///     void append_couplings(std::vector<Edge>&)     the vertex pairs of its fixed elements
///     double max_step(x, direction, limit)          a bound on the step, at most `limit`
///     bool adapt(before, x)                         after each step; true asks for another
///     iteration
template <class T, class B>
concept EnergyTerm = requires(T term, Span<const Vec3> x, Assembler<B>& assembler) {
  { term.energy(x) } -> std::convertible_to<double>;
  term.assemble(x, assembler);
};

/// Holds references to its terms. Put contact last: the others then shorten the motion it searches.
template <class... Terms>
class EnergySum {
 public:
  explicit EnergySum(Terms&... terms) : terms_(terms...) {}

  std::vector<Edge> couplings() const {
    std::vector<Edge> edges;
    for_terms([&](auto& term) {
      if constexpr (requires { term.append_couplings(edges); }) term.append_couplings(edges);
    });
    return edges;
  }

  double energy(Span<const Vec3> x) const {
    double total = 0;
    for_terms([&](auto& term) { total += term.energy(x); });
    return total;
  }

  template <Backend B>
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    static_assert((EnergyTerm<Terms, B> && ...),
                  "a term needs energy(x) and assemble(x, assembler)");
    for_terms([&](auto& term) { term.assemble(x, assembler); });
  }

  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit = 1) const {
    for_terms([&](auto& term) {
      if constexpr (requires { term.max_step(x, direction, limit); }) {
        limit = term.max_step(x, direction, limit);
      }
    });
    return limit;
  }

  bool adapt(Span<const Vec3> before, Span<const Vec3> x) const {
    bool changed = false;
    for_terms([&](auto& term) {
      if constexpr (requires { term.adapt(before, x); }) changed = term.adapt(before, x) || changed;
    });
    return changed;
  }

 private:
  template <class Visit>
  void for_terms(const Visit& visit) const {
    std::apply([&](auto&... term) { (visit(term), ...); }, terms_);
  }

  std::tuple<Terms&...> terms_;
};

}  // namespace agipc
