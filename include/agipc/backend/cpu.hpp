// The CPU back end.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstring>
#include <exception>
#include <limits>
#include <memory>
#include <new>
#include <utility>
#include <vector>

#ifdef _OPENMP
#include <omp.h>
#endif
#ifdef __linux__
#include <sys/mman.h>
#endif

#include "agipc/backend/backend.hpp"
#include "agipc/backend/detail/cpu_dispatch.hpp"
#include "agipc/backend/detail/thread_count.hpp"
#include "agipc/backend/detail/thread_team.hpp"
#include "agipc/core/detail/scalar.hpp"
#include "agipc/core/error.hpp"

namespace agipc {

/// Runs kernels on several threads. Loops are cut into pieces of a fixed length, so results have
/// the same bits for every thread count. If a kernel throws, so does the call that ran it. See
/// `Backend` for the primitives.
class Cpu {
 public:
  /// Kernels here cannot use a GPU's warp operations.
  static constexpr bool kHasWarps = false;
  /// The most that the constructor takes.
  static constexpr int kMaxThreads = detail::ThreadTeam::kMaxThreads;

  /// Zero threads means `OMP_NUM_THREADS`, or else the cores that the process and its cgroup have.
  explicit Cpu(int threads = 0) : threads_(threads), scratch_(std::make_shared<Scratch>()) {
    detail::require(threads >= 0 && threads <= kMaxThreads, "threads must be from 0 to 1024");
    if (threads == 0) threads_ = std::min(detail::default_threads(), +kMaxThreads);
  }

  /// How many may run a loop.
  int threads() const { return threads_; }

  /// Aligned to a cache line.
  void* allocate(std::size_t bytes) const {
    // The tail lets a vector load run past the last 3x3 block.
    constexpr std::size_t kTail = 32;
    auto* memory = static_cast<std::byte*>(::operator new(bytes + kTail, kAlignment));
    advise_huge_pages(memory, bytes);
    std::memset(memory + bytes, 0, kTail);
    return memory;
  }
  /// Frees what `allocate` gave.
  void deallocate(void* memory) const noexcept { ::operator delete(memory, kAlignment); }
  /// Within back-end memory.
  void copy(void* to, const void* from, std::size_t bytes) const {
    if (bytes > 0) std::memmove(to, from, bytes);
  }
  /// From the host to the back end.
  void copy_from_host(void* to, const void* from, std::size_t bytes) const {
    copy(to, from, bytes);
  }
  /// From the back end to the host.
  void copy_to_host(void* to, const void* from, std::size_t bytes) const { copy(to, from, bytes); }
  /// Does nothing, since every call has finished when it returns.
  void synchronize() const {}

  /// Calls `f(i)` for each i below n, in any order.
  template <class F>
  void for_each(int n, F f, Work work = Work::light) const {
    const int length = piece_length(n, work);
    for_pieces(detail::ceil_div(n, length), work, [=](int piece) {
      const int end = std::min(n, (piece + 1) * length);
      for (int i = piece * length; i < end; ++i) f(i);
    });
  }

  /// Combines `map(i)` over each i below n.
  template <class T, class Map, class Combine>
  T reduce(int n, T identity, Map map, Combine combine, Work work = Work::light) const {
    const int length = piece_length(n, work);
    const int pieces = detail::ceil_div(n, length);
    T* partial = scratch<T>(pieces);
    for_pieces(pieces, work, [=](int piece) {
      const int end = std::min(n, (piece + 1) * length);
      T total = identity;
      for (int i = piece * length; i < end; ++i) total = combine(total, map(i));
      partial[piece] = total;
    });
    T total = identity;
    for (int piece = 0; piece < pieces; ++piece) total = combine(total, partial[piece]);
    return total;
  }

  /// The same, and passes the result to the kernel functor `finish`.
  template <class T, class Map, class Combine, class Finish>
  void reduce_then(int n, T identity, Map map, Combine combine, Finish finish) const {
    finish(reduce(n, identity, map, combine));
  }

  /// Replaces each item by the sum of those before it, and returns the total.
  int exclusive_scan(Span<int> items) const {
    // One pass at memory speed beats two threaded ones at the sizes that a CPU simulates.
    long long total = 0;
    for (int& item : items) total += std::exchange(item, static_cast<int>(total));
    if (total > std::numeric_limits<int>::max()) throw BackendError("a count exceeds 2^31");
    return static_cast<int>(total);
  }

