// A `Transfer` for any back end.
#pragma once

#include "agipc/backend/detail/segmented_sum.hpp"
#include "sim/engine/transfer.hpp"
#include "sim/model/state_transfer.hpp"

namespace agipc::detail {

/// A sum over the mesh of each affine body, for each of its control points.
struct ControlSums {
  using Value = Vec3;
  static constexpr int kMaxParts = 4;

  Span<const MeshShare> shares;
  RunsView runs;
  Span<Vec3> values;
  bool fits;

  AGIPC_HD int parts(int) const { return kMaxParts; }
  /// A fit is of differences, so that an even motion stays exact.
  AGIPC_HD Vec3 value(int entry, int k) const {
    const MeshShare& share = shares[entry];
    return fits ? share.fit[k] * (values[share.vertex] - values[first(runs.run_of(entry)).vertex])
                : share.weights[k] * values[share.vertex];
  }
  AGIPC_HD void store(int run, int k, const Vec3& sum) const {
    values[first(run).control + k] = fits ? values[first(run).vertex] + sum : sum;
  }
  AGIPC_HD const MeshShare& first(int run) const { return shares[runs.starts[run]]; }
};

struct ForceAndTorque {
  Vec3 force, torque;

  AGIPC_HD ForceAndTorque operator+(const ForceAndTorque& w) const {
    return {force + w.force, torque + w.torque};
  }
};

template <class B>
class BackendTransfer final : public Transfer {
 public:
  BackendTransfer(const B& backend, const Model& model)
      : backend_(backend),
        model_(model),
        scripted_(group(static_cast<int>(model.scripts.size()),
                        [&](const auto& add) {
                          for (int v = 0; v < model.size(); ++v) {
                            if (model.vertices[v].script >= 0) add(model.vertices[v].script, v);
                          }
                        })),
        place_(backend, model.place),
        shown_(backend, model.shown),
        scripted_vertices_(backend, scripted_.items),
        shares_(backend),
        taken_(backend),
        sums_(backend) {}

  void publish(Quantity quantity, Span<const Vec3> values, Span<Vec3> out) override {
    const bool negated = quantity == Quantity::contact_gradient;
    const Span<const int> place = negated ? place_ : shown_;
    const auto reorder = AGIPC_KERNEL(
        [=](int i) { out[i] = negated ? Vec3{} - values[place[i]] : values[place[i]]; });
    backend_.for_each(out.size(), reorder);
  }

  Span<const Vec3> take_velocities(Span<const Vec3> given) override {
    const Span<Vec3> v = take("velocities", given, true);
    const Span<const MeshShare> shares = shares_;
    const auto follow = AGIPC_KERNEL([=](int i) {
      const MeshShare& s = shares[i];
      const int c = s.control;
      v[s.vertex] = unfused_mix(edge_rows(v, {c, c + 1, c + 2, c + 3}),
                                {s.weights[1], s.weights[2], s.weights[3]}, v[c]);
    });
    backend_.for_each(shares.size(), follow);
    return v;
  }

  Span<const Vec3> take_forces(Span<const Vec3> given) override {
    const Span<Vec3> forces = take("forces", given, false);
    fill_zero(backend_, forces.subspan(model_.unknowns, model_.size() - model_.unknowns));
    return forces;
  }

  Vec3 force_on(int body, Span<const Vec3> gradient) override {
    const VertexRange range = model_.ranges[body];
    const Span<const int> place = place_.view().subspan(range.first, range.count);
    return Vec3{} - backend_.reduce(place.size(), Vec3{},
                                    AGIPC_KERNEL([=](int i) { return gradient[place[i]]; }),
                                    Plus{});
  }

  Reaction reaction(int script, const Vec3& center, const Balance& balance) override {
    const Span<const int> held =
        scripted_vertices_.view().subspan(scripted_.starts[script], scripted_[script].size());
    const Balance b = balance;
    const Vec3 about = center;
    const auto load = AGIPC_KERNEL([=](int i) {
      const int v = held[i];
      const Vec3 force =
          (b.material.empty() ? Vec3{} : Vec3{} - b.material[v]) - (b.contact[v] + b.other[v]);
      return ForceAndTorque{force, cross(b.x[v] - about, force)};
    });
    const ForceAndTorque sum = backend_.reduce(held.size(), ForceAndTorque{}, load, Plus{});
    return {sum.force, sum.torque, center};
  }

  AGIPC_PRIVATE_KERNELS
  Span<Vec3> take(const char* argument, Span<const Vec3> given, bool fits) {
    require_array(backend_, argument, given, static_cast<int>(model_.scene_masses.size()));
    const Span<const int> place = place_;
    const Span<Vec3> values = taken_.resize(place.size());
    const auto is_wrong = AGIPC_KERNEL([=](int i) {
      values[place[i]] = i < given.size() ? given[i] : Vec3{};
      return !is_finite(values[place[i]]);
    });
    require_none(backend_, place.size(), is_wrong, argument, "is not finite");
    if (model_.control_points == 0) return values;
    if (shares_.size() == 0) list_shares();
    sums_.sum(ControlSums{shares_, sums_.runs(), values, fits});
    return values;
  }

 private:
  void list_shares() {
    const std::vector<MeshShare> shares = mesh_shares(model_);
    std::vector<Key> keys;
    for (const MeshShare& share : shares) keys.push_back(share.control);
    sums_.find_runs(Buffer<Key, B>(backend_, keys).view(), model_.size());
    shares_.upload(shares);
  }

  B backend_;
  const Model& model_;
  Lists scripted_;  ///< the vertices of each script
  Buffer<int, B> place_, shown_, scripted_vertices_;
  Buffer<MeshShare, B> shares_;
  Buffer<Vec3, B> taken_;
  SegmentedSum<B> sums_;
};

}  // namespace agipc::detail
