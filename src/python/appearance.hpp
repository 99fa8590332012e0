// The looks and the groups of meshes.
#pragma once

#include "agipc/sim/mesh.hpp"
#include "python/arrays.hpp"

namespace agipc::python {

/// Binds `Paint` too.
void bind_appearance(nb::module_& m, nb::class_<Mesh>& mesh_class);

/// The appearance, and then each group's name and vertices.
std::vector<nb::bytes> pickled_looks(const Mesh& mesh);
void unpickle_looks(Span<const nb::bytes> items, Mesh& mesh);

}  // namespace agipc::python