  /// A least-significant-digit radix sort.
  void sort_by_key(Span<Key> keys, Span<int> values, int bits) const {
    const int n = keys.size();
    if (n < 2) return;
    // A digit's table stays in the first cache, and a short list does not pay for a large one.
    constexpr int kShortList = 4096, kShortDigit = 8, kLongDigit = 11;
    const int passes = detail::ceil_div(bits, n < kShortList ? kShortDigit : kLongDigit);
    const int digit_bits = detail::ceil_div(bits, passes);
    scratch_->keys.resize(std::max<std::size_t>(scratch_->keys.size(), n));
    scratch_->values.resize(scratch_->keys.size());
    Pairs from{keys.data(), values.data()}, to{scratch_->keys.data(), scratch_->values.data()};
    for (int pass = 0; pass < passes; ++pass) {
      sort_by_digit(n, from, to, pass * digit_bits, 1 << digit_bits);
      std::swap(from, to);
    }
    if (from.keys == keys.data()) return;
    copy(keys.data(), from.keys, sizeof(Key) * n);
    copy(values.data(), from.values, sizeof(int) * n);
  }

 private:
  static constexpr std::align_val_t kAlignment{64};

  struct Scratch {
    std::vector<std::max_align_t> partial;
    std::vector<Key> keys;
    std::vector<int> values;
  };
  struct Pairs {
    Key* keys;
    int* values;
  };

  /// They make the first use of a large array several times faster. A refusal does no harm.
  static void advise_huge_pages([[maybe_unused]] std::byte* memory,
                                [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kPage = 2 << 20;
    void* first = memory;
    if (std::align(kPage, kPage, first, bytes) != nullptr)
      madvise(first, bytes / kPage * kPage, MADV_HUGEPAGE);
#endif
  }

  static int piece_length(int n, Work work) {
    // Long enough to hide the cost of taking a piece, and enough of them to even out heavy work.
    constexpr int kLongest = 256, kHeavyPieces = 64;
    return work == Work::light ? kLongest : std::clamp(n / kHeavyPieces, 1, kLongest);
  }

  template <class T>
  T* scratch(int count) const {
    const std::size_t cells = sizeof(T) * count / sizeof(std::max_align_t) + 1;
    if (scratch_->partial.size() < cells) scratch_->partial.resize(cells);
    return reinterpret_cast<T*>(scratch_->partial.data());
  }

  template <class Body>
  void for_pieces(int pieces, Work work, const Body& body) const {
    if (threads_ == 1 || pieces < (work == Work::light ? 3 : 2)) {
      for (int piece = 0; piece < pieces; ++piece) detail::run_piece(body, piece);
      return;
    }
    struct Job {
      const Body& body;
      mutable std::atomic_flag has_failed{};
      mutable std::exception_ptr error{};
    };
    const auto run = [](const void* erased, int piece) noexcept {
      const Job& job = *static_cast<const Job*>(erased);
      try {
        detail::run_piece(job.body, piece);
      } catch (...) {
        if (!job.has_failed.test_and_set()) job.error = std::current_exception();
      }
    };
    const Job job{body};
    share(pieces, run, &job);
    if (job.error) std::rethrow_exception(job.error);
  }

  void share(int pieces, detail::ThreadTeam::Run run, const void* body) const {
#ifdef _OPENMP
    // Inside a host's parallel region, nesting is the host's choice. And where OpenMP has bound
    // this thread to one core, any that we started would be bound to the same.
    if (omp_in_parallel() != 0 || omp_get_proc_bind() != omp_proc_bind_false) {
#pragma omp parallel for schedule(guided) num_threads(threads_)
      for (int piece = 0; piece < pieces; ++piece) run(body, piece);
      return;
    }
#endif
    detail::ThreadTeam::share(pieces, threads_, run, body);
  }

  void sort_by_digit(int n, Pairs from, Pairs to, int shift, int digits) const {
    constexpr int kKeysPerThread = 8192;  // fewer do not pay for a table of their own
    const int pieces = std::clamp(n / kKeysPerThread, 1, threads_);
    const int length = detail::ceil_div(n, pieces);
    int* counts = scratch<int>(pieces * digits);
    const auto slot = [=](int piece, Key key) -> int& {
      return counts[piece * digits + static_cast<int>((key >> shift) & (digits - 1))];
    };
    std::fill_n(counts, pieces * digits, 0);
    for_pieces(pieces, Work::even, [=](int piece) {
      const int end = std::min(n, (piece + 1) * length);
      for (int i = piece * length; i < end; ++i) ++slot(piece, from.keys[i]);
    });
    int total = 0;
    for (int digit = 0; digit < digits; ++digit) {
      for (int piece = 0; piece < pieces; ++piece) {
        total += std::exchange(counts[piece * digits + digit], total);
      }
    }
    for_pieces(pieces, Work::even, [=](int piece) {
      const int end = std::min(n, (piece + 1) * length);
      for (int i = piece * length; i < end; ++i) {
        const int place = slot(piece, from.keys[i])++;
        to.keys[place] = from.keys[i];
        to.values[place] = from.values[i];
      }
    });
  }

  int threads_;
  std::shared_ptr<Scratch> scratch_;
};

}  // namespace agipc
