#include "sim/islands/excerpt.hpp"

#include <map>

namespace agipc::detail {
namespace {

template <class T>
std::vector<T> picked(const std::vector<T>& all, const std::vector<int>& chosen) {
  std::vector<T> items;
  if (all.empty()) return items;
  items.reserve(chosen.size());
  for (const int i : chosen) items.push_back(all[i]);
  return items;
}

Yields picked(const Yields& all, const std::vector<int>& chosen) {
  Yields some{picked(all.list, chosen)};
  return std::ranges::any_of(some.list, &Yielding::is_plastic) ? some : Yields{};
}

/// Copies an island's part of each list, in the scene's order, as `build_model` would make it.
class Excerpter {
 public:
  Excerpter(const Bodies& bodies, const Obstacles& obstacles, const Island& island)
      : bodies_(bodies), whole_(bodies.model), obstacles_(obstacles) {
    std::ranges::merge(island.bodies, island.obstacles, std::back_inserter(members_));
  }

  Excerpt take(int threads) && {
    for (const int body : members_) add_vertices(body);
    for (int v = 0; v < model_.size(); ++v) {
      const int source = sources_.vertices[v];
      if (source >= 0) model_.vertices[v].control = row(whole_.vertices[source].control);
    }
    add_cells();
    add_mechanisms();
    add_loads();
    add_chambers();
    add_labels();
    model_.typical_dt = whole_.typical_dt;
    model_.scene_size = whole_.scene_size;
    model_.least_local_vertices = whole_.least_local_vertices;
    model_.rigid_meshes = bodies_.meshes.get();
    model_.is_island = true;
    order_model(bodies_.scene, model_, threads);

    std::vector<int> sources(model_.size());
    for (int v = 0; v < model_.size(); ++v) sources[model_.place[v]] = sources_.vertices[v];
    sources_.vertices = std::move(sources);
    sources_.tets = picked(sources_.tets, model_.tet_origins);
    sources_.triangles = picked(sources_.triangles, model_.triangle_origins);
    for (const CarriedMesh& carried : model_.carried)
      sources_.carried.push_back({model_.vertices[carried.control].body, carried.control});
    add_calibration();
    return {std::move(model_), std::move(sources_)};
  }

 private:
  bool is_carried(int body) const { return bodies_.mesh[body] >= 0 && !obstacles_.is_loose(body); }

  /// Of a vertex of the whole model that has one.
  int row(int v) const {
    if (v < 0) return v;
    const auto member = std::ranges::lower_bound(members_, bodies_.of(v)) - members_.begin();
    return first_rows_[member] + bodies_.rank[v];
  }
  template <int N>
  Cell<N> rows(Cell<N> cell) const {
    for (int& v : cell) v = row(v);
    return cell;
  }

  /// The items of the members that pass, in the members' order.
  template <class Passes>
  std::vector<int> chosen(const Lists& lists, const Passes& passes) const {
    std::vector<int> items;
    for (const int body : members_) {
      if (passes(body)) items.insert(items.end(), lists[body].begin(), lists[body].end());
    }
    return items;
  }
  std::vector<int> of_free_bodies(const Lists& lists) const {
    return chosen(lists, [&](int body) { return !bodies_.is_obstacle(body); });
  }
  template <int N>
  std::vector<Cell<N>> cells(const std::vector<Cell<N>>& all, const std::vector<int>& items) const {
    std::vector<Cell<N>> list = picked(all, items);
    for (Cell<N>& cell : list) cell = rows(cell);
    return list;
  }

  void add_vertices(int body) {
    const Span<const int> all = bodies_.vertices[body], scripts = bodies_.scripts[body];
    const int skipped = is_carried(body) ? whole_.ranges[body].count : 0;
    const int first_script = static_cast<int>(model_.scripts.size());
    first_rows_.push_back(model_.size() - skipped);
    for (const int s : scripts) {
      Script& script = model_.scripts.emplace_back(whole_.scripts[s]);
      script.first_vertex = model_.size();
      script.frame = rows(script.frame);
    }
    const double friction = bodies_.scene.bodies[body].friction.value_or(-1);
    for (const int v : all.subspan(skipped, all.size() - skipped)) {
      Vertex& vertex = model_.vertices.emplace_back(whole_.vertices[v]);
      if (vertex.script >= 0) vertex.script += first_script - scripts[0];
      sources_.vertices.push_back(v);
      if (vertex.role != Role::control) continue;
      vertex.friction = friction;
      ++model_.control_points;
    }
    if (!is_carried(body)) return;
    const int control = bodies_.is_obstacle(body) ? model_.size() : row(bodies_.control[body]);
    model_.carried.push_back({bodies_.mesh[body], control});
    if (!bodies_.is_obstacle(body)) return;
    for (int k = 0; k < 4; ++k) {
      Vertex point{{.friction = friction, .body = body, .control = control, .weights = {}},
                   obstacles_.control_point(body, k)};
      point.weights[k] = 1;
      point.script = first_script;
      point.role = Role::control;
      model_.vertices.push_back(point);
      sources_.vertices.push_back(-1);
    }
    model_.control_points += 4;
  }

