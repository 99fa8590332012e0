// What lets Newton's method and the library's energy terms wait for a GPU less often.
#pragma once

#include <concepts>
#include <functional>

#include "agipc/core/math.hpp"
#include "agipc/core/span.hpp"

namespace agipc::detail {

/// What is left of a term's `max_step` once its kernels are queued. It takes the limit that earlier
/// terms have left.
using StepBound = std::function<double(double)>;

/// One of the library's energy terms, which can queue its work before the host asks for the result.
/// A class derived from one is not, since it may have replaced what that work stands for.
template <class T>
concept Defers = std::same_as<typename std::remove_cvref_t<T>::Deferring, std::remove_cvref_t<T>>;

/// A promise that the values of `x` stay as they are until the next promise; an empty one ends it.
struct HeldPositions {
  Span<const Vec3> x{};
  /// If given, x has just been copied from here, which was not changed since the term last saw it.
  Span<const Vec3> copy_of{};
};

/// Holds x for an energy while it lives.
template <class Energy>
class Holding {
 public:
  Holding(const Energy& energy, Span<const Vec3> x) : energy_(energy) { energy_.hold({x}); }
  Holding(const Holding&) = delete;
  Holding& operator=(const Holding&) = delete;
  ~Holding() { energy_.hold({}); }

 private:
  const Energy& energy_;
};

}  // namespace agipc::detail
