// Views and fixed arrays that work in kernels.
#pragma once

#include <concepts>
#include <cstdint>
#include <iterator>
#include <stdexcept>
#include <type_traits>

#include "agipc/core/config.hpp"

namespace agipc {

template <class T>
class Span;

namespace detail {

template <class T>
void takes_span(const Span<T>&);

/// Items lie side by side in it. An Eigen block has `data()` too, and they may not.
template <class C>
concept Contiguous = !requires(C & c) {
  takes_span(c);
}
&&(
    requires(C& c) { c.capacity(); } ||
    requires(C & c) {
      { c.begin() } -> std::contiguous_iterator;
    });

/// Both are the same few numbers, as `Eigen::Vector3d` and `Vec3` are. This is no concept, since
/// Clang 14 would look at every clause of one.
template <class U, class T>
constexpr bool are_same_numbers() {
  constexpr bool kAreIndexed = requires(U & u, T & t) {
    u[0];
    t[0];
  };
  constexpr bool kIsFixed = requires { std::tuple_size<U>::value; }
  || requires {
    requires U::SizeAtCompileTime >
    0;
  };
  if constexpr (std::is_class_v<U> && kAreIndexed && kIsFixed) {
    using Number = std::remove_cvref_t<decltype(std::declval<T&>()[0])>;
    return std::is_standard_layout_v<U> && std::is_arithmetic_v<Number> &&
           std::same_as<std::remove_cvref_t<decltype(std::declval<U&>()[0])>, Number> &&
           sizeof(U) == sizeof(T) && (std::is_const_v<T> || !std::is_const_v<U>);
  }
  return false;
}

template <class U, class T>
constexpr bool can_view_as() {
  if constexpr (std::is_void_v<U>) {
    return false;
  } else if constexpr (std::convertible_to<U*, T*>) {
    return sizeof(U) == sizeof(T);
  } else {
    return are_same_numbers<U, T>();
  }
}

template <class C, class T>
concept Holds = Contiguous<C> && requires(C& c) {
  requires can_view_as<std::remove_pointer_t<decltype(c.data())>, T>();
};

template <class C>
concept OwnsItems = requires(C& c) {
  c.capacity();
};

/// A span that owns the value of an expression.
template <class C>
concept Evaluated = C::kOwnsAValue;

#define AGIPC_DANGLES \
  [[deprecated(       \
      "this Span dangles after the statement; first write: const auto points = as_points(...)")]]

template <class Pointer, class T>
concept WrapsPointerTo = !std::convertible_to<Pointer, T*> && requires(const Pointer& pointer) {
  { pointer.get() } -> std::convertible_to<T*>;
};

}  // namespace detail

/// A view of contiguous memory that it does not own. Unless a parameter is called "host", the
/// memory belongs to the back end in use: device memory for `Cuda`.
/// Define AGIPC_CHECK_BOUNDS to check indices on the host.
template <class T>
class Span {
 public:
  Span() = default;
  /// Views `size` items.
  AGIPC_HD Span(T* data, int size) : data_(data), size_(size) {}

  /// A view to read from one to write to.
  template <class U>
  requires std::same_as<const U, T> AGIPC_HD Span(const Span<U>& other)
      : data_(other.data()), size_(other.size()) {}

  /// Views a `std::vector`, `std::array`, `std::span` or `Buffer`. Points and cells may also be
  /// Eigen's fixed vectors or `std::array`s of the same numbers. A temporary lasts only for its
  /// statement.
  template <detail::Holds<T> Container>
  requires(!detail::OwnsItems<Container>)
      // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): constrained
      Span(Container&& container)
      : data_(reinterpret_cast<T*>(container.data())), size_(static_cast<int>(container.size())) {}

  /// The same, for a container that owns its items, so that Clang can warn if it is a temporary.
  template <detail::Holds<T> Container>
  requires detail::OwnsItems<Container>
  // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): constrained
  Span(Container&& container AGIPC_LIFETIME_BOUND)
      : data_(reinterpret_cast<T*>(container.data())), size_(static_cast<int>(container.size())) {}

  /// Warns, since the result of `as_points(x + d)` is gone after its statement.
  template <detail::Evaluated Points>
  // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): constrained
  AGIPC_DANGLES Span(Points&& points) : data_(points.data()), size_(points.size()) {}

  /// From a pointer in a wrapper, such as `thrust::device_ptr`.
  template <detail::WrapsPointerTo<T> Pointer>
  Span(const Pointer& data, int size) : data_(data.get()), size_(size) {}

  /// Views a `thrust::device_vector`.
  template <class Container>
  requires requires(Container& c) {
    { c.data() } -> detail::WrapsPointerTo<T>;
    c.capacity();
  }
  Span(Container&& container)  // NOLINT(bugprone-forwarding-reference-overload): constrained
      : Span(container.data(), static_cast<int>(container.size())) {}

  /// Checked only with `AGIPC_CHECK_BOUNDS`.
  AGIPC_HD T& operator[](int i) const {
#if defined(AGIPC_CHECK_BOUNDS) && !defined(__CUDA_ARCH__)
    if (i < 0 || i >= size_) throw std::out_of_range("index out of bounds");
#endif
    return data_[i];
  }
  /// The first item.
  AGIPC_HD T* data() const { return data_; }
  /// The number of items.
  AGIPC_HD int size() const { return size_; }
  /// Whether there are none.
  AGIPC_HD bool empty() const { return size_ == 0; }
  /// For loops.
  AGIPC_HD T* begin() const { return data_; }
  /// For loops.
  AGIPC_HD T* end() const { return data_ + size_; }
  /// `count` items, from `first` on.
  AGIPC_HD Span subspan(int first, int count) const { return {data_ + first, count}; }

 private:
  T* data_ = nullptr;
  int size_ = 0;
};

/// `std::array` for kernels.
template <class T, int N>
struct Array {
  T items[N];  ///< the contents

  /// Unchecked.
  AGIPC_HD T& operator[](int i) { return items[i]; }
  /// The same, to read.
  AGIPC_HD const T& operator[](int i) const { return items[i]; }
  /// For loops.
  AGIPC_HD T* begin() { return items; }
  /// For loops.
  AGIPC_HD T* end() { return items + N; }
  /// For loops.
  AGIPC_HD const T* begin() const { return items; }
  /// For loops.
  AGIPC_HD const T* end() const { return items + N; }

  /// Item by item.
  friend bool operator==(const Array& a, const Array& b) {
    for (int i = 0; i < N; ++i) {
      if (a[i] != b[i]) return false;
    }
    return true;
  }
  /// In dictionary order.
  friend bool operator<(const Array& a, const Array& b) {
    for (int i = 0; i < N; ++i) {
      if (a[i] != b[i]) return a[i] < b[i];
    }
    return false;
  }
};

/// The vertex indices of a cell with N corners.
template <int N>
using Cell = Array<int, N>;
/// Two vertices.
using Edge = Cell<2>;
/// Three vertices.
using Triangle = Cell<3>;
/// The four vertices of a tetrahedron.
using Tet = Cell<4>;

/// One byte a flag: nonzero is true.
using Flag = std::uint8_t;

/// A sort key.
using Key = std::uint64_t;

}  // namespace agipc
