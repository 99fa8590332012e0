// Joins a user's term, which knows the scene's order, to the engine.
#pragma once

#include <array>

#include "agipc/sim/detail/user_term.hpp"

namespace agipc::detail {

template <class B>
class UserForce final : public AnyTerm<B> {
 public:
  /// The caller keeps `term` and `shown` alive; see `Model::shown`.
  UserForce(const B& backend, UserTerm& term, std::string prefix, Span<const int> shown)
      : backend_(backend),
        term_(term),
        prefix_(std::move(prefix)),
        shown_(shown),
        crosses_(B::kHasWarps && !term.is_on_device()),
        reordered_{Buffer<Vec3, B>(backend), Buffer<Vec3, B>(backend)},
        gradient_(backend),
        rows_(backend),
        columns_(backend),
        used_(backend),
        ranks_(backend),
        blocks_(backend) {}

  /// It may be added at any time, so the barrier is not calibrated by it.
  bool is_material() override { return false; }
  bool is_constraint() override { return term_.is_constraint(); }
  /// Its Hessian arrives as stencils, which need neither a pattern nor a focus.
  void append_couplings(std::vector<Edge>&) override {}
  void focus(Region) override {}

  void register_state(StateList& state) override {
    StateList own;
    term_.register_state(own);
    term_.wait();
    for (StateArray array : own.arrays()) {
      array.name = prefix_ + array.name;
      array.is_on_host = array.is_on_host || !term_.is_on_device();
      array.rule.index = StateIndex::none;  // it is in the scene's order already
      state.append(std::move(array));
      has_state_ = true;
    }
  }
  void begin_step(const StepStart& start) override {
    const Span<const Vec3> x = give(start.x, 0);
    term_.begin_step({x, give(start.v, 1), start.time, start.dt, {x, {}, 0, start.dt}, start.air});
    term_.wait();
  }
  void end_step(Span<const Vec3> x) override {
    if (!has_state_) return;
    term_.end_step(give(x, 0));
    term_.wait();
  }
  void reseat(Span<const Vec3> x) override {
    if (!has_state_) return;
    term_.reseat(give(x, 0));
    term_.wait();
  }
  Later<double> energy_later(Span<const Vec3> x) override {
    return known(waited(term_.energy_later(give(x, 0))()));
  }
  double max_step(Span<const Vec3> x, Span<const Vec3> direction, double limit) override {
    return waited(term_.max_step(give(x, 0), give(direction, 1), limit));
  }
  bool adapt(Span<const Vec3> before, Span<const Vec3> x) override {
    return waited(term_.adapt(give(before, 0), give(x, 1)));
  }
  bool tighten_at_minimum(Span<const Vec3> x) override {
    return waited(term_.tighten_at_minimum(give(x, 0)));
  }

  void assemble(Span<const Vec3> x, Assembler<B>& assembler) override {
    const UserTerm::Assembled given = waited(term_.assemble(give(x, 0)));
    const Span<const Vec3> gradient = take(given.gradient, gradient_);
    const Span<const int> rows = take(given.rows, rows_), columns = take(given.columns, columns_);
    const Span<const Mat3> blocks = take(given.blocks, blocks_);
    const auto is_used = AGIPC_KERNEL([=](int b) {
      return !(blocks[b] == Mat3{}) || (rows[b] == columns[b] && !(gradient[rows[b]] == Vec3{}));
    });
    compact(backend_, blocks.size(), is_used, AGIPC_KERNEL([](int b) { return b; }), used_, ranks_);
    const Span<const int> used = used_, shown = shown_;
    const auto stencil = AGIPC_KERNEL([=](int i) {
      const int b = used[i], first = shown[rows[b]], second = shown[columns[b]];
      Stencil s{{first, first == second ? -1 : second, -1, -1}, {}};
      if (rows[b] == columns[b]) {
        s.derivatives.gradient[0] = gradient[rows[b]];
        s.derivatives.hessian(0, 0) = blocks[b];
      } else if (first == second) {  // two vertices of a file that were joined into one
        s.derivatives.hessian(0, 0) = blocks[b] + transpose(blocks[b]);
      } else {
        s.derivatives.hessian(0, 1) = blocks[b];
      }
      return s;
    });
    assembler.add_stencils(used.size(), stencil);
  }

  AGIPC_PRIVATE_KERNELS
  Span<const Vec3> give(Span<const Vec3> values, int argument) {
    const Span<const int> shown = shown_;
    const Span<Vec3> out = reordered_[argument].resize(shown.size());
    backend_.for_each(out.size(), AGIPC_KERNEL([=](int i) { out[i] = values[shown[i]]; }));
    backend_.synchronize();
    if (!crosses_) return out;
    return on_host_[argument] = reordered_[argument].download();
  }

 private:
  template <class T>
  T waited(T result) const {
    term_.wait();
    return result;
  }

  template <class T>
  Span<const T> take(Span<const T> values, Buffer<T, B>& copy) const {
    if (!crosses_) return values;
    copy.upload(values);
    return copy;
  }

  B backend_;
  UserTerm& term_;
  std::string prefix_;
  Span<const int> shown_;
  bool crosses_;  ///< the term is on the host, and the engine is not
  bool has_state_ = false;
  std::array<Buffer<Vec3, B>, 2> reordered_;
  std::array<std::vector<Vec3>, 2> on_host_;
  Buffer<Vec3, B> gradient_;
  Buffer<int, B> rows_, columns_, used_, ranks_;
  Buffer<Mat3, B> blocks_;
};

}  // namespace agipc::detail
