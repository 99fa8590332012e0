// The forms in which the Eigen adapters take points and elements.
#pragma once

#include "agipc/interop/eigen_data.hpp"

namespace agipc::detail {

/// Any Eigen matrix with a row for each point, an Eigen vector, or a list of points.
class AnyPoints {
 public:
  AnyPoints() = default;
  template <class Derived>
  AnyPoints(const Eigen::EigenBase<Derived>& values)
      : points_(copy_points("a list of points", values)), is_vector_(values.cols() != 3) {}
  template <Holds<const Vec3> Points>
  AnyPoints(const Points& points) : points_(points) {}
  AnyPoints(Span<const Vec3> points) : points_(points) {}
  AnyPoints(Span<Vec3> points) : points_(points) {}

  HostList<Vec3> in(Layout layout) const {
    if (!is_vector_ || layout != Layout::by_axis) return points_;
    return copy_points("a list of points", as_vector(points_), layout);
  }

 private:
  HostList<Vec3> points_;
  bool is_vector_ = false;
};

/// A row for each element. Only tets, triangles and segments are kept; the matrix shows what others
/// join.
class AnyElements {
 public:
  AnyElements() = default;
  template <class Derived>
  AnyElements(const Eigen::EigenBase<Derived>& table)
      : table_(
            Eigen::Matrix<typename Derived::Scalar, Eigen::Dynamic, Eigen::Dynamic>(table.derived())
                .template cast<int>()) {
    static_assert(std::is_integral_v<typename Derived::Scalar>, "elements must hold integers");
  }

  MeshView with(const AnyPoints& points) const {
    const HostList<Vec3> rest = points.in(Layout::by_vertex);
    if (table_.cols() < 2 || table_.cols() > 4) return {rest};
    MeshView mesh = EigenMesh(Eigen::MatrixXd(0, 3), table_).view();
    mesh.rest = rest;
    return mesh;
  }

 private:
  Eigen::MatrixXi table_;
};

/// The inverse of `copy_points`, in the shape of `like`.
template <class Derived>
auto shaped_like(const Eigen::EigenBase<Derived>& like, const std::vector<Vec3>& points,
                 Layout layout) {
  using Scalar = std::conditional_t<std::is_floating_point_v<typename Derived::Scalar>,
                                    typename Derived::Scalar, double>;
  constexpr bool kIsVector = Derived::ColsAtCompileTime == 1 || Derived::RowsAtCompileTime == 1;
  const bool is_table = !kIsVector && like.cols() == 3;
  const Eigen::Index n = std::ssize(points);
  Eigen::Matrix<Scalar, Eigen::Dynamic, kIsVector ? 1 : Eigen::Dynamic> values(is_table ? n : 3 * n,
                                                                               is_table ? 3 : 1);
  for (Eigen::Index v = 0; v < n; ++v) {
    for (int k = 0; k < 3; ++k)
      values.data()[is_table || layout == Layout::by_axis ? k * n + v : 3 * v + k] =
          static_cast<Scalar>(points[v][k]);
  }
  return values;
}

}  // namespace agipc::detail
