// NumPy arrays in and out.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <array>
#include <memory>

#include "agipc/core/mesh_view.hpp"

namespace agipc::python {

namespace nb = nanobind;
using nb::literals::operator""_a;  // NOLINT(misc-unused-using-decls): the sources use it

/// An argument that is converted later, so that an error can name it.
struct ArrayLike {
  nb::object object;
};
/// The same for a SciPy matrix.
struct SparseLike : ArrayLike {};

template <class T>
using NumpyArray = nb::ndarray<nb::numpy, T>;

/// Each throws `InputError` for a wrong shape or type.
std::vector<double> numbers_of(std::string_view argument, const ArrayLike& given);
Vec3 vector_of(std::string_view argument, const ArrayLike& given);
/// From a row for each point, or from x₀ y₀ z₀ x₁ ...
std::vector<Vec3> points_of(std::string_view argument, const ArrayLike& given);
/// Rows of `columns` indices, end to end; a plain list if that is 0.
std::vector<int> indices_of(std::string_view argument, const ArrayLike& given, int columns);

template <int N>
std::vector<Cell<N>> cells_of(std::string_view argument, const std::optional<ArrayLike>& given) {
  const std::vector<int> indices = given ? indices_of(argument, *given, N) : std::vector<int>();
  std::vector<Cell<N>> cells(indices.size() / N);
  for (std::size_t i = 0; i < indices.size(); ++i)
    cells[i / N][static_cast<int>(i % N)] = indices[i];
  return cells;
}

/// Takes the list over, with a row for each item that is several `Scalar`s.
template <class Scalar, class T>
NumpyArray<Scalar> to_numpy(std::vector<T> items) {
  constexpr std::size_t kColumns = sizeof(T) / sizeof(std::array<Scalar, 1>);
  auto kept = std::make_unique<std::vector<T>>(std::move(items));
  const nb::capsule owner(kept.get(),
                          [](void* list) noexcept { delete static_cast<std::vector<T>*>(list); });
  std::vector<T>& list = *kept.release();
  const std::size_t shape[] = {list.size(), kColumns};
  return {list.data(), kColumns == 1 ? 1U : 2U, shape, owner};
}

inline NumpyArray<double> to_numpy(const Vec3& v) {
  return to_numpy<double>(std::vector{v[0], v[1], v[2]});
}

}  // namespace agipc::python

namespace nanobind::detail {

// NOLINTBEGIN(readability-identifier-naming): nanobind's names
template <std::derived_from<agipc::python::ArrayLike> T>
struct type_caster<T> {
  static constexpr bool kIsSparse = std::same_as<T, agipc::python::SparseLike>;
  NB_TYPE_CASTER(T, const_name<kIsSparse>("typing.Any", "numpy.typing.ArrayLike"))

  bool from_python(handle source, std::uint32_t, cleanup_list*) noexcept {
    value.object = borrow(source);
    return true;
  }
};
// NOLINTEND(readability-identifier-naming)

}  // namespace nanobind::detail
