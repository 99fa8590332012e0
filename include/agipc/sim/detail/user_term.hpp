// A user's energy term behind one type, so that the compiled simulator can call it.
#pragma once

#include "agipc/newton/energy_sum.hpp"

namespace agipc::detail {

/// Arrays are in scene order, on the host unless it `is_on_device`.
class UserTerm {
 public:
  /// A gradient, and the blocks of a Hessian's upper triangle, with every diagonal one.
  struct Assembled {
    Span<const Vec3> gradient;
    Span<const int> rows, columns;
    Span<const Mat3> blocks;
  };

  virtual ~UserTerm() = default;
  virtual bool is_on_device() const = 0;
  virtual void begin_step(Span<const Vec3> x, Span<const Vec3> v, double dt) = 0;
  virtual double energy(Span<const Vec3> x) = 0;
  virtual Assembled assemble(Span<const Vec3> x) = 0;
  virtual double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) = 0;
  virtual bool adapt(Span<const Vec3> before, Span<const Vec3> x) = 0;
  virtual bool tighten_at_minimum(Span<const Vec3> x) = 0;
};

/// Each call waits for the term's back end, whose stream may not be the simulator's.
template <class B, class Term>
class UserTermOf final : public UserTerm {
 public:
  UserTermOf(const B& backend, int vertices, Term&& given)
      : term(std::move(given)),
        backend_(backend),
        assembler_(backend, vertices, EnergySum(term).couplings()) {}

  Term term;

  bool is_on_device() const override { return B::kHasWarps; }
  void begin_step([[maybe_unused]] Span<const Vec3> x, [[maybe_unused]] Span<const Vec3> v,
                  [[maybe_unused]] double dt) override {
    if constexpr (
        requires { &Term::begin_step; } || requires { term.begin_step(x, v, dt); })
      term.begin_step(x, v, dt);
    backend_.synchronize();
  }
  double energy(Span<const Vec3> x) override { return waited(term.energy(x)); }
  Assembled assemble(Span<const Vec3> x) override {
    assembler_.clear();
    EnergySum(term).assemble(x, assembler_);
    const BlockMatrix<B>& hessian = assembler_.finish();
    return waited(Assembled{assembler_.gradient(), hessian.block_rows(), hessian.view().columns,
                            hessian.view().blocks});
  }
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) override {
    return waited(max_step_of(term, x, direction, limit));
  }
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) override {
    return waited(adapt_term(term, before, x));
  }
  bool tighten_at_minimum(Span<const Vec3> x) override { return waited(tighten_term(term, x)); }

 private:
  template <class T>
  T waited(T result) const {
    backend_.synchronize();
    return result;
  }

  B backend_;
  Assembler<B> assembler_;
};

}  // namespace agipc::detail
