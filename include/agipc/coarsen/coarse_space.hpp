// The basis of the coarse system, with restriction and prolongation.
#pragma once

#include "agipc/backend/detail/segmented_sum.hpp"
#include "agipc/coarsen/aggregator.hpp"
#include "agipc/core/detail/decompose.hpp"
#include "agipc/core/detail/stamp.hpp"
#include "agipc/core/detail/unaligned.hpp"

namespace agipc {

/// What the functions 1, x, y, z are on each row of a system. On a mesh, `points` are
/// positions and `ones` is empty, meaning 1. On a coarse system, a row for a slope or a turn has a
/// one of 0.
struct RowCoordinates {
  Span<const Vec3> points{};  ///< x, y and z on each row
  Span<const double> ones{};  ///< the constant function on each row
  /// True if the points are where the vertices are now, so that turns about them cost no energy.
  bool current = false;

  /// The constant function on a row.
  AGIPC_HD double one(int row) const { return ones.empty() ? 1 : ones[row]; }
};

/// The values of a vertex's aggregate's basis functions at that vertex.
using BasisWeights = Array<double, 4>;

/// A `CoarseSpace` as kernels see it. Aggregate a owns the coarse rows from first_row[a] to
/// first_row[a + 1], and u[v] = Σ weights[v][k] coarse[first_row[a] + k].
struct CoarseSpaceView {
  Span<const int> aggregate_of;      ///< for each vertex; -1 if it is in none
  Span<const int> first_row;         ///< for each aggregate, then the total
  Span<const BasisWeights> weights;  ///< for each vertex
  /// If true, the two rows of each aggregate are a translation t and a turn ω, and with
  /// weights[v] = (one, arm), u[v] = one t + ω × arm + (1 - one) ω.
  bool rigid = false;

  /// With `rigid`: from the aggregate's centre to the vertex.
  AGIPC_HD Vec3 arm(int vertex) const {
    return {weights[vertex][1], weights[vertex][2], weights[vertex][3]};
  }
  /// What a force on a vertex adds to row k of its aggregate.
  AGIPC_HD Vec3 load(int vertex, int k, const Vec3& force) const {
    if (!rigid || k == 0) return weights[vertex][k] * force;
    return cross(arm(vertex), force) + (1 - weights[vertex][0]) * force;
  }
  /// The same for each row of a block.
  AGIPC_HD Mat3 load_rows(int vertex, int k, const Mat3& block) const {
    return {load(vertex, k, block[0]), load(vertex, k, block[1]), load(vertex, k, block[2])};
  }
  /// The same for each column.
  AGIPC_HD Mat3 load_columns(int vertex, int k, const Mat3& block) const {
    return transpose(load_rows(vertex, k, transpose(block)));
  }

  /// Their number.
  AGIPC_HD int aggregates() const { return first_row.size() - 1; }
  /// Its number of coarse rows.
  AGIPC_HD int width(int aggregate) const {
    return first_row[aggregate + 1] - first_row[aggregate];
  }
  /// u[vertex], from a coarse vector.
  AGIPC_HD Vec3 interpolate(Span<const Vec3> coarse, int vertex) const {
    const int a = aggregate_of[vertex];
    Vec3 sum{};
    if (a < 0) return sum;
    if (rigid) {
      const double one = weights[vertex][0];
      return one * coarse[2 * a] + cross(coarse[2 * a + 1], arm(vertex)) +
             (1 - one) * coarse[2 * a + 1];
    }
    for (int k = 0; k < width(a); ++k) sum += weights[vertex][k] * coarse[first_row[a] + k];
    return sum;
  }
};

/// How many degrees of freedom (DoF) each aggregate gets.
struct CoarseSpaceOptions {
  bool affine = true;     ///< false gives every aggregate 3 DoF
  int affine_above = 32;  ///< aggregates with more vertices than this take 12 DoF
  /// Overrides the two above: every aggregate takes the 6 DoF of a small rigid motion about the
  /// given points, which must be where the vertices are now.
  bool rigid = false;

  /// Member by member.
  bool operator==(const CoarseSpaceOptions&) const = default;
};

namespace detail {

/// The vertices of each aggregate.
struct MemberLists {
  Span<const int> starts, items;
};

/// Sums over an aggregate, about a point inside it so that nothing cancels.
struct Moments {
  double mass;
  Vec3 first;
  Mat3 second;

