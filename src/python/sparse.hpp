// SciPy's sparse matrices in and out.
#pragma once

#include <Eigen/SparseCore>

#include "python/arrays.hpp"

namespace agipc::python {

using SparseMatrix = Eigen::SparseMatrix<double>;

/// Of any format. Repeated entries are summed.
inline SparseMatrix matrix_of(const SparseLike& given) {
  detail::require(nb::hasattr(given.object, "tocsc"), "matrix must be one of SciPy's sparse ones");
  const nb::object csc = given.object.attr("tocsc")("copy"_a = true);
  csc.attr("check_format")(true);
  csc.attr("sum_duplicates")();
  const std::vector<int> starts = indices_of("matrix", {csc.attr("indptr")}, 0),
                         rows = indices_of("matrix", {csc.attr("indices")}, 0);
  const std::vector<double> values = numbers_of("matrix", {csc.attr("data")});
  return Eigen::Map<const SparseMatrix>(nb::cast<int>(csc.attr("shape")[0]), std::ssize(starts) - 1,
                                        starts.back(), starts.data(), rows.data(), values.data());
}

inline nb::object to_scipy(const SparseMatrix& a) {
  const auto list = []<class T>(const T* first, Eigen::Index count) {
    return to_numpy<T>(std::vector(first, first + count));
  };
  return nb::module_::import_("scipy.sparse")
      .attr("csc_array")(
          nb::make_tuple(list(a.valuePtr(), a.nonZeros()), list(a.innerIndexPtr(), a.nonZeros()),
                         list(a.outerIndexPtr(), a.cols() + 1)),
          nb::make_tuple(a.rows(), a.cols()));
}

/// With the shape of `like`.
inline nb::object shaped_like(const ArrayLike& like, const NumpyArray<double>& values) {
  return nb::cast(values).attr("reshape")(nb::module_::import_("numpy").attr("shape")(like.object));
}

}  // namespace agipc::python
