// Any energy term behind one type.
#pragma once

#include "agipc/newton/energy_sum.hpp"
#include "agipc/step/term.hpp"

namespace agipc::detail {

/// The vertices of one body, or of all for -1.
struct InBody {
  Span<const int> bodies;
  int body;
  AGIPC_HD bool operator()(int vertex) const { return body < 0 || bodies[vertex] == body; }
};

/// Every member of a term but `assemble`, which alone depends on the back end.
class TermHooks {
 public:
  virtual ~TermHooks() = default;
  virtual bool is_material() = 0;
  virtual bool is_constraint() = 0;
  virtual void append_couplings(std::vector<Edge>& couplings) = 0;
  virtual void register_state(StateList& state) = 0;
  virtual void begin_step(const StepStart& start) = 0;
  virtual void end_step(Span<const Vec3> x) = 0;
  virtual void reseat(Span<const Vec3> x) = 0;
  virtual Later<double> energy_later(Span<const Vec3> x) = 0;
  virtual double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) = 0;
  virtual bool adapt(Span<const Vec3> before, Span<const Vec3> x) = 0;
  virtual bool tighten_at_minimum(Span<const Vec3> x) = 0;
};

/// Holds a term, and implements the `TermHooks` of `Base` with it.
template <class Term, class Base>
class HooksOf : public Base {
 public:
  Term term;

  template <class... Arguments>
  explicit HooksOf(std::in_place_t, Arguments&&... arguments)
      : term(std::forward<Arguments>(arguments)...) {}

  bool is_material() override { return detail::is_material(term); }
  bool is_constraint() override { return detail::is_constraint(term); }
  void append_couplings(std::vector<Edge>& edges) override { append_couplings_of(term, edges); }
  void register_state(StateList& state) override { register_state_of(term, state); }
  void begin_step(const StepStart& start) override { begin_step_of(term, start); }
  void end_step(Span<const Vec3> x) override { end_step_of(term, x); }
  void reseat(Span<const Vec3> x) override { reseat_of(term, x); }
  Later<double> energy_later(Span<const Vec3> x) override { return energy_later_of(term, x); }
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) override {
    return max_step_of(term, x, direction, limit);
  }
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) override {
    return adapt_term(term, before, x);
  }
  bool tighten_at_minimum(Span<const Vec3> x) override { return tighten_term(term, x); }
};

template <class B>
class AnyTerm : public TermHooks {
 public:
  virtual void focus(Region region) = 0;
  virtual void assemble(Span<const Vec3> x, Assembler<B>& assembler) = 0;
  /// Zero unless it is one of the library's materials.
  virtual Later<double> stored_energy(Span<const Vec3>, InBody) { return known(0.0); }
};

template <class B, class Term>
class AnyTermOf final : public HooksOf<Term, AnyTerm<B>> {
 public:
  using HooksOf<Term, AnyTerm<B>>::HooksOf;

  void focus(Region region) override { this->term.focus(region); }
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) override {
    this->term.assemble(x, assembler);
  }
  Later<double> stored_energy([[maybe_unused]] Span<const Vec3> x,
                              [[maybe_unused]] InBody counts) override {
    if constexpr (requires(Term & t) { t.energy_later(x, counts); }) {
      return this->term.energy_later(x, counts);
    } else {
      return known(0.0);
    }
  }
};

}  // namespace agipc::detail