  AGIPC_HD Moments operator+(const Moments& m) const {
    return {mass + m.mass, first + m.first, second + m.second};
  }
};

/// The centre of an aggregate and its principal axes, each divided by the spread along it.
struct AggregateFrame {
  Vec3 center;
  Mat3 axes;
};

struct FrameSource {
  using Value = Moments;
  static constexpr int kMaxParts = 1;

  RowCoordinates coordinates;
  Span<const int> members, starts;
  Span<const int> aggregate_of;
  CoarseSpaceOptions options;
  Span<AggregateFrame> frames;
  Span<int> widths;  ///< empty if they are all alike

  AGIPC_HD Vec3 origin(int aggregate) const {
    return coordinates.points[members[starts[aggregate]]];
  }
  AGIPC_HD int parts(int) const { return 1; }
  AGIPC_HD Moments value(int entry, int) const {
    const int v = members[entry];
    const double one = coordinates.one(v);
    const Vec3 q = coordinates.points[v] - one * origin(aggregate_of[v]);
    return {one * one, one * q, outer(q, q)};
  }
  AGIPC_HD void store(int aggregate, int, const Moments& m) const {
    const double scale = m.mass > 0 ? 1 / m.mass : 1;
    const Vec3 mean = scale * m.first;
    AggregateFrame frame{origin(aggregate) + mean, {}};
    int width = 1;
    if (options.rigid) {
      frame.axes = Mat3::identity();
      width = 2;
    } else if (options.affine && starts[aggregate + 1] - starts[aggregate] > options.affine_above) {
      const Mat3 covariance = scale * m.second - outer(mean, mean);
      constexpr double kFlat = 1e-10;  // of the trace: a smaller variance is round-off
      const Mat3 axes = eigenvectors(covariance);
      AGIPC_UNROLL
      for (int k = 0; k < 3; ++k) {
        // A flat or straight aggregate has no slope across itself.
        const double variance = dot(axes[k], covariance * axes[k]);
        if (width <= k || !(variance > kFlat * trace(covariance))) continue;
        frame.axes[k] = axes[k] / sqrt(variance);
        ++width;
      }
    }
    frames[aggregate] = frame;
    if (!widths.empty()) widths[aggregate] = width;
  }
};

struct RestrictSource {
  using Value = Vec3;
  static constexpr int kMaxParts = 4;

  CoarseSpaceView space;
  Span<const int> members;
  Span<const Vec3> fine;
  Span<Vec3> coarse;

  AGIPC_HD int parts(int aggregate) const { return space.width(aggregate); }
  AGIPC_HD Vec3 value(int entry, int k) const {
    return space.load(members[entry], k, fine[members[entry]]);
  }
  AGIPC_HD void store(int aggregate, int k, const Vec3& sum) const {
    coarse[space.first_row[aggregate] + k] = sum;
  }

  /// The same sums as `value`, for the CPU, in one pass.
  template <class Emit>
  void sum_range(int aggregate, int first, int last, const Emit& emit) const {
    // Row c: component c of the forces, times each of the four weights.
    FourDoubles moments[3] = {};
    Vec3 total{};
    for (int entry = first; entry < last; ++entry) {
      const Vec3& force = fine[members[entry]];
      const FourDoubles weights =
          *reinterpret_cast<const FourDoubles*>(&space.weights[members[entry]]);
      AGIPC_UNROLL
      for (int c = 0; c < 3; ++c) moments[c] += force[c] * weights;
      total += force;
    }
    const auto of_weight = [&](int k) { return Vec3{moments[0][k], moments[1][k], moments[2][k]}; };
    if (!space.rigid) {
      for (int k = 0; k < parts(aggregate); ++k) emit(k, of_weight(k));
      return;
    }
    emit(0, of_weight(0));
    emit(1, Vec3{moments[2][2] - moments[1][3], moments[0][3] - moments[2][1],
                 moments[1][1] - moments[0][2]} +
                (total - of_weight(0)));
  }
};

}  // namespace detail

/// The paper's U. A small aggregate translates: one row of 3 DoF. A large one moves affinely: up to
/// four rows, whose basis is centred and whitened, and so does not depend on units or position.
template <Backend B>
class CoarseSpace {
 public:
  /// Empty until `build` or `assign`.
  explicit CoarseSpace(const B& backend)
      : backend_(backend),
        aggregate_of_(backend),
        first_row_(backend),
        weights_(backend),
        frames_(backend),
        points_(backend),
        ones_(backend),
        members_(backend),
        sums_(backend) {}