  void add_cells() {
    sources_.tets = of_free_bodies(bodies_.tets);
    model_.tets = cells(whole_.tets, sources_.tets);
    model_.tet_materials = picked(whole_.tet_materials, sources_.tets);
    model_.tet_yields = picked(whole_.tet_yields, sources_.tets);
    const std::vector<int> quadratic = of_free_bodies(bodies_.quadratic_tets);
    model_.quadratic_tets = cells(whole_.quadratic_tets, quadratic);
    model_.quadratic_materials = picked(whole_.quadratic_materials, quadratic);
    sources_.triangles = of_free_bodies(bodies_.triangles);
    model_.triangles = cells(whole_.triangles, sources_.triangles);
    model_.triangle_materials = picked(whole_.triangle_materials, sources_.triangles);
    model_.triangle_yields = picked(whole_.triangle_yields, sources_.triangles);
    const std::vector<int> segments = of_free_bodies(bodies_.segments);
    model_.segments = cells(whole_.segments, segments);
    model_.segment_materials = picked(whole_.segment_materials, segments);
    model_.directors = picked(whole_.directors, segments);
    for (int& v : model_.directors) v = row(v);
    if (std::ranges::all_of(model_.directors, [](int v) { return v < 0; })) model_.directors = {};

    const auto has_rows = [&](int body) { return !is_carried(body); };
    model_.surface_triangles =
        cells(whole_.surface_triangles, chosen(bodies_.surface_triangles, has_rows));
    model_.surface_segments =
        cells(whole_.surface_segments, chosen(bodies_.surface_segments, has_rows));
    for (const int i : chosen(bodies_.lone_points, has_rows))
      model_.lone_points.push_back(row(whole_.lone_points[i]));
  }

  void add_mechanisms() {
    sources_.joints = of_free_bodies(bodies_.joints);
    std::ranges::sort(sources_.joints);
    model_.joints = picked(whole_.joints, sources_.joints);
    for (JointSetup& joint : model_.joints) {
      joint.first = rows(joint.first);
      joint.second = rows(joint.second);
      if (!joint.mimic) continue;
      const auto leader = std::ranges::lower_bound(sources_.joints, joint.mimic->joint);
      joint.mimic->joint = static_cast<int>(leader - sources_.joints.begin());
    }
    sources_.ties = of_free_bodies(bodies_.ties);
    std::ranges::sort(sources_.ties);
    model_.ties = picked(whole_.ties, sources_.ties);
    for (Tie& tie : model_.ties) {
      tie.vertex = row(tie.vertex);
      tie.carrier = rows(tie.carrier);
    }
  }

  /// A load on a carried mesh does the same work on its control points.
  void add_loads() {
    for (const int l : of_free_bodies(bodies_.loads)) {
      SpreadLoad& load = model_.loads.emplace_back(whole_.loads[l]);
      const int body = bodies_.of(load.vertices[0]);
      if (is_carried(body)) {
        std::vector<double> shares(4, 0.0);
        for (std::size_t i = 0; i < load.vertices.size(); ++i) {
          for (int k = 0; k < 4; ++k)
            shares[k] += load.shares[i] * whole_.vertices[load.vertices[i]].weights[k];
        }
        const int c = bodies_.control[body];
        load = {load.load, {c, c + 1, c + 2, c + 3}, shares};
      }
      for (int& v : load.vertices) v = row(v);
    }
  }

  void add_chambers() {
    std::vector<int> faces = of_free_bodies(bodies_.chamber_faces);
    std::ranges::sort(faces);
    Chambers& chambers = model_.chambers;
    chambers.faces = cells(whole_.chambers.faces, faces);
    for (const int f : faces) {
      const int holder = whole_.chambers.bodies[whole_.chambers.of_face[f]];
      if (chambers.bodies.empty() || chambers.bodies.back() != holder)
        chambers.bodies.push_back(holder);
      chambers.of_face.push_back(static_cast<int>(chambers.bodies.size()) - 1);
    }
  }

  void add_labels() {
    if (whole_.passing.labels.empty()) return;
    std::vector<int>& labels = model_.passing.labels;
    for (int v = 0; v < model_.size(); ++v) {
      const int source = sources_.vertices[v];
      labels.push_back(source < 0 ? model_.vertices[v].body : whole_.passing.labels[source]);
    }
    std::vector<int> sorted = labels;
    std::ranges::sort(sorted);
    std::ranges::copy_if(whole_.passing.pairs, std::back_inserter(model_.passing.pairs),
                         [&](const BodyPair& pair) {
                           return std::ranges::binary_search(sorted, pair.bodies[0]) &&
                                  std::ranges::binary_search(sorted, pair.bodies[1]);
                         });
  }

  void add_calibration() {
    const Calibration& from = whole_.calibration;
    Calibration& to = model_.calibration;
    to.dhat = from.dhat;
    to.friction_velocity = from.friction_velocity;
    to.newton_tolerance = from.newton_tolerance;
    to.balance = from.balance;
    std::map<int, int> parts{{-1, -1}};
    for (int v = 0; v < model_.size(); ++v) {
      const int body = model_.vertices[v].body, own = sources_.vertices[v];
      const int source = own >= 0 ? own : bodies_.vertices[body][0];
      const auto [part, is_new] = parts.emplace(from.part_of[source], to.parts.size());
      if (is_new) to.parts.push_back(from.parts[part->first]);
      to.part_of.push_back(part->second);
      to.bodies.push_back(body);
      to.dhats.push_back(from.dhats[source]);
      to.slip_scales.push_back(from.slip_scales[source]);
      to.eased_dhats.push_back((from.eased_dhats.empty() ? from.dhats : from.eased_dhats)[source]);
    }
  }

  const Bodies& bodies_;
  const Model& whole_;
  const Obstacles& obstacles_;
  std::vector<int> members_;
  /// For each member, the row that its first vertex has, or would have if it were not carried.
  std::vector<int> first_rows_;
  Model model_;
  Sources sources_;
};

}  // namespace

Excerpt take_excerpt(const Bodies& bodies, const Obstacles& obstacles, const Island& island,
                     int threads) {
  return Excerpter(bodies, obstacles, island).take(threads);
}

}  // namespace agipc::detail
