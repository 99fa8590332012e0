#include "agipc/energy/loads.hpp"

#include <fmt/format.h>

#include "sim/model/mechanisms/stages.hpp"
#include "sim/scene/prepare.hpp"

namespace agipc::detail {

void add_loads(const Scene& scene, Model& model) {
  for (int b = 0; b < std::ssize(scene.bodies); ++b) {
    const Body& body = scene.bodies[b];
    const int first = model.ranges[b].first;
    for (std::size_t l = 0; l < body.loads.size(); ++l) {
      const Load& load = body.loads[l];
      SpreadLoad spread{load, vertices_in(scene, model, b, load), {}};
      require(!spread.vertices.empty(),
              fmt::format("{}: loads.{}.{}", body_label(scene, b), l, selects_none(load)));
      std::vector<Flag> chosen(body.mesh.vertices.size(), 0);
      for (const int v : spread.vertices) chosen[v - first] = 1;
      const std::vector<double> shares = load_shares(body.mesh.view(), chosen);
      for (const int v : spread.vertices) spread.shares.push_back(shares[v - first]);
      model.loads.push_back(std::move(spread));
    }
  }
}

}  // namespace agipc::detail
