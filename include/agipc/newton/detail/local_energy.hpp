// An energy as a function of one region's vertices.
#pragma once

#include "agipc/sparse/assembler.hpp"

namespace agipc::detail {

/// Arrays of the whole mesh, in which a region's values stand in turn.
template <class B>
struct Surroundings {
  B backend;
  Buffer<Vec3, B> x, before, direction;

  explicit Surroundings(const B& b) : backend(b), x(b), before(b), direction(b) {}

  void set(Span<const Vec3> positions) {
    x.assign(positions);
    before.assign(positions);
    fill_zero(backend, direction.resize(positions.size()));
  }

  Span<const Vec3> place(Region region, Span<const Vec3> rows, Span<Vec3> whole) const {
    backend.for_each(rows.size(),
                     AGIPC_KERNEL([=](int row) { whole[region.members[row]] = rows[row]; }));
    return whole;
  }

  template <class T>
  Span<T> take(Region region, Span<const T> whole, Buffer<T, B>& buffer) const {
    const Span<T> rows = buffer.resize(whole.empty() ? 0 : region.members.size());
    backend.for_each(rows.size(),
                     AGIPC_KERNEL([=](int row) { rows[row] = whole[region.members[row]]; }));
    return rows;
  }
};

/// An energy term whose arrays have a row for each member. It keeps `whole` and the assembler
/// focused while it lives.
template <class B, class Energy>
class LocalEnergy {
 public:
  LocalEnergy(const Energy& whole, Assembler<B>& assembler, Region region, Surroundings<B>& around)
      : whole_(whole, assembler), region_(region), around_(around) {
    assembler.focus(region);
    whole.focus(region);
  }

  double energy(Span<const Vec3> x) const { return whole_.energy.energy(placed(x)); }
  void assemble(Span<const Vec3> x, Assembler<B>& assembler) const {
    whole_.energy.assemble(placed(x), assembler);
  }
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) const {
    return whole_.energy.max_step(placed(x), around_.place(region_, direction, around_.direction),
                                  limit);
  }
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) const {
    return whole_.energy.adapt(around_.place(region_, before, around_.before), placed(x));
  }

 private:
  /// A member, so that the focus ends even if setting it throws.
  struct Focused {
    const Energy& energy;
    Assembler<B>& assembler;

    Focused(const Energy& e, Assembler<B>& a) : energy(e), assembler(a) {}
    Focused(const Focused&) = delete;
    Focused& operator=(const Focused&) = delete;
    ~Focused() {  // NOLINT(bugprone-exception-escape): ending a focus allocates nothing
      energy.focus({});
      assembler.focus({});
    }
  };

  Span<const Vec3> placed(Span<const Vec3> x) const { return around_.place(region_, x, around_.x); }

  Focused whole_;
  Region region_;
  Surroundings<B>& around_;
};

}  // namespace agipc::detail
