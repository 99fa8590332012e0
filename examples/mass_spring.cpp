// A mass-spring simulator of its own, in Eigen, that takes contact and friction from agipc. A sheet
// falls onto a spike that stands on the ground.
#include <Eigen/SparseCholesky>
#include <agipc/contact/friction.hpp>
#include <agipc/interop/eigen_data.hpp>
#include <cstdio>

using agipc::as_points;
using Eigen::VectorXd;
using Matrix = Eigen::SparseMatrix<double>;

constexpr int kSide = 12, kSheet = kSide * kSide, kVertices = kSheet + 3;
constexpr double kDt = 0.01, kMass = 1e-3, kSpring = 50;

struct Springs {
  VectorXd rest, predicted;
  std::vector<agipc::Edge> edges;

  /// Returns the energy, and adds its derivatives. The spike is held by a large mass.
  double evaluate(const VectorXd& x, VectorXd& gradient, Matrix& hessian) const {
    std::vector<Eigen::Triplet<double>> entries;
    double energy = 0;
    for (int i = 0; i < x.size(); ++i) {
      const double inertia = (i < 3 * kSheet ? kMass : 1e6) / (kDt * kDt), u = x[i] - predicted[i];
      energy += inertia * u * u / 2;
      gradient[i] += inertia * u;
      entries.emplace_back(i, i, inertia);
    }
    for (const agipc::Edge& edge : edges) {
      const int a = 3 * edge[0], b = 3 * edge[1];
      const Eigen::Vector3d e = x.segment<3>(b) - x.segment<3>(a), t = e.normalized();
      const double stretch = e.norm() - (rest.segment<3>(b) - rest.segment<3>(a)).norm();
      energy += kSpring * stretch * stretch / 2;
      gradient.segment<3>(b) += kSpring * stretch * t;
      gradient.segment<3>(a) -= kSpring * stretch * t;
      for (int k = 0; k < 36; ++k) {
        const int i = k / 6, j = k % 6;
        entries.emplace_back((i < 3 ? a : b) + i % 3, (j < 3 ? a : b) + j % 3,
                             (i / 3 == j / 3 ? kSpring : -kSpring) * t[i % 3] * t[j % 3]);
      }
    }
    Matrix own(x.size(), x.size());
    own.setFromTriplets(entries.begin(), entries.end());
    hessian += own;
    return energy;
  }
};

void make_scene(VectorXd& x, std::vector<agipc::Triangle>& triangles) {
  x.resize(Eigen::Index{3} * kVertices);
  for (int v = 0; v < kSheet; ++v) {
    const int i = v / kSide, j = v % kSide;
    as_points(x)[v] = {0.05 * i, 0.2, 0.05 * j};
    if (i == 0 || j == 0) continue;
    triangles.push_back({v, v - 1, v - kSide});
    triangles.push_back({v - 1, v - kSide - 1, v - kSide});
  }
  x.tail(9) << 0.22, 0.01, 0.26, 0.32, 0.01, 0.29, 0.27, 0.15, 0.28;
  triangles.push_back({kSheet, kSheet + 1, kSheet + 2});
}

int main() try {
  VectorXd x;
  std::vector<agipc::Triangle> triangles;
  make_scene(x, triangles);
  const std::vector<agipc::Plane> ground(1);

  // [setup]
  const agipc::Cpu cpu;
  const agipc::ContactSetup setup{.mesh = {.rest = as_points(x), .triangles = triangles},
                                  .planes = ground,
                                  .dhat = 2e-3,
                                  .stiffness = 100,
                                  .friction = 0.4};
  agipc::Contact contact(cpu, setup);
  agipc::Friction friction(cpu, setup);
  agipc::Assembler assembler(cpu, kVertices, {});
  // [setup]

  Springs springs{x, x, agipc::mesh_edges(setup.mesh)};
  const auto energy = [&](const VectorXd& y) {
    VectorXd unused = y;
    Matrix ignored(y.size(), y.size());
    return springs.evaluate(y, unused, ignored) + contact.energy(as_points(y)) +
           friction.energy(as_points(y));
  };
  VectorXd velocity = VectorXd::Zero(x.size());
  for (int step = 1; step <= 40; ++step) {
    const VectorXd start = x;
    springs.predicted = x + kDt * velocity;
    for (int v = 0; v < kSheet; ++v) as_points(springs.predicted)[v][1] -= 9.81 * kDt * kDt;
    friction.begin_step(contact, as_points(x), 1e-3 * kDt);
    for (int iteration = 0; iteration < 100; ++iteration) {
      // [iteration]
      assembler.clear();
      contact.assemble(as_points(x), assembler);
      friction.assemble(as_points(x), assembler);
      Matrix hessian = agipc::to_eigen(assembler.finish());
      VectorXd gradient = agipc::as_vector(assembler.gradient());
      springs.evaluate(x, gradient, hessian);  // the simulator's own terms
      const VectorXd d = Eigen::SimplicialLDLT<Matrix>(hessian).solve(-gradient);
      double t = contact.max_step(as_points(x), as_points(d));
      for (const double now = energy(x); t > 1e-12 && energy(x + t * d) > now;) t /= 2;
      x += t * d;
      // [iteration]
      if (d.lpNorm<Eigen::Infinity>() < 1e-2 * kDt) break;
    }
    velocity = (x - start) / kDt;
    if (contact.find_intersection(as_points(x))) return 1;
  }
  const double gap = contact.least_distance(as_points(x));
  std::printf("%d contacts, the nearest at %.2g m\n", contact.active_pairs(as_points(x)).size(),
              gap);
  return gap > 0 && gap < setup.dhat ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