  /// Gives each aggregate its basis functions.
  void build(const Aggregation& aggregation, RowCoordinates coordinates,
             CoarseSpaceOptions options = {}) {
    list_members(aggregation);
    options_ = options;
    move(coordinates);
  }

  /// Keeps the aggregates of the last `build`, and fits their basis to new coordinates.
  void move(RowCoordinates coordinates) { move(coordinates, {}); }

  /// The same, but an aggregate with a flag in `kept` only shifts, and its vertices keep their
  /// weights. The list may be empty, and must be if aggregates may be affine.
  void move(RowCoordinates coordinates, Span<const Flag> kept) {
    const detail::RunsView runs = sums_.runs();
    const CoarseSpaceOptions options = options_;
    const int n = fine_rows(), count = runs.count();
    detail::require_array(backend_, "coordinates", coordinates.points, n);
    detail::require_readable(backend_, "coordinates.ones", coordinates.ones);
    is_of_points_ = coordinates.ones.empty();
    // Only the number of affine rows depends on the coordinates.
    const int width = options.rigid ? 2 : options.affine ? 0 : 1;
    if (width == 0) stamp_ = {};
    if (!kept.empty()) detail::require_array(backend_, "kept", kept, width == 0 ? 0 : count);
    const Span<int> first_row = first_row_.resize(count + 1);

    const Span<const int> aggregate_of = aggregate_of_;
    const Span<detail::AggregateFrame> frames = frames_.resize(count);
    sums_.sum(detail::FrameSource{coordinates, members_.order, runs.starts, aggregate_of, options,
                                  frames, width == 0 ? first_row : Span<int>()});
    if (width == 0) detail::fill(backend_, first_row.subspan(count, 1), 0);
    rows_ = width == 0 ? backend_.exclusive_scan(first_row) : width * count;
    const Span<BasisWeights> weights = weights_.resize(n);
    const auto weigh = AGIPC_KERNEL([=](int v) {
      if (!kept.empty() && aggregate_of[v] >= 0 && kept[aggregate_of[v]] != 0) return;
      weights[v] = {};
      if (aggregate_of[v] < 0) return;
      const detail::AggregateFrame& frame = frames[aggregate_of[v]];
      const double one = coordinates.one(v);
      const Vec3 local = frame.axes * (coordinates.points[v] - one * frame.center);
      weights[v] = {one, local[0], local[1], local[2]};
    });
    backend_.for_each(n, weigh);
    describe_rows(width);
  }

  /// Takes a basis that the caller made. `coordinates()` is then empty.
  void assign(const CoarseSpaceView& space) {
    list_members({space.aggregate_of, space.aggregates()});
    detail::require_readable(backend_, "first_row", space.first_row);
    detail::require_readable(backend_, "weights", space.weights);
    options_.rigid = space.rigid;
    is_of_points_ = false;
    first_row_.assign(space.first_row);
    weights_.assign(space.weights);
    rows_ = detail::read(backend_, space.first_row, space.aggregates());
    points_.resize(0);
    ones_.resize(0);
  }

  /// The number of vertices that it spans.
  int fine_rows() const { return aggregate_of_.size(); }
  /// Rows of three DoF in the coarse system.
  int rows() const { return rows_; }
  /// Their number.
  int aggregates() const { return first_row_.size() - 1; }
  /// For kernels.
  CoarseSpaceView view() const {
    return {aggregate_of_.view(), first_row_.view(), weights_.view(), options_.rigid};
  }
  /// The coarse system's own coordinates, for coarsening it again.
  RowCoordinates coordinates() const { return {points_.view(), ones_.view()}; }

