// A view that cannot outlive a temporary.
#pragma once

#include <memory>
#include <utility>

#include "agipc/core/span.hpp"

namespace agipc {

/// A `Span` for the descriptions that are kept on the host, such as `MeshView`. Given a temporary
/// container, it takes that over, and shares it with its own copies. Anything else it only views.
///
/// Members of this type are `mutable`, since GCC 12 refuses `test ? list : Span()` if it is const.
template <class T>
class HostList : public Span<const T> {
 public:
  /// Empty.
  HostList() = default;
  /// Views `size` items.
  HostList(const T* data, int size) : Span<const T>(data, size) {}

  /// From anything that converts to a `Span`.
  template <class Items>
  requires(!std::derived_from<std::remove_cvref_t<Items>, HostList> &&
           std::convertible_to<Items&, Span<const T>>)
      HostList(Items&& items) {  // NOLINT(bugprone-forwarding-reference-overload): constrained
    Span<const T>& view = *this;
    if constexpr (std::is_reference_v<Items> || !detail::Contiguous<Items>) {
      view = items;
    } else {
      auto kept = std::make_shared<std::remove_const_t<Items>>(std::forward<Items>(items));
      view = *kept;
      owner_ = std::move(kept);
    }
  }

 private:
  std::shared_ptr<const void> owner_;
};

}  // namespace agipc
