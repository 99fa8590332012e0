// The settings of a scene. Each is a member, with its default and meaning, and a row in the table
// below its struct, with its key and range. The scene reader, the checks, checkpoints and the
// tables of docs/scenes.md all follow from those two.
#pragma once

#include <optional>
#include <vector>

#include "agipc/energy/air.hpp"
#include "agipc/energy/material.hpp"
#include "agipc/sim/detail/setting.hpp"
#include "agipc/step/setup.hpp"

namespace agipc {

/// What a body is made of. Each kind of body reads the members that concern it.
struct Material {
  /// The energy density; `neo_hookean` never inverts.
  MaterialModel model = MaterialModel::neo_hookean;
  double young = 1e6;       ///< Young's modulus, in Pa
  double poisson = 0.4;     ///< Poisson's ratio
  double density = 1000;    ///< in kg/m³
  double thickness = 1e-3;  ///< in m
  double radius = 1e-3;     ///< in m
  /// The strain above which a shell stiffens steeply.
  double strain_limit = 0.1;
  double bending = 1;  ///< a factor on the bending stiffness
  /// In Pa, on the squared norm of AᵀA − I. From the default up, it is raised wherever a load would
  /// strain the body by more than 1e-3.
  double rigidity = 1e8;
  double damping = 0;  ///< viscosity over stiffness, in seconds
  /// The modulus along the warp, in Pa. A shell with this, `weft` or `shear` is woven.
  double warp = 0;
  double weft = 0;               ///< the modulus along the weft, in Pa
  double shear = 0;              ///< the modulus between the two, in Pa
  Vec3 warp_direction{1, 0, 0};  ///< after placement
  double twisting = 1;           ///< a factor on the twisting stiffness
  bool straight = false;         ///< whether a rod is relaxed when straight, however it starts
  /// The tensile stress in Pa at which a solid starts to flow, or a shell to crease. It replaces
  /// `model` by Hencky's.
  double yield_stress = detail::kInfinity;
  double hardening = 0;  ///< the rise of that stress over the plastic strain, in Pa
};

namespace detail {

inline constexpr std::string_view kModels[] = {"neo_hookean", "stable_neo_hookean", "stvk",
                                               "corotated"};
inline constexpr Range kPoisson{"above -1 and below 0.5", -1, 0.5, true};

/// New rows go last; see `describe_bodies`.
inline constexpr std::tuple kMaterialSettings{
    setting("model", &Material::model, kModels, "s"),
    setting("young", &Material::young, kPositive, "shr"),
    setting("poisson", &Material::poisson, kPoisson, "shr"),
    setting("density", &Material::density, kPositive, "shra"),
    setting("thickness", &Material::thickness, kPositive, "h"),
    setting("radius", &Material::radius, kPositive, "r"),
    setting("strain_limit", &Material::strain_limit, kNotNegative, "h"),
    setting("bending", &Material::bending, kNotNegative, "hr"),
    setting("rigidity", &Material::rigidity, kPositive, "a"),
    setting("damping", &Material::damping, kNotNegative, "shr"),
    setting("warp", &Material::warp, kNotNegative, "h"),
    setting("weft", &Material::weft, kNotNegative, "h"),
    setting("shear", &Material::shear, kNotNegative, "h"),
    setting("warp_direction", &Material::warp_direction, kPositive, "h"),
    setting("twisting", &Material::twisting, kNotNegative, "r"),
    setting("straight", &Material::straight, kAny, "r"),
    setting("yield_stress", &Material::yield_stress, kPositiveOrNone, "sh"),
    setting("hardening", &Material::hardening, kNotNegative, "sh"),
};

}  // namespace detail

/// What becomes of a scene that intersects at its start.
enum class Start {
  refuse,  ///< `IntersectionError`
  resolve  ///< shallow intersections are parted first
};

/// Defaults are multiples of l, the diagonal of the box around the bodies that are not obstacles.
/// For a body under a tenth of that, l is ten times its own diagonal.
struct ContactSettings {
  /// The gap below which the barrier acts, in m. By default 1e-3 l.
  std::optional<double> dhat{};
  /// Coulomb's coefficient. Bodies and planes may give their own: one such value counts, and two
  /// give their geometric mean.
  double friction = 0;
  /// Slower sliding counts as sticking, in m/s. By default 1e-3 l per second.
  std::optional<double> friction_velocity{};
  /// They override what joints and attachments say. Of repeated pairs, the last counts.
  std::vector<BodyPair> pairs{};
  /// Whether a scene that intersects is refused, or has its shallow intersections parted first.
  Start start = Start::refuse;
};

namespace detail {

inline constexpr std::string_view kStarts[] = {"refuse", "resolve"};

inline constexpr std::tuple kContactSettings{
    setting("dhat", &ContactSettings::dhat, kPositive),
    setting("friction", &ContactSettings::friction, kNotNegative),
    setting("friction_velocity", &ContactSettings::friction_velocity, kPositive),
    setting("start", &ContactSettings::start, kStarts),
};

inline constexpr std::tuple kAirSettings{
    setting("density", &Air::density, kNotNegative),
    setting("wind", &Air::wind, kAny),
    setting("drag", &Air::drag, kNotNegative),
};

}  // namespace detail

/// How the Newton systems are solved.
enum class Method {
  adaptive,   ///< coarsens where it pays, with the accuracy of `full`
  published,  ///< the paper's algorithm and stopping rule
  full        ///< PCG on the fine mesh
};

/// For PCG.
enum class PreconditionerKind {
  automatic,  ///< the method's own choice
  jacobi,     ///< `BlockJacobi`
  mas,        ///< `Mas`
  multilevel  ///< `Multilevel`
};

/// Which edges are kept from collapsing.
enum class TaggerKind {
  green_strain,          ///< `GreenStrainIncrement`
  deformation_gradient,  ///< `DeformationGradientRate`
  all,                   ///< `CollapseAll`
  none                   ///< `CollapseNone`
};

/// How each step is solved. See docs/method.md.
struct SolverSettings {
  /// How the Newton systems are solved.
  Method method = Method::adaptive;
  /// Of PCG. By default the method chooses.
  PreconditionerKind preconditioner = PreconditionerKind::automatic;
  /// What keeps an edge from collapsing in `published`; `all` and `none` collapse all or none.
  TaggerKind tagger = TaggerKind::green_strain;
  /// The strain increment that protects an edge. By default 5e-5 for `published`; `adaptive`
  /// derives its own.
  std::optional<double> threshold{};
  bool affine = true;  ///< whether large aggregates of `published` take 12 DoF, not 3
  /// On the largest component of a direction over dt, in m/s. By default 1e-3 l per second,
  /// which `adaptive` loosens where the time step's own error is far larger.
  std::optional<double> newton_tolerance{};
  /// On the relative residual in the 2-norm. `adaptive` may stop short of it, once the direction
  /// has settled to three times this.
  double pcg_tolerance = 1e-3;
  int post_iterations = 10;  ///< on the fine mesh, after a coarse solve
  /// Corrects the Hessian along the last Newton step. By default only for `adaptive`, since the
  /// paper has no such thing.
  std::optional<bool> secant{};
  int max_newton_iterations = 500;  ///< in each substep
  /// A step that fails is tried again in 2, 4, ... substeps, up to this many.
  int max_substeps = 16;
  /// The most times that a step is solved again, with the friction of its own normal forces. With
  /// none, friction lags by a step, as in the paper. By default 3 for `adaptive`, and otherwise 0.
  std::optional<int> friction_updates{};
  /// Starts each step from the last one's velocity, looks ahead for contacts, iterates locally
  /// where only a part moves, and updates friction before a solve has ended. By default only for
  /// `adaptive`, since the paper has none of these.
  std::optional<bool> shortcuts{};
  /// Solves bodies that cannot meet on their own, and gives rigid meshes no rows. By default only
  /// for `adaptive`, and never for `published`.
  std::optional<bool> islands{};
  bool rest = true;  ///< skips islands that have come to rest
  /// Bounds the estimated error that one substep adds to any body, in m. Each island then chooses
  /// its own substeps, up to `max_substeps`. By default there is no bound.
  std::optional<double> local_error{};
};

namespace detail {

inline constexpr std::string_view kMethods[] = {"adaptive", "published", "full"};
inline constexpr std::string_view kPreconditioners[] = {"auto", "jacobi", "mas", "multilevel"};
inline constexpr std::string_view kTaggers[] = {"green_strain", "deformation_gradient", "all",
                                                "none"};
inline constexpr Range kFraction{"between 0 and 1", 0, 1, true};
inline constexpr Range kSubsteps{"from 1 to 4096", 1, 4096};

inline constexpr std::tuple kSolverSettings{
    setting("method", &SolverSettings::method, kMethods),
    setting("preconditioner", &SolverSettings::preconditioner, kPreconditioners),
    setting("tagger", &SolverSettings::tagger, kTaggers),
    setting("threshold", &SolverSettings::threshold, kNotNegative),
    setting("affine", &SolverSettings::affine, kAny),
    setting("newton_tolerance", &SolverSettings::newton_tolerance, kPositive),
    setting("pcg_tolerance", &SolverSettings::pcg_tolerance, kFraction),
    setting("post_iterations", &SolverSettings::post_iterations, kNotNegative),
    setting("secant", &SolverSettings::secant, kAny),
    setting("max_newton_iterations", &SolverSettings::max_newton_iterations, kAtLeastOne),
    setting("max_substeps", &SolverSettings::max_substeps, kSubsteps),
    setting("friction_updates", &SolverSettings::friction_updates, kNotNegative),
    setting("shortcuts", &SolverSettings::shortcuts, kAny),
    setting("islands", &SolverSettings::islands, kAny),
    setting("rest", &SolverSettings::rest, kAny),
    setting("local_error", &SolverSettings::local_error, kPositive),
};

}  // namespace detail
}  // namespace agipc
