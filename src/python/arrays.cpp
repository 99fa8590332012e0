#include "python/arrays.hpp"

#include <fmt/format.h>

namespace agipc::python {
namespace {

template <class T>
using Dense = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;

/// `kinds` are NumPy's letters for the types that may be converted.
template <class T>
Dense<T> dense(std::string_view argument, const ArrayLike& given, std::string_view kinds,
               const char* type) {
  const nb::module_ numpy = nb::module_::import_("numpy");
  const std::string rule =
      fmt::format("{} must be an array of {}numbers", argument, kinds == "iu" ? "whole " : "");
  try {
    const nb::object array = numpy.attr("asarray")(given.object);
    detail::require(kinds.find(nb::cast<std::string>(array.attr("dtype").attr("kind"))) !=
                            std::string_view::npos ||
                        nb::cast<std::size_t>(array.attr("size")) == 0,
                    rule);
    detail::require(nb::cast<std::size_t>(array.attr("size")) < std::size_t{1} << 31,
                    fmt::format("{} is too large", argument));
    return nb::cast<Dense<T>>(numpy.attr("ascontiguousarray")(array, type));
  } catch (const nb::python_error& error) {
    if (!error.matches(PyExc_ValueError)) throw;
    throw InputError(rule);
  }
}

template <class T>
void require_rows(std::string_view argument, const Dense<T>& array, std::size_t columns) {
  detail::require(
      array.size() == 0 ||
          (columns == 0 ? array.ndim() == 1 : array.ndim() == 2 && array.shape(1) == columns),
      fmt::format("{} must have the shape (n,{})", argument,
                  columns == 0 ? "" : fmt::format(" {}", columns)));
}

}  // namespace

std::vector<double> numbers_of(std::string_view argument, const ArrayLike& given) {
  const Dense<double> array = dense<double>(argument, given, "fiu", "float64");
  return {array.data(), array.data() + array.size()};
}

Vec3 vector_of(std::string_view argument, const ArrayLike& given) {
  const std::vector<double> numbers = numbers_of(argument, given);
  detail::require_size(argument, static_cast<int>(numbers.size()), 3);
  return {numbers[0], numbers[1], numbers[2]};
}

std::vector<Vec3> points_of(std::string_view argument, const ArrayLike& given) {
  const Dense<double> array = dense<double>(argument, given, "fiu", "float64");
  if (array.ndim() != 1 || array.size() % 3 != 0) require_rows(argument, array, 3);
  const auto* first = reinterpret_cast<const Vec3*>(array.data());
  std::vector<Vec3> points(first, first + array.size() / 3);
  detail::require_finite(argument, points);
  return points;
}

std::vector<int> indices_of(std::string_view argument, const ArrayLike& given, int columns) {
  const Dense<std::int64_t> array = dense<std::int64_t>(argument, given, "iu", "int64");
  require_rows(argument, array, columns);
  std::vector<int> indices(array.data(), array.data() + array.size());
  detail::require(std::equal(indices.begin(), indices.end(), array.data()),
                  fmt::format("{} holds a number beyond 32 bits", argument));
  return indices;
}

}  // namespace agipc::python
