// The convex hull, by Qhull (Barber, Dobkin and Huhdanpaa 1996).
#include "agipc/core/error.hpp"
#include "agipc/sim/shapes.hpp"

#ifdef AGIPC_HAS_QHULL
#include <cstdio>
#include <map>
#include <memory>

#include "sim/scene/weld.hpp"

extern "C" {
#include <libqhull_r/libqhull_r.h>
}

namespace agipc {
namespace {

/// Qhull writes its complaints to a file, which here is a little memory that nobody reads.
class Hull {
 public:
  Hull() : messages_(fmemopen(text_, sizeof text_, "w")), qhull_(std::make_unique<qhT>()) {
    if (messages_ == nullptr) throw std::bad_alloc();
    qh_zero(qhull_.get(), messages_);
  }
  Hull(const Hull&) = delete;
  Hull& operator=(const Hull&) = delete;
  ~Hull() {
    int left = 0, bytes = 0;
    qh_freeqhull(qhull_.get(), 0);
    qh_memfreeshort(qhull_.get(), &left, &bytes);
    fclose(messages_);
  }

  /// Empty if the points are flat.
  std::vector<Triangle> of(std::vector<Vec3>& points) {
    char options[] = "qhull Qt Pp";  // triangles, and no warnings of precision
    std::vector<Triangle> triangles;
    if (qh_new_qhull(qhull_.get(), 3, static_cast<int>(points.size()), &points[0][0], 0, options,
                     nullptr, messages_) != 0)
      return triangles;
    for (const facetT* face = qhull_->facet_list; face->next != nullptr; face = face->next) {
      Triangle& t = triangles.emplace_back();
      for (int k = 0; k < 3; ++k)
        t[k] = qh_pointid(qhull_.get(), static_cast<vertexT*>(face->vertices->e[k].p)->point);
      if (face->toporient != 0) std::swap(t[0], t[1]);
    }
    return triangles;
  }

 private:
  char text_[256]{};
  std::FILE* messages_;
  std::unique_ptr<qhT> qhull_;
};

}  // namespace

Mesh convex_hull(const Mesh& mesh) {
  detail::validated(mesh.view());
  const std::vector<Flag> used = detail::used_vertices(mesh);
  std::vector<Vec3> points;
  for (std::size_t v = 0; v < used.size(); ++v) {
    if (used[v] != 0 || !detail::has_cells(mesh)) points.push_back(mesh.vertices[v]);
  }
  Mesh hull;
  if (points.size() >= 4) hull.triangles = Hull().of(points);
  detail::require(!hull.triangles.empty(), "the mesh is flat, and so has no convex hull");
  std::map<int, int> numbers;
  for (Triangle& t : hull.triangles) {
    for (int& v : t) {
      const auto [entry, is_new] = numbers.try_emplace(v, hull.vertices.size());
      if (is_new) hull.vertices.push_back(points[v]);
      v = entry->second;
    }
  }
  return hull;
}

}  // namespace agipc

#else

agipc::Mesh agipc::convex_hull(const Mesh&) {
  throw InputError("a convex hull needs Qhull; install it (libqhull-dev), and build agipc again");
}

#endif
