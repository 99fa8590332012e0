// Small algorithms built on a back end's primitives.
#pragma once

#include "agipc/backend/buffer.hpp"
#include "agipc/backend/detail/arguments.hpp"
#include "agipc/backend/detail/later.hpp"
#include "agipc/core/math.hpp"

namespace agipc {
namespace detail {

template <class B, class T>
void fill(const B& backend, Span<T> items, T value) {
  backend.for_each(items.size(), AGIPC_KERNEL([=](int i) { items[i] = value; }));
}

/// Number by number, so that the lanes of a warp write side by side.
template <class B, class T>
void fill_zero(const B& backend, Span<T> items) {
  constexpr int kBytes = sizeof(T), kNumbers = kBytes / sizeof(double);
  if (!B::kHasWarps || items.size() > std::numeric_limits<int>::max() / (2 * kNumbers))
    return fill(backend, items, T{});
  fill(backend, Span<double>(reinterpret_cast<double*>(items.data()), kNumbers * items.size()),
       0.0);
}

template <class B>
void copy(const B& backend, Span<const Vec3> from, Span<Vec3> to) {
  backend.copy(to.data(), from.data(), sizeof(Vec3) * from.size());
}

/// One item, on the host.
template <class B, class T>
std::remove_const_t<T> read(const B& backend, Span<T> items, int index) {
  return read_later(backend, items, index)();
}

template <class B, class Map>
double sum(const B& backend, int n, Map map, Work work = Work::light) {
  return backend.reduce(n, 0.0, map, Plus{}, work);
}

template <class B, class Map>
Later<double> sum_later(const B& backend, int n, Map map) {
  return reduce_later(backend, n, 0.0, map, Plus{});
}

template <class B>
Later<double> largest_component_later(const B& backend, Span<const Vec3> v) {
  return reduce_later(backend, v.size(), 0.0, AGIPC_KERNEL([=](int i) { return max_norm(v[i]); }),
                      Largest{});
}

template <class B>
Later<double> inner_product_later(const B& backend, Span<const Vec3> a, Span<const Vec3> b) {
  return sum_later(backend, a.size(), AGIPC_KERNEL([=](int i) { return dot(a[i], b[i]); }));
}

template <class B>
double inner_product(const B& backend, Span<const Vec3> a, Span<const Vec3> b) {
  return inner_product_later(backend, a, b)();
}

/// Writes the running total of `count(i)` to `offsets`, n + 1 entries.
template <class B, class Count>
Span<const int> offsets_of(const B& backend, int n, Count count, Buffer<int, B>& offsets) {
  const Span<int> out = offsets.resize(n + 1);
  const auto write = AGIPC_KERNEL([=](int i) { out[i] = i < n ? static_cast<int>(count(i)) : 0; });
  backend.for_each(n + 1, write);
  scan(backend, out);
  return out;
}

/// Writes `make(i)` to `kept` for each i after which `rank` rises. On a GPU `kept` is left with
/// room for all, and the host does not wait.
template <class B, class T, class Make>
void gather_ranked(const B& backend, Span<const int> rank, Make make, Buffer<T, B>& kept) {
  const int n = rank.size() - 1;
  const Span<T> out = kept.resize(B::kHasWarps ? n : rank[n]);
  const auto write = AGIPC_KERNEL([=](int i) {
    if (rank[i + 1] > rank[i]) out[rank[i]] = make(i);
  });
  backend.for_each(n, write);
}

/// The same for each i that passes `keep`. `ranks[i]` ends as the number kept before i.
template <class B, class T, class Keep, class Make>
void compact_unsized(const B& backend, int n, Keep keep, Make make, Buffer<T, B>& kept,
                     Buffer<int, B>& ranks) {
  gather_ranked(backend, offsets_of(backend, n, keep, ranks), make, kept);
}

/// The same, and `kept` ends with its true size.
template <class B, class T, class Keep, class Make>
void compact(const B& backend, int n, Keep keep, Make make, Buffer<T, B>& kept,
             Buffer<int, B>& ranks) {
  compact_unsized(backend, n, keep, make, kept, ranks);
  kept.resize(n == 0 ? 0 : read(backend, ranks.view(), n));
}

/// The indices 0 to n - 1, sorted by a key of `bits` bits. Equal keys keep their order.
template <class B>
struct SortedIndices {
  Buffer<Key, B> keys;
  Buffer<int, B> order;

  explicit SortedIndices(const B& backend) : keys(backend), order(backend) {}

  template <class KeyOf>
  void sort(const B& backend, int n, int bits, KeyOf key_of) {
    const Span<Key> key = keys.resize(n);
    const Span<int> index = order.resize(n);
    const auto label = AGIPC_KERNEL([=](int i) {
      key[i] = key_of(i);
      index[i] = i;
    });
    backend.for_each(n, label);
    backend.sort_by_key(key, index, bits);
  }
};

/// Fills `starts[v]` with the first position whose `value_at` is at least v. The values rise.
template <class B, class ValueAt>
void starts_of_sorted(const B& backend, int n, ValueAt value_at, Span<int> starts) {
  // One search serves a stretch of values on the CPU, which then walks.
  constexpr int kStretch = B::kHasWarps ? 1 : 16;
  const auto find_starts = AGIPC_KERNEL([=](int stretch) {
    const int first = stretch * kStretch, end = lesser(first + kStretch, starts.size());
    int low = 0, high = n;
    while (low < high) {
      const int middle = low + (high - low) / 2;
      const bool below = value_at(middle) < first;
      low = below ? middle + 1 : low;
      high = below ? high : middle;
    }
    for (int value = first; value < end; ++value) {
      while (low < n && value_at(low) < value) ++low;
      starts[value] = low;
    }
  });
  backend.for_each(ceil_div(starts.size(), kStretch), find_starts);
}

}  // namespace detail

/// The largest magnitude of any component; infinite if one is not a number.
template <Backend B>
double largest_component(const B& backend, Span<const Vec3> v) {
  detail::require_readable(backend, "v", v);
  return detail::largest_component_later(backend, v)();
}

}  // namespace agipc
