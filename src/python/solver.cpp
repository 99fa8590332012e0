// The linear solver and the preconditioner.
#include <nanobind/stl/pair.h>

#include "agipc/interop/eigen_solver.hpp"
#include "agipc/solve/adaptive_solver.hpp"
#include "python/bindings.hpp"
#include "python/sparse.hpp"

namespace agipc::python {
namespace {

Eigen::VectorXd column_of(std::string_view argument, const ArrayLike& given) {
  const std::vector<double> numbers = numbers_of(argument, given);
  return Eigen::Map<const Eigen::VectorXd>(numbers.data(), std::ssize(numbers));
}

NumpyArray<double> like(const ArrayLike& given, const Eigen::VectorXd& values) {
  return nb::cast<NumpyArray<double>>(shaped_like(
      given, to_numpy<double>(std::vector(values.data(), values.data() + values.size()))));
}

template <class Method>
struct HeldSolver {
  EigenSolver<Method> solver;
  Occupancy occupancy{};

  template <class Options>
  HeldSolver(const ArrayLike& rest, const Options& options)
      : solver(points_of("rest", rest), options) {}

  HeldSolver& compute(const SparseLike& given) {
    const SparseMatrix matrix = matrix_of(given);
    occupancy.without_gil([&] { solver.compute(matrix); });
    return *this;
  }

  NumpyArray<double> solve(const ArrayLike& rhs, const std::optional<ArrayLike>& positions,
                           double step_tolerance) {
    const Eigen::VectorXd b = column_of("rhs", rhs);
    const std::vector<Vec3> x =
        positions ? points_of("positions", *positions) : std::vector<Vec3>();
    const Eigen::VectorXd solution =
        occupancy.without_gil([&] { return Eigen::VectorXd(solver.solve(b, x, step_tolerance)); });
    const SolveStatus status = solver.report().status;
    if (status == SolveStatus::iteration_cap) throw Error("the linear solve ran out of iterations");
    if (status == SolveStatus::breakdown)
      throw Error("the linear solve broke down: the matrix is not positive definite");
    return like(rhs, solution);
  }
};

template <class Method>
nb::class_<HeldSolver<Method>> bind_method(nb::module_& m, const char* name, const char* doc) {
  using Held = HeldSolver<Method>;
  return nb::class_<Held>(m, name, doc)
      .def("compute", &Held::compute, "matrix"_a, nb::rv_policy::reference,
           "Copies a symmetric positive definite SciPy matrix of 3n rows, with one triangle or "
           "both. Returns the solver.")
      .def_prop_ro(
          "iterations", [](const Held& h) { return h.solver.report().iterations; },
          "Of PCG, in the last solve.");
}

PcgOptions pcg_options(double tolerance, int max_iterations) {
  detail::require(tolerance > 0 && tolerance < 1, "tolerance must be between 0 and 1");
  detail::require(max_iterations >= 1, "max_iterations must be at least 1");
  return {tolerance, max_iterations};
}

struct HeldPreconditioner {
  EigenPreconditioner preconditioner;
  Eigen::Index rows;

  HeldPreconditioner(const ArrayLike& rest, const SparseLike& given) {
    const SparseMatrix matrix = matrix_of(given);
    rows = matrix.rows();
    preconditioner.set_mesh(points_of("rest", rest));
    preconditioner.compute(matrix);
  }
};

}  // namespace

void bind_solver(nb::module_& m) {
  using Full = FullSolver<Cpu, Multilevel<Cpu>>;
  using Adaptive = AdaptiveSolver<Cpu>;
  bind_method<Full>(
      m, "LinearSolver",
      "Conjugate gradients with the multilevel preconditioner, for three unknowns a vertex.")
      .def(
          "__init__",
          [](HeldSolver<Full>* self, const ArrayLike& rest, double tolerance, int max_iterations) {
            new (self) HeldSolver<Full>(rest, pcg_options(tolerance, max_iterations));
          },
          "rest"_a, nb::kw_only(), "tolerance"_a = 1e-6, "max_iterations"_a = 20000,
          "`rest` has a row for each vertex. The tolerance is on the relative residual.")
      .def(
          "solve",
          [](HeldSolver<Full>& h, const ArrayLike& rhs, const std::optional<ArrayLike>& positions) {
            return h.solve(rhs, positions, 0);
          },
          "rhs"_a, "positions"_a = nb::none(),
          "Raises Error unless it converges. The positions of the matrix make it faster.");
  bind_method<Adaptive>(m, "AdaptiveSolver",
                        "The simulator's own solver, for Newton's method: it coarsens where that "
                        "pays, and stops sooner.")
      .def(
          "__init__",
          [](HeldSolver<Adaptive>* self, const ArrayLike& rest) {
            new (self) HeldSolver<Adaptive>(rest, AdaptiveOptions{});
          },
          "rest"_a)
      .def(
          "solve",
          [](HeldSolver<Adaptive>& h, const ArrayLike& rhs, const ArrayLike& positions,
             double step_tolerance) { return h.solve(rhs, positions, step_tolerance); },
          "rhs"_a, "positions"_a, "step_tolerance"_a,
          "`step_tolerance` is the direction, in metres, under which your Newton's method stops.");
  nb::class_<HeldPreconditioner>(
      m, "Preconditioner", "The multilevel preconditioner, as the M of scipy.sparse.linalg.cg.")
      .def(nb::init<const ArrayLike&, const SparseLike&>(), "rest"_a, "matrix"_a)
      .def_prop_ro("shape", [](const HeldPreconditioner& h) { return std::pair(h.rows, h.rows); })
      .def_prop_ro("dtype",
                   [](const HeldPreconditioner&) {
                     return nb::object(nb::module_::import_("numpy").attr("dtype")("float64"));
                   })
      .def(
          "matvec",
          [](const HeldPreconditioner& h, const ArrayLike& r) {
            return like(r, h.preconditioner.solve(column_of("residual", r)));
          },
          "residual"_a, "Applies it.");
}

}  // namespace agipc::python
