// Results that the host asks for now and reads later, so that several can share one wait.
#pragma once

#include <functional>

#include "agipc/backend/backend.hpp"

namespace agipc::detail {

/// Calling it gives the value, after a wait for the back end unless there has been one since it was
/// asked for.
template <class T>
using Later = std::function<T()>;

template <class T>
Later<T> known(T value) {
  return [value] { return value; };
}

/// The sum.
inline Later<double> both(const Later<double>& a, const Later<double>& b) {
  return [a, b] { return a() + b(); };
}

/// A place that a kernel writes to, and what the host will read from it.
template <class T>
struct Letter {
  T* place;
  Later<T> value;
};

/// On any other back end, a result is computed when it is asked for.
template <class B>
concept HasMailbox = requires(const B backend) {
  backend.template letter<int>();
};

template <class T>
struct StoreResult {
  T* result;
  AGIPC_HD void operator()(const T& total) const { *result = total; }
};

template <class B, class T, class Map, class Combine>
Later<T> reduce_later(const B& backend, int n, T identity, Map map, Combine combine,
                      Work work = Work::light) {
  if constexpr (HasMailbox<B>) {
    if (n == 0) return known(identity);
    const Letter<T> letter = backend.template letter<T>();
    backend.reduce_then(n, identity, map, combine, StoreResult<T>{letter.place});
    return letter.value;
  } else {
    return known(backend.reduce(n, identity, map, combine, work));
  }
}

/// One item, as it is after the work that is queued now.
template <class B, class T>
Later<std::remove_const_t<T>> read_later(const B& backend, Span<T> items, int index) {
  using Item = std::remove_const_t<T>;
  if constexpr (HasMailbox<B>) {
    const Letter<Item> letter = backend.template letter<Item>();
    backend.post(letter.place, items.data() + index, sizeof(T));
    return letter.value;
  } else {
    Item item{};
    backend.copy_to_host(&item, items.data() + index, sizeof(T));
    return known(item);
  }
}

/// An exclusive scan in place, whose total stays on the back end: it ends in the last item, which
/// must start as zero.
template <class B>
void scan(const B& backend, Span<int> items) {
  if constexpr (HasMailbox<B>) {
    backend.scan(items);
  } else {
    backend.exclusive_scan(items);
  }
}

}  // namespace agipc::detail