  /// Changes whenever the aggregates or their numbers of rows may have.
  const detail::Stamp& layout_stamp() const { return stamp_; }
  /// Whether its basis was fitted to points, on which the constant function is 1.
  bool is_of_points() const { return is_of_points_; }
  /// \private
  detail::MemberLists members() const { return {sums_.runs().starts, members_.order.view()}; }

  /// The aggregates with more than 3 DoF.
  int count_affine() const {
    const CoarseSpaceView space = view();
    return backend_.reduce(aggregates(), 0,
                           AGIPC_KERNEL([=](int a) { return space.width(a) > 1 ? 1 : 0; }),
                           detail::Plus{});
  }

  /// coarse = U fine.
  void restrict_to_coarse(Span<const Vec3> fine, Span<Vec3> coarse) {
    detail::require_array(backend_, "fine", fine, fine_rows());
    detail::require_array(backend_, "coarse", coarse, rows_);
    sums_.sum(detail::RestrictSource{view(), members_.order, fine, coarse});
  }

  /// fine = Uᵀ coarse, which is zero on vertices without an aggregate.
  void prolongate(Span<const Vec3> coarse, Span<Vec3> fine) const {
    detail::require_array(backend_, "fine", fine, fine_rows());
    detail::require_array(backend_, "coarse", coarse, rows_);
    const CoarseSpaceView space = view();
    backend_.for_each(fine.size(),
                      AGIPC_KERNEL([=](int v) { fine[v] = space.interpolate(coarse, v); }));
  }

  /// fine += Uᵀ coarse.
  void add_prolongated(Span<const Vec3> coarse, Span<Vec3> fine) const {
    detail::require_array(backend_, "fine", fine, fine_rows());
    detail::require_array(backend_, "coarse", coarse, rows_);
    const CoarseSpaceView space = view();
    backend_.for_each(fine.size(),
                      AGIPC_KERNEL([=](int v) { fine[v] += space.interpolate(coarse, v); }));
  }

  AGIPC_PRIVATE_KERNELS
  void list_members(const Aggregation& aggregation) {
    detail::require_readable(backend_, "aggregate_of", aggregation.aggregate_of);
    stamp_ = {};
    aggregate_of_.assign(aggregation.aggregate_of);
    const Span<const int> aggregate_of = aggregate_of_;
    const int count = aggregation.count;
    const auto aggregate_key = AGIPC_KERNEL(
        [=](int v) { return static_cast<Key>(aggregate_of[v] < 0 ? count : aggregate_of[v]); });
    members_.sort(backend_, aggregate_of.size(), detail::bit_width(count), aggregate_key);
    const detail::RunsView runs = sums_.find_runs(members_.keys, count);
    detail::require(runs.count() == count, "aggregation has an empty or out-of-range aggregate");
  }

  /// Numbers the rows too, if every aggregate has the same `width`; otherwise that is zero.
  void describe_rows(int width) {
    const bool rigid = options_.rigid;
    const Span<int> first_row = first_row_;
    const Span<const detail::AggregateFrame> frames = frames_;
    const Span<Vec3> points = points_.resize(rows_);
    const Span<double> ones = ones_.resize(rows_);
    const auto describe = AGIPC_KERNEL([=](int a) {
      if (width > 0) first_row[a] = width * a;
      if (a == frames.size()) return;
      const int first = first_row[a], end = width > 0 ? first + width : first_row[a + 1];
      points[first] = frames[a].center;
      ones[first] = 1;
      for (int row = first + 1; row < end; ++row) {
        const Vec3& axis = frames[a].axes[row - first - 1];
        points[row] = rigid ? Vec3{} : axis / squared_norm(axis);
        ones[row] = 0;
      }
    });
    backend_.for_each(aggregates() + 1, describe);
  }

 private:
  B backend_;
  Buffer<int, B> aggregate_of_, first_row_;
  Buffer<BasisWeights, B> weights_;
  Buffer<detail::AggregateFrame, B> frames_;
  Buffer<Vec3, B> points_;
  Buffer<double, B> ones_;
  detail::SortedIndices<B> members_;
  detail::SegmentedSum<B> sums_;
  int rows_ = 0;
  bool is_of_points_ = false;
  CoarseSpaceOptions options_;
  detail::Stamp stamp_;
};

}  // namespace agipc
