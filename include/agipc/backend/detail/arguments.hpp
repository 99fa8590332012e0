// Checks that an argument is in memory that its reader can reach.
#pragma once

#include <string>
#include <string_view>

#include "agipc/core/mesh_view.hpp"

namespace agipc::detail {

/// On a GPU, a kernel that read such an array would end the whole context with a fault that names
/// nothing.
template <class B, class T>
void require_readable(const B& backend, std::string_view argument, Span<T> items) {
  if constexpr (requires { backend.device_can_read(items.data()); }) {
    if (items.empty()) return;
    if (!backend.device_can_read(items.data())) {
      throw InputError(std::string(argument) + " is not in memory that device " +
                       std::to_string(backend.device()) + " can read");
    }
    if (!backend.device_can_read(reinterpret_cast<const char*>(items.end()) - 1)) {
      throw InputError(std::string(argument) + " runs past the end of its device memory");
    }
  }
}

/// Checks the size and the memory of an array that kernels will use.
template <class B, class T>
void require_array(const B& backend, std::string_view argument, Span<T> items, int size) {
  require_size(argument, items.size(), size);
  require_readable(backend, argument, items);
}

/// Throws for the first i below n that passes the kernel functor `wrong`.
template <class B, class Wrong>
void require_none(const B& backend, int n, Wrong wrong, const char* argument, const char* fault) {
  const int first =
      backend.reduce(n, n, AGIPC_KERNEL([=](int i) { return wrong(i) ? i : n; }), Least{});
  if (first < n) throw InputError(argument + ("[" + std::to_string(first) + "] ") + fault);
}

/// Returns `items` if the host can read them.
template <class B, class T>
Span<T> on_host(const B& backend, std::string_view argument, Span<T> items) {
  if constexpr (requires { backend.host_can_read(items.data()); }) {
    if (!items.empty() && !backend.host_can_read(items.data())) {
      throw InputError(std::string(argument) + " is in device memory, but must be on the host");
    }
  }
  return items;
}

template <class B>
MeshView on_host(const B& backend, const MeshView& mesh) {
  return {on_host(backend, "rest", mesh.rest), on_host(backend, "tets", mesh.tets),
          on_host(backend, "triangles", mesh.triangles),
          on_host(backend, "segments", mesh.segments)};
}

}  // namespace agipc::detail
