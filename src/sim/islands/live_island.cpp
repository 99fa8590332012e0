#include "sim/islands/live_island.hpp"

#include "sim/state_members.hpp"

namespace agipc::detail {

bool LiveIsland::is_whole(const Bodies& bodies, const Island& island) {
  return std::ssize(island.bodies) == bodies.size() && bodies.meshes->size() == 0;
}

LiveIsland::LiveIsland(const Bodies& bodies, const Obstacles& obstacles, Island members,
                       std::unique_ptr<Engine> whole)
    : bodies_(bodies),
      obstacles_(obstacles),
      members_(std::move(members)),
      rows_(bodies.model.size()),
      engine_(std::move(whole)) {
  engine_->watch(bodies.model, members_.bodies);
}

LiveIsland::LiveIsland(const Bodies& bodies, const Obstacles& obstacles, const Platform& platform,
                       Island members)
    : bodies_(bodies), obstacles_(obstacles), members_(std::move(members)) {
  Excerpt excerpt;
  if (!is_whole()) excerpt = take_excerpt(bodies, obstacles, members_, platform.threads());
  const Model& model = is_whole() ? bodies.model : excerpt.model;
  engine_ = platform.make_engine(bodies.scene, model);
  engine_->watch(model, members_.bodies);
  rows_ = model.size();
  sources_ = std::move(excerpt.sources);
  if (!is_whole()) engine_->link(links());
}

IslandLinks LiveIsland::links() const {
  IslandLinks links;
  for (int row = 0; row < rows_; ++row) {
    const int v = sources_.vertices[row];
    links.sources.push_back(is_free(row) ? v : -1);
    if (v >= 0 && !is_free(row)) links.obstacle_rows.push_back({row, bodies_.scene_index[v]});
  }
  for (const Edge& carried : sources_.carried)
    links.carried_firsts.push_back(bodies_.model.ranges[carried[0]].first);
  return links;
}

bool LiveIsland::is_free(int row) const {
  const int v = sources_.vertices[row];
  return v >= 0 && !bodies_.is_obstacle(bodies_.of(v));
}

int LiveIsland::source(int row) const {
  if (row < 0 || is_whole()) return row;
  for (const Edge& carried : sources_.carried) {
    if (row >= carried[1] && row < carried[1] + 4) return bodies_.first_used(carried[0]);
  }
  return sources_.vertices[row];
}

bool LiveIsland::suits_obstacles() const {
  const auto is_carried = [&](int b) { return bodies_.mesh[b] >= 0 && !obstacles_.is_loose(b); };
  const auto carried = std::ranges::count_if(members_.bodies, is_carried) +
                       std::ranges::count_if(members_.obstacles, is_carried);
  return carried == std::ssize(sources_.carried) &&
         std::ranges::all_of(sources_.carried, [&](const Edge& e) { return is_carried(e[0]); });
}

template <class Visit>
void LiveIsland::for_items(const StateArray& array, int whole_size, const Visit& visit) const {
  const int size = array.numbers.size();
  if (is_whole()) return visit(0, 0, size);
  if (array.rule.index == StateIndex::vertices) {
    const int width = array.width, all = bodies_.model.size();
    for (int i = 0; i < size / width; ++i) {
      const int row = i % rows_, v = sources_.vertices[row];
      const long long place = (1LL * (i / rows_) * all + v) * width;
      if (is_free(row) && place < whole_size) visit(i * width, static_cast<int>(place), width);
    }
    return;
  }
  const std::vector<int>& items = array.rule.index == StateIndex::tets        ? sources_.tets
                                  : array.rule.index == StateIndex::triangles ? sources_.triangles
                                  : is_of_joints(array.name)                  ? sources_.joints
                                                                              : sources_.ties;
  require(array.rule.index != StateIndex::none || is_of_joints(array.name) ||
              array.name == "tie_factors",
          "the array " + array.name + " cannot be divided among islands");
  const int width = size / static_cast<int>(items.size());
  for (int i = 0; i < std::ssize(items); ++i) visit(i * width, items[i] * width, width);
}

std::vector<Vec3> LiveIsland::positions_from(Span<const Vec3> x,
                                             const std::function<Pose(int)>& pose_of) const {
  if (is_whole()) return {x.begin(), x.end()};
  std::vector<Vec3> own;
  for (const int v : sources_.vertices) own.push_back(v < 0 ? Vec3{} : x[v]);
  for (const Edge& carried : sources_.carried) {
    if (!bodies_.is_obstacle(carried[0])) continue;
    const Pose pose = pose_of(carried[0]);
    for (int k = 0; k < 4; ++k)
      own[carried[1] + k] = posed(pose, obstacles_.control_point(carried[0], k));
  }
  return own;
}

void LiveIsland::load(const SavedState& whole, double history_dt) {
  SavedState own;
  for (const StateArray& array : engine_->state().arrays()) {
    const bool is_factor = array.name == "stiffness_factors";
    std::vector<double>& numbers = own[array.name];
    numbers.assign(array.numbers.size(), array.name == "history_dt" ? history_dt
                                         : is_factor                ? 1
                                                                    : 0);
    if (array.name == "history_dt") continue;
    const std::vector<double>& from = whole.at(array.name);
    for_items(array, static_cast<int>(from.size()), [&](int to, int place, int width) {
      std::copy_n(&from[place], width, &numbers[to]);
    });
    for (const Edge& carried : sources_.carried) {
      if (is_factor && !bodies_.is_obstacle(carried[0]))
        numbers[carried[1]] = from[bodies_.first_used(carried[0])];
    }
  }
  own["positions"] = as_numbers(positions_from(as_vectors(whole.at("positions")),
                                               [&](int body) { return obstacles_.pose(body); }));
  engine_->restore(own);
}

void LiveIsland::load(const Controls& controls) {
  const bool is_pushed =
      std::ranges::any_of(members_.bodies, [&](int b) { return controls.force_prints[b] != 0; });
  engine_->set_forces(is_pushed ? controls.forces : Span<const Vec3>());
  const auto joints = std::ssize(is_whole() ? bodies_.joints.items : sources_.joints);
  for (int j = 0; j < joints; ++j)
    engine_->set_motor(j, controls.motors[is_whole() ? j : sources_.joints[j]]);
}

void LiveIsland::set_motor(int joint, const Motor& motor) {
  const auto own = std::ranges::lower_bound(sources_.joints, joint) - sources_.joints.begin();
  engine_->set_motor(is_whole() ? joint : static_cast<int>(own), motor);
}

void LiveIsland::follow_controls(Span<Vec3> values) const {
  for (const Edge& carried : sources_.carried) {
    const int c = bodies_.control[carried[0]];
    if (c < 0) continue;
    const Mat3 edges = edge_rows(values, {c, c + 1, c + 2, c + 3});
    for (const int v : bodies_.visible(carried[0])) {
      const Vertex& vertex = bodies_.model.vertices[v];
      const Array<double, 4>& w = vertex.weights;
      if (vertex.control >= 0) values[v] = unfused_mix(edges, {w[1], w[2], w[3]}, values[c]);
    }
  }
}

void LiveIsland::store(const std::string& name, std::vector<double>& whole) const {
  const StateArray* array = engine_->state().find(name);
  if (array == nullptr || name == "history_dt") return;
  const std::vector<double> own = engine_->download(*array);
  for_items(*array, static_cast<int>(whole.size()),
            [&](int from, int place, int width) { std::copy_n(&own[from], width, &whole[place]); });
  const int n = bodies_.model.size();
  if (name == "positions" || name == "velocities" || name == "history") {
    for (int first = 0; first < as_vectors(whole).size(); first += n)
      follow_controls(writable_vectors(whole).subspan(first, n));
  }
  for (const Edge& carried : sources_.carried) {
    const int c = bodies_.control[carried[0]];
    if (c < 0) continue;
    // The whole model has these on the mesh.
    if (name == "stiffness_factors")
      whole[bodies_.first_used(carried[0])] = std::exchange(whole[c], 1);
    if (name == "contact_gradient") std::fill_n(writable_vectors(whole).begin() + c, 4, Vec3{});
  }
}

void LiveIsland::store_aggregates(std::vector<int>& whole, int first, bool was_solved) const {
  const std::vector<int> own = was_solved ? engine_->aggregates() : std::vector<int>();
  for (int row = 0; row < rows_; ++row) {
    if (!is_whole() && !is_free(row)) continue;
    const int node = row < std::ssize(own) ? own[row] : row;
    whole[is_whole() ? row : sources_.vertices[row]] = node < 0 ? node : first + node;
  }
}

void LiveIsland::store_joints(std::vector<JointReading>& whole) const {
  const std::vector<JointReading> own = engine_->read_joints();
  for (int j = 0; j < std::ssize(own); ++j) whole[is_whole() ? j : sources_.joints[j]] = own[j];
}

double LiveIsland::history_dt() const {
  const StateArray* array = engine_->state().find("history_dt");
  return array == nullptr ? 0 : array->numbers[0];
}

}  // namespace agipc::detail
