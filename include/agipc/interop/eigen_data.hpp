// Conversions to and from Eigen's types.
#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "agipc/backend/cpu.hpp"
#include "agipc/interop/ordered_system.hpp"

namespace agipc {

/// How the 3n values of a vector, or the rows of a matrix, are arranged.
enum class Layout {
  automatic,  ///< whichever makes the matrix join vertices that are nearer to each other
  by_vertex,  ///< x₀ y₀ z₀ x₁ y₁ z₁ ...
  by_axis     ///< x₀ x₁ ... y₀ y₁ ... z₀ z₁ ..., as in libigl
};

namespace detail {

/// From a row for each point, or from one vector.
template <class Derived>
std::vector<Vec3> copy_points(std::string_view argument, const Eigen::EigenBase<Derived>& given,
                              Layout layout = Layout::by_vertex) {
  // A temporary, unless it is such a matrix already.
  const Eigen::Matrix<typename Derived::Scalar, Eigen::Dynamic, Eigen::Dynamic>& values =
      given.derived();
  const bool is_table = values.cols() == 3;
  if (!is_table && (std::min(values.rows(), values.cols()) > 1 || values.size() % 3 != 0))
    throw InputError(std::string(argument) +
                     " needs 3 columns, or one with a multiple of 3 entries");
  const Eigen::Index n = values.size() / 3;
  std::vector<Vec3> points(n);
  for (Eigen::Index v = 0; v < n; ++v) {
    for (int k = 0; k < 3; ++k)
      points[v][k] = static_cast<double>(
          values.data()[is_table || layout == Layout::by_axis ? k * n + v : 3 * v + k]);
  }
  return points;
}

/// See `Span`'s constructors.
struct OwnedPoints : HostList<Vec3> {
  static constexpr bool kOwnsAValue = true;
};

}  // namespace detail

/// Views a vector x₀ y₀ z₀ x₁ ... as points, without a copy.
inline Span<const Vec3> as_points(const Eigen::VectorXd& values) {
  detail::require(values.size() % 3 == 0, "a vector of points needs a multiple of 3 entries");
  return {reinterpret_cast<const Vec3*>(values.data()), static_cast<int>(values.size() / 3)};
}
/// The same, to write to.
inline Span<Vec3> as_points(Eigen::VectorXd& values) {
  return {reinterpret_cast<Vec3*>(values.data()), as_points(std::as_const(values)).size()};
}

/// The points of any other vector, of an expression, or of a matrix with a row for each. Unless
/// they can be viewed where they are, the result owns a copy, so keep it as `auto`.
template <class Derived>
auto as_points(const Eigen::EigenBase<Derived>& values) {
  if constexpr (requires {
                  requires std::derived_from<Derived,
                                             Eigen::MapBase<Derived, Eigen::ReadOnlyAccessors>>;
                  requires Derived::IsVectorAtCompileTime == 1 &&
                      Derived::InnerStrideAtCompileTime == 1;
                  requires std::same_as<typename Derived::Scalar, double>;
                }) {
    detail::require(values.size() % 3 == 0, "a vector of points needs a multiple of 3 entries");
    return Span<const Vec3>(reinterpret_cast<const Vec3*>(values.derived().data()),
                            static_cast<int>(values.size() / 3));
  } else {
    return detail::OwnedPoints{detail::copy_points("values", values)};
  }
}
/// A temporary vector is copied too.
inline detail::OwnedPoints as_points(const Eigen::VectorXd&& values) {
  return {detail::copy_points("values", values)};
}

/// Views host points as a vector, without a copy.
inline Eigen::Map<const Eigen::VectorXd> as_vector(Span<const Vec3> host_points) {
  return {reinterpret_cast<const double*>(host_points.data()),
          3 * Eigen::Index{host_points.size()}};
}

/// Both triangles.
template <Backend B>
Eigen::SparseMatrix<double> to_eigen(const BlockMatrix<B>& matrix) {
  const std::vector<int> rows = download(matrix.backend(), matrix.block_rows());
  const std::vector<int> columns = download(matrix.backend(), matrix.view().columns);
  const std::vector<Mat3> blocks = download(matrix.backend(), matrix.view().blocks);
  std::vector<Eigen::Triplet<double>> entries;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    for (int k = 0; k < 9; ++k) {
      const int i = 3 * rows[b] + k / 3, j = 3 * columns[b] + k % 3;
      entries.emplace_back(i, j, blocks[b][k / 3][k % 3]);
      if (rows[b] != columns[b]) entries.emplace_back(j, i, blocks[b][k / 3][k % 3]);
    }
  }
  const Eigen::Index size = 3 * Eigen::Index{matrix.rows()};
  Eigen::SparseMatrix<double> result(size, size);
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

/// A copy of a mesh given as a row for each vertex, and a row for each tet, triangle or segment.
class EigenMesh {
 public:
  /// Throws `InputError` for any other number of columns.
  EigenMesh(const Eigen::MatrixXd& rest, const Eigen::MatrixXi& elements) {
    detail::require(rest.cols() == 3, "rest needs 3 columns");
    detail::require(elements.cols() >= 2 && elements.cols() <= 4,
                    "elements needs 2, 3 or 4 columns");
    mesh_ = {detail::copy_points("rest", rest), cells<4>(elements), cells<3>(elements),
             cells<2>(elements)};
  }

  /// It shares the copy, and may outlive this object.
  MeshView view() const { return mesh_; }

 private:
  template <int N>
  static std::vector<Cell<N>> cells(const Eigen::MatrixXi& elements) {
    std::vector<Cell<N>> list(elements.cols() == N ? elements.rows() : 0);
    for (int e = 0; e < std::ssize(list); ++e) {
      for (int k = 0; k < N; ++k) list[e][k] = elements(e, k);
    }
    return list;
  }

  MeshView mesh_;
};

}  // namespace agipc
