// Chooses the barrier's stiffness and reach at each vertex.
#pragma once

#include "agipc/step/calibration.hpp"

namespace agipc::experimental {

/// The `ContactSetup` of a `StepSetup`, on the host. The barrier is about as stiff as what stands
/// behind it: a softer one lets gaps close, and a stiffer one slows Newton's method.
class BarrierCalibration {
 public:
  /// A gap or an overlap under this share of `dhat` is round-off in the placing.
  static constexpr double kTouching = 3e-3;

  /// The first two must outlive it. `stiffnesses` are those of inertia and elasticity at each
  /// vertex, in its softest direction, in N/m.
  BarrierCalibration(const StepSetup& setup, const Calibration& calibration,
                     std::vector<double> stiffnesses)
      : setup_(setup),
        calibration_(calibration),
        stiffnesses_(std::move(stiffnesses)),
        dhats_(calibration.dhats) {
    detail::require_size("stiffnesses", static_cast<int>(stiffnesses_.size()),
                         setup.vertices.size());
    const std::vector<double> yielding = stiffness_of_bodies();
    std::vector<Flag> carries(setup.vertices.size(), 0);
    for (const CarriedMesh& carried : setup.carried) {
      carries[carried.control] = 1;
      stiffnesses_[carried.control] = detail::kInfinity;  // as on the mesh, which has no elements
    }
    for (int i = 0; i < setup.vertices.size(); ++i) {
      const StepVertex& v = setup.vertices[i];
      const int body = calibration.bodies[i], part = calibration.part_of[i];
      stiffnesses_[i] = detail::lesser(stiffnesses_[i], yielding[body]);
      if (part >= 0) {
        const double usual_dhat = Calibration::kDefaultShare * calibration.parts[part].size;
        stiffnesses_[i] *= pow(detail::greater(1.0, usual_dhat / dhats_[i]), kNarrowGapPower);
      }
      limits_.push_back(
          detail::greater(kLeastLimit, kLimitStrain * v.strength / (dhats_[i] * stiffnesses_[i])));
      const bool is_rigid =
          carries[i] != 0 || (!v.is_hidden && (v.mobility == Mobility::obstacle || v.control >= 0));
      rigid_bodies_.push_back(is_rigid ? body : -1);
      radii_.push_back(v.radius);
      frictions_.push_back(v.friction);
    }
    if (!calibration.eased_dhats.empty()) narrow(calibration.eased_dhats);
  }

  /// For `Contact` and `Friction`. It views this object.
  ContactSetup contact_setup() const {
    const MeshView& cells = setup_.surface ? *setup_.surface : setup_.mesh;
    return {.mesh = {setup_.mesh.rest, cells.tets, cells.triangles, cells.segments},
            .planes = setup_.planes,
            .dhat = calibration_.dhat,
            .friction = setup_.friction,
            .radii = unless_all(radii_, 0.0),
            .stiffnesses = stiffnesses_,
            .frictions = frictions_,
            .bodies = calibration_.bodies,
            .dhats = unless_all(dhats_, calibration_.dhat),
            .slip_scales = unless_all(calibration_.slip_scales, 1.0),
            .stiffness_limits = limits_,
            .rigid_bodies = unless_all(rigid_bodies_, -1),
            .lone_points = setup_.lone_points,
            .firm_bodies = true,
            .finds_lone_points = false,
            .pairs = setup_.pairs,
            .carried = setup_.carried,
            .rigid_meshes = setup_.rigid_meshes};
  }

  /// Of each vertex.
  const std::vector<double>& dhats() const { return dhats_; }

  /// Given the pairs that are within reach at the start, cuts the `dhat` of their vertices down to
  /// their gap, so that the barrier starts with no force. Returns whether it cut any.
  bool ease(Span<const detail::PlacedPair> host_pairs) {
    const std::vector<int>& bodies = calibration_.bodies;
    std::vector<double> eased = dhats_;
    std::vector<double> of_affine(count_bodies(), detail::kInfinity);
    for (const detail::PlacedPair& placed : host_pairs) {
      const ContactPair& pair = placed.pair;
      if (pair.plane < 0 && bodies[pair.vertices[0]] == bodies[pair.vertices[3]]) continue;
      const double gap = placed.gap(setup_.planes);
      // A pair that touches stays in reach, to be found.
      if (!(gap > kTouching * pair.dhat)) continue;
      for (const int v : pair.vertices) {
        if (v < 0 || setup_.vertices[v].is_obstacle()) continue;
        double& dhat = setup_.vertices[v].control >= 0 ? of_affine[bodies[v]] : eased[v];
        dhat = detail::lesser(dhat, gap);
      }
    }
    for (std::size_t v = 0; v < eased.size(); ++v)
      eased[v] = detail::lesser(eased[v], of_affine[bodies[v]]);
    const bool has_cut = eased != dhats_;
    narrow(eased);
    return has_cut;
  }

 private:
  /// At a `dhat` below the usual one, a power of 1 lets the same load close the same share of the
  /// gap. Impacts then have less room to stop in too, and take fewer iterations with a little more.
  static constexpr double kNarrowGapPower = 1.25;
  /// A gap that cannot open stiffens until stiffness · `dhat` would strain the material by this.
  /// The barrier's force is then about that of a strain of a tenth.
  static constexpr double kLimitStrain = 0.01;
  /// But any gap may stiffen by this factor, so that soft things can carry heavy ones.
  static constexpr double kLeastLimit = 64;

  /// Kernels skip an empty list, so one that says nothing is left out.
  template <class T>
  static Span<const T> unless_all(const std::vector<T>& values, T usual) {
    return std::ranges::count(values, usual) == std::ssize(values) ? Span<const T>() : values;
  }

  /// The same load then closes the same share of the gap.
  void narrow(const std::vector<double>& eased) {
    for (std::size_t v = 0; v < eased.size(); ++v) stiffnesses_[v] *= dhats_[v] / eased[v];
    dhats_ = eased;
  }

  int count_bodies() const { return *std::ranges::max_element(calibration_.bodies) + 1; }

  /// A body that nothing holds gives way with its whole mass, however stiff it is. A stiffer
  /// barrier would carry its weight within less than Newton's tolerance, and friction would
  /// chatter.
  std::vector<double> stiffness_of_bodies() const {
    std::vector<double> sums(count_bodies(), 0.0);
    for (int i = 0; i < setup_.vertices.size(); ++i) {
      const StepVertex& v = setup_.vertices[i];
      const bool is_held = v.is_obstacle() || (v.mobility == Mobility::pinned && v.control < 0);
      sums[calibration_.bodies[i]] +=
          is_held ? detail::kInfinity : v.mass / detail::square(setup_.dt);
    }
    // A body of unused vertices has no pair, and needs only a stiffness that is allowed.
    std::ranges::replace(sums, 0.0, detail::kInfinity);
    return sums;
  }

  const StepSetup& setup_;
  const Calibration& calibration_;
  std::vector<double> stiffnesses_, dhats_, limits_, radii_, frictions_;
  std::vector<int> rigid_bodies_;
};

}  // namespace agipc::experimental
