// The paper's tagger and aggregator, in the caller's vertex order.
#include "agipc/coarsen/aggregator.hpp"
#include "agipc/coarsen/edge_tagger.hpp"
#include "agipc/sparse/ordering.hpp"
#include "python/bindings.hpp"

namespace agipc::python {
namespace {

class Coarsener {
 public:
  Coarsener(const Mesh& mesh, double threshold)
      : tagger_(Cpu(), mesh.view(), {threshold}),
        aggregator_(Cpu()),
        edges_(mesh_edges(mesh.view())),
        place_(invert_order(partition_order(mesh.vertices, edges_))) {
    detail::require(threshold >= 0, "threshold must not be negative");
    for (Edge& edge : edges_) edge = {place_[edge[0]], place_[edge[1]]};
  }

  NumpyArray<int> aggregates(const ArrayLike& positions) {
    const Span<const Flag> collapsible = tagger_.tag(points_of("positions", positions));
    const Aggregation found =
        aggregator_.aggregate(static_cast<int>(place_.size()), edges_, collapsible);
    std::vector<int> labels;
    for (const int v : place_) labels.push_back(found.aggregate_of[v]);
    return to_numpy<int>(std::move(labels));
  }

 private:
  EdgeTagger<Cpu> tagger_;
  WarpHashAggregator<Cpu> aggregator_;
  std::vector<Edge> edges_;  ///< the tagger's, renumbered for the aggregator
  std::vector<int> place_;
};

}  // namespace

void bind_aggregates(nb::module_& m) {
  nb::class_<Coarsener>(
      m, "Coarsener",
      "Joins the vertices of cells whose strain has hardly changed, as the paper does.")
      .def(nb::init<const Mesh&, double>(), "mesh"_a,
           "threshold"_a = GreenStrainIncrement{}.threshold)
      .def("aggregates", &Coarsener::aggregates, "positions"_a,
           "Each vertex's aggregate, from the change of Green strain since the last call, or at "
           "first since rest.");
}

}  // namespace agipc::python
