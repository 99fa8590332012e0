// Takes the kick out of contacts that new positions have closed.
#pragma once

#include <map>

#include "agipc/contact/contact.hpp"
#include "agipc/step/calibration.hpp"

namespace agipc::detail {

/// A body that is put down inside the barrier would be thrown out of it. So where the contacts of
/// a body push far harder than its weight, and than they did before, their stiffness is cut to
/// that. It grows again if a gap closes, and is as ever once they have parted.
class Easing {
 public:
  explicit Easing(const StepSetup& setup, const Calibration& calibration)
      : bodies_(calibration.bodies) {
    for (int v = 0; v < setup.vertices.size(); ++v) {
      if (setup.vertices[v].mass > 0) masses_[bodies_[v]] += setup.vertices[v].mass;
    }
  }

  /// `acceleration` times a mass is the weight.
  template <class B, class Filter>
  void apply(const B& backend, Contact<B, Filter>& contact, Span<const Vec3> before,
             Span<const Vec3> x, double acceleration) const {
    const std::vector<PairLoad> pairs = contact.pair_loads(before, x);
    std::map<int, PairLoad> totals;
    for (const PairLoad& pair : pairs) {
      for (const int body : sides(pair)) {
        totals[body].force += pair.force;
        totals[body].earlier += pair.earlier;
      }
    }
    const auto share_of = [&](int body) {
      if (!masses_.contains(body)) return 1.0;
      const double allowed = greater(totals[body].earlier, acceleration * masses_.at(body));
      return totals[body].force > kExcess * allowed ? allowed / totals[body].force : 1;
    };
    std::map<int, double> shares;
    for (const PairLoad& pair : pairs) {
      const double share = lesser(share_of(sides(pair)[0]), share_of(sides(pair)[1]));
      for (const int v : pair.owners) {
        if (v >= 0 && share < 1) shares[v] = lesser(shares.emplace(v, 1).first->second, share);
      }
    }
    if (shares.empty()) return;
    const Span<double> factors = contact.stiffness_factors();
    std::vector<double> eased = download(backend, factors);
    for (const auto& [v, share] : shares)
      eased[v] = greater(share * eased[v], StiffnessRule::kMinBoost);
    backend.copy_from_host(factors.data(), eased.data(), sizeof(double) * eased.size());
  }

 private:
  /// Less would lift a body by a fraction of its gap, and a body that is set in every step would be
  /// eased again each time.
  static constexpr double kExcess = 1.5;

  /// -1 for a plane.
  Edge sides(const PairLoad& pair) const {
    return {bodies_[pair.owners[0]], pair.owners[3] < 0 ? -1 : bodies_[pair.owners[3]]};
  }

  std::vector<int> bodies_;
  std::map<int, double> masses_;
};

}  // namespace agipc::detail
