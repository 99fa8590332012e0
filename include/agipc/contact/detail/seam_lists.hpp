// Finds the connectivity that `SeamView` reads.
#pragma once

#include "agipc/contact/detail/seams.hpp"

namespace agipc::detail {

/// See `FansView`. On the host.
struct Fans {
  std::vector<int> starts{0};
  std::vector<Cell<3>> rings{};
  std::vector<Triangle> faces{};
  std::vector<Edge> creases{};

  /// As the next `points`, of which `more` has the first.
  void append(const Fans& more, int points) {
    const int before = static_cast<int>(rings.size()),
              given = static_cast<int>(more.creases.size());
    for (int v = 1; v <= points; ++v) starts.push_back(before + more.starts[lesser(v, given)]);
    rings.insert(rings.end(), more.rings.begin(), more.rings.end());
    faces.insert(faces.end(), more.faces.begin(), more.faces.end());
    creases.insert(creases.end(), more.creases.begin(), more.creases.end());
    creases.resize(starts.size() - 1, {-1, -1});
  }
};

inline std::vector<Edge> find_creases(const SeamView& host) {
  const Span<const Vec3> x = host.reference;
  std::vector<Edge> creases(x.size(), {-1, -1});
  std::vector<int> sharp;
  for (int v = 0; v < x.size(); ++v) {
    sharp.clear();
    const Fan around = host.fan(v);
    for (int i = 0; i < 2 * around.size && sharp.size() < 3; ++i) {
      const int w = around.wing(i / 2, 1 + i % 2);
      if (std::count(sharp.begin(), sharp.end(), w) == 0 && !host.hides_edge(v, w, {}))
        sharp.push_back(w);
    }
    if (sharp.size() == 2 && SeamView::are_aligned(x[v] - x[sharp[0]], x[sharp[1]] - x[v]))
      creases[v] = {sharp[0], sharp[1]};
  }
  return creases;
}

/// Around the vertices that are `wanted`.
template <class Wanted>
Fans find_fans(Span<const Vec3> rest, const std::vector<Triangle>& triangles,
               const Wanted& wanted) {
  Lists corners = group(rest.size(), [&](const auto& add) {
    for (int corner = 0; corner < 3 * std::ssize(triangles); ++corner) {
      const int v = triangles[corner / 3][corner % 3];
      if (wanted(v)) add(v, corner);
    }
  });
  Fans fans{std::move(corners.starts), {}, {}, std::vector<Edge>(rest.size())};
  for (const int corner : corners.items) {
    const Triangle& t = fans.faces.emplace_back(triangles[corner / 3]);
    fans.rings.push_back({t[corner % 3], t[(corner + 1) % 3], t[(corner + 2) % 3]});
  }
  fans.creases = find_creases({{fans.starts, fans.rings, fans.faces, fans.creases}, {}, rest});
  return fans;
}

template <class B>
class FanBuffers {
 public:
  explicit FanBuffers(const B& backend)
      : starts_(backend), rings_(backend), faces_(backend), creases_(backend) {}

  void upload(const Fans& fans) {
    if (fans.rings.empty()) return;
    starts_.upload(fans.starts);
    rings_.upload(fans.rings);
    faces_.upload(fans.faces);
    creases_.upload(fans.creases);
  }
  FansView view() const { return {starts_, rings_, faces_, creases_}; }

 private:
  Buffer<int, B> starts_;
  Buffer<Cell<3>, B> rings_;
  Buffer<Triangle, B> faces_;
  Buffer<Edge, B> creases_;
};

/// The connectivity of a `ContactSetup`'s rigid and firm bodies, on a back end.
template <class B>
class Seams {
 public:
  /// `shared` are the fans of its carried meshes.
  Seams(const B& backend, const ContactSetup& setup, const SurfaceView& surface, FansView shared)
      : surface_(surface), own_(backend), shared_(shared), reference_(backend) {
    const std::vector<BodyFigures> figures = download(backend, surface.firmness.figures);
    const auto keeps_shape = [&](int v) {
      return (!setup.rigid_bodies.empty() && setup.rigid_bodies[v] >= 0) ||
             Firmness{figures}.may_be_firm(v);
    };
    if (!setup.rigid_bodies.empty() || !figures.empty())
      own_.upload(find_fans(setup.mesh.rest, surface_triangles(setup.mesh), keeps_shape));
    if (!empty()) reference_.upload(setup.mesh.rest);
  }

  bool empty() const { return own_.view().rings.empty() && shared_.rings.empty(); }
  void set_reference(Span<const Vec3> x) { reference_.assign(x); }
  void relax_edges(bool is_on) { relaxes_edges_ = is_on; }
  SeamView view() const { return {own_.view(), shared_, reference_, surface_, relaxes_edges_}; }

 private:
  SurfaceView surface_;
  FanBuffers<B> own_;
  FansView shared_;
  Buffer<Vec3, B> reference_;
  bool relaxes_edges_ = false;
};

}  // namespace agipc::detail
