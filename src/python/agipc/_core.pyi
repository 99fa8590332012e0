from collections.abc import Callable, Mapping, Sequence
import os
import pathlib
from typing import Annotated, Any

import numpy
import numpy.typing
from numpy.typing import NDArray


version: str = '1.2.0'

class Error(Exception):
    """The base of agipc's errors."""

class InputError(Error, ValueError):
    """A file, key or argument is wrong. The message names it."""

class OutputError(Error, OSError):
    """A file could not be written."""

class BackendError(Error):
    """The back end is missing, or has failed."""

class StepError(Error):
    """A step did not converge. The simulator is as it was before."""

class Mesh:
    """
    Vertices in metres, and cells that count them from 0. It does not change.
    """

    def __init__(self, vertices: numpy.typing.ArrayLike, *, tets: numpy.typing.ArrayLike | None = None, triangles: numpy.typing.ArrayLike | None = None, segments: numpy.typing.ArrayLike | None = None, regions: numpy.typing.ArrayLike | None = None) -> None:
        """
        `regions` has a number for each tet, then each triangle, then each segment.
        """

    @property
    def groups(self) -> dict[str, NDArray[numpy.int32]]:
        """The vertices of each group and object of its OBJ file, by name."""

    def with_surface(self, surface: Mesh) -> Mesh:
        """
        The same mesh, which exports and reports show as this one, with its UVs and materials.
        """

    @property
    def vertices(self) -> Annotated[NDArray[numpy.float64], dict(writable=False)]:
        """Of the shape (n, 3)."""

    @property
    def tets(self) -> Annotated[NDArray[numpy.int32], dict(writable=False)]:
        """Of the shape (n, 4)."""

    @property
    def triangles(self) -> Annotated[NDArray[numpy.int32], dict(writable=False)]:
        """Of the shape (n, 3)."""

    @property
    def segments(self) -> Annotated[NDArray[numpy.int32], dict(writable=False)]:
        """Of the shape (n, 2)."""

    @property
    def volume(self) -> float:
        """Of its tets."""

    @property
    def area(self) -> float:
        """Of its triangles."""

    @property
    def length(self) -> float:
        """Of its segments."""

    def boundary(self) -> NDArray[numpy.int32]:
        """The triangles that only one tet has."""

    def __getstate__(self) -> list[bytes]: ...

    def __setstate__(self, arg: Sequence[bytes], /) -> None: ...

    def __repr__(self) -> str: ...

class Paint:
    def __init__(self, name: str, color: Sequence[float], roughness: float, metallic: float, emissive: numpy.typing.ArrayLike, is_transparent: bool, images: Mapping[str, bytes]) -> None: ...

    @property
    def name(self) -> str: ...

    @property
    def color(self) -> list[float]: ...

    @property
    def roughness(self) -> float: ...

    @property
    def metallic(self) -> float: ...

    @property
    def emissive(self) -> list[float]: ...

    @property
    def is_transparent(self) -> bool: ...

    @property
    def images(self) -> dict[str, bytes]: ...

def painted(mesh: Mesh, uvs: numpy.typing.ArrayLike, paints: Sequence[Paint], numbers: numpy.typing.ArrayLike) -> Mesh:
    """
    With u and v for each corner, end to end, and the number of each triangle's paint.
    """

def read_mesh(path: str | os.PathLike) -> tuple[Mesh, list[str]]: ...

def write_mesh(path: str | os.PathLike, mesh: Mesh) -> None:
    """Writes Gmsh (.msh), or the surface and the segments as .obj or .ply."""

def convex_hull(mesh: Mesh) -> Mesh:
    """Triangles that face outwards, by Qhull."""

def make_shape(text: str) -> Mesh: ...

def read_scene_text(path: str | os.PathLike) -> bytes: ...

class ParsedScene:
    def __init__(self, text: bytes, folder: str | os.PathLike, overrides: Sequence[str], meshes: Mapping[str, Sequence[Mesh]]) -> None: ...

    @property
    def meshes(self) -> dict[str, list[Mesh]]: ...

    def mesh(self, body: int) -> Mesh: ...

    @property
    def notes(self) -> list[str]: ...

class Energies:
    """In joules. Gravity's is zero at the origin."""

    def __getstate__(self) -> list[float]: ...

    def __setstate__(self, arg: Sequence[float], /) -> None: ...

    @property
    def kinetic(self) -> float: ...

    @property
    def elastic(self) -> float: ...

    @property
    def gravitational(self) -> float: ...

    def __repr__(self) -> str: ...

class StageSeconds:
    """Where a step's time went."""

    def __getstate__(self) -> list[float]: ...

    def __setstate__(self, arg: Sequence[float], /) -> None: ...

    @property
    def assemble(self) -> float: ...

    @property
    def solve(self) -> float: ...

    @property
    def ccd(self) -> float: ...

    @property
    def line_search(self) -> float: ...

    @property
    def coarsening(self) -> float:
        """A part of `solve`."""

class StepReport:
    """How a step went. Counts include failed attempts."""

    def __getstate__(self) -> list[float]: ...

    def __setstate__(self, arg: Sequence[float], /) -> None: ...

    @property
    def step(self) -> int:
        """The first is 1."""

    @property
    def time(self) -> float:
        """At its end."""

    @property
    def substeps(self) -> int: ...

    @property
    def newton_iterations(self) -> int: ...

    @property
    def pcg_iterations(self) -> int: ...

    @property
    def local_iterations(self) -> int: ...

    @property
    def active_ratio(self) -> float:
        """The coarse systems' mean share of the unknowns."""

    @property
    def contacts(self) -> int:
        """Pairs of primitives within dhat."""

    @property
    def least_distance(self) -> float:
        """Infinite if there are no contacts."""

    @property
    def energies(self) -> Energies: ...

    @property
    def barrier_energy(self) -> float: ...

    @property
    def islands(self) -> int:
        """The groups of bodies that were apart."""

    @property
    def solved_islands(self) -> int:
        """Those that were not at rest."""

    @property
    def solved_rows(self) -> int:
        """The vertices that their systems had."""

    @property
    def seconds(self) -> float:
        """That it took to compute."""

    @property
    def stage_seconds(self) -> StageSeconds: ...

    def __repr__(self) -> str: ...

class NewtonIteration:
    """One iteration, as an observer sees it."""

    def __getstate__(self) -> list[float]: ...

    def __setstate__(self, arg: Sequence[float], /) -> None: ...

    @property
    def index(self) -> int:
        """The first is 0."""

    @property
    def direction_norm(self) -> float:
        """Its largest component, in metres."""

    @property
    def step(self) -> float:
        """The share of the direction that was taken."""

    @property
    def energy(self) -> float: ...

    @property
    def pcg_iterations(self) -> int: ...

class Reaction:
    """What the bodies exert on a pin or an obstacle."""

    def __getstate__(self) -> list[float]: ...

    def __setstate__(self, arg: Sequence[float], /) -> None: ...

    @property
    def force(self) -> NDArray[numpy.float64]:
        """N."""

    @property
    def torque(self) -> NDArray[numpy.float64]:
        """N m, about `center`."""

    @property
    def center(self) -> NDArray[numpy.float64]: ...

class JointReading:
    """How a joint stands, and what it carries."""

    def __getstate__(self) -> list[float]: ...

    def __setstate__(self, arg: Sequence[float], /) -> None: ...

    @property
    def position(self) -> float:
        """Degrees or metres, from the start."""

    @property
    def velocity(self) -> float:
        """The same, per second."""

    @property
    def effort(self) -> float:
        """Of its motor, in N m or N."""

    @property
    def force(self) -> NDArray[numpy.float64]:
        """On its first body."""

    @property
    def torque(self) -> NDArray[numpy.float64]:
        """The same, about its point."""

    @property
    def error(self) -> float:
        """By how much it gives, in metres."""

class State:
    """All that the next step depends on, beside the scene. It pickles."""

    @property
    def step(self) -> int: ...

    def __getstate__(self) -> bytes: ...

    def __setstate__(self, arg: bytes, /) -> None: ...

class DeviceArray:
    """
    Of the shape (n, 3), for `from_dlpack`. It is read-only, unless you ask for a copy.
    """

    def __dlpack__(self, *, copy: bool | None = None, **options: object) -> object: ...

    def __dlpack_device__(self) -> tuple[int, int]: ...

    def __array__(self, dtype: object | None = None, copy: bool | None = None) -> object: ...

class Simulator:
    def __init__(self, scene: ParsedScene, backend: str, threads: int, device: int, stream: int) -> None: ...

    def step(self) -> StepReport:
        """
        Advances by dt, without the GIL. If it raises, as on Ctrl-C, the state is as it was.
        """

    def _run(self, out: str | os.PathLike, resume: bool, overwrite: bool, title: str, after_step: Callable, reads_files: bool) -> None: ...

    def _settings(self) -> str: ...

    def _notes(self) -> list[str]: ...

    def _body(self, body: int | str) -> int: ...

    @property
    def backend(self) -> str:
        """"cpu" or "cuda"."""

    @property
    def backend_description(self) -> str:
        """The thread count, or the device's name."""

    @property
    def steps_done(self) -> int:
        """Since the start."""

    @property
    def time(self) -> float:
        """In seconds."""

    @property
    def body_count(self) -> int:
        """Each copy of a grid counts."""

    def vertices_of(self, body: int | str) -> slice:
        """A body's rows in the arrays of vertices."""

    def mesh(self, body: int | str) -> Mesh:
        """A body's rest shape, placed and repaired."""

    def positions(self) -> NDArray[numpy.float64]:
        """
        Of the shape (n, 3), in metres: the bodies in scene order, each in its mesh's.
        """

    def velocities(self) -> NDArray[numpy.float64]:
        """In m/s."""

    def masses(self) -> NDArray[numpy.float64]:
        """Of each vertex, in kg."""

    def stresses(self) -> NDArray[numpy.float64]:
        """
        Von Mises' at each vertex, in Pa. Shells and rods count only their stretching.
        """

    def aggregates(self) -> NDArray[numpy.int32]:
        """Each vertex's node in a solve of the last step; -1 if scripted."""

    def contact_forces(self) -> NDArray[numpy.float64]:
        """On each vertex, with friction, in newtons."""

    def contact_force(self, body: int | str) -> NDArray[numpy.float64]:
        """Their sum over a body."""

    def energies(self, body: int | str) -> Energies:
        """Of one body."""

    def pin_reaction(self, body: int | str, pin: int = 0) -> Reaction:
        """It includes the weight and inertia of the pinned vertices."""

    def obstacle_reaction(self, body: int | str) -> Reaction:
        """At the end of the last step."""

    def joints(self) -> list[JointReading]:
        """A reading of each, at the end of the last step."""

    def residual(self) -> float:
        """The 2-norm of the forces that the last step left unbalanced."""

    def device_positions(self) -> DeviceArray:
        """
        The positions in the back end's memory, for `from_dlpack`. The next call refreshes the same array.
        """

    def device_velocities(self) -> DeviceArray:
        """See `device_positions`."""

    def device_contact_forces(self) -> DeviceArray:
        """See `device_positions`."""

    def save(self) -> State:
        """For `restore`, on this simulator or another of the same scene."""

    def write_frame(self, path: str | os.PathLike) -> None:
        """As a VTU file."""

    def write_checkpoint(self, path: str | os.PathLike) -> None:
        """All or nothing."""

    def set_positions(self, positions: numpy.typing.ArrayLike) -> None:
        """Raises InputError if they intersect, or invert a tet."""

    def set_velocities(self, velocities: numpy.typing.ArrayLike) -> None:
        """An affine body takes the motion that fits them best."""

    def set_forces(self, forces: numpy.typing.ArrayLike | None) -> None:
        """Newtons on each vertex, until set again; None for none."""

    def move_pin(self, body: int | str, pin: int = 0, *, rotation: numpy.typing.ArrayLike | None = None, translation: numpy.typing.ArrayLike | None = None) -> None:
        """
        Replaces its script: after the next step, a vertex that started at x is at rotation @ x + translation.
        """

    def move_obstacle(self, body: int | str, *, rotation: numpy.typing.ArrayLike | None = None, translation: numpy.typing.ArrayLike | None = None) -> None:
        """See `move_pin`."""

    def set_observer(self, observer: Callable[[NewtonIteration], object] | None) -> None:
        """Called after each Newton iteration. If it raises, the step is undone."""

    def restore(self, state: State) -> None:
        """
        Steps after this give the same bits as they did after `save`. It does not undo `set_dt`, `set_gravity`, `set_air`, `set_pressure`, `set_material` or `add_term`.
        """

    def read_checkpoint(self, path: str | os.PathLike) -> None:
        """Raises InputError if it is of another scene."""

    def _set_dt(self, dt: float) -> None: ...

    def _set_gravity(self, gravity: numpy.typing.ArrayLike) -> None: ...

    def _set_pressure(self, body: int, pressure: float) -> None: ...

    def _set_air(self, text: str) -> None: ...

    def _set_material(self, body: int, text: str) -> list[str]: ...

    def _add_term(self, term: object) -> None: ...

    @property
    def joint_names(self) -> list[str]:
        """In the order of the joints' arrays; empty for one that has none."""

    def motor(self, joint: int | str) -> dict:
        """A joint's motor, as the keywords of `set_motor`."""

    def _poses(self) -> NDArray[numpy.float64]: ...

    def _joints(self) -> NDArray[numpy.float64]: ...

    def _contacts(self) -> NDArray[numpy.float64]: ...

    def _contact_between(self, body: int, other: int) -> NDArray[numpy.float64]: ...

    def set_poses(self, poses: numpy.typing.ArrayLike) -> None:
        """
        As `set_positions`; see `poses`. A body that deforms keeps its shape, and an obstacle must keep its pose.
        """

    def set_joint_positions(self, positions: numpy.typing.ArrayLike) -> None:
        """
        As `set_positions`, by moving the bodies beyond each joint. Mimics follow, and motors keep their targets.
        """

    def set_joint_velocities(self, velocities: numpy.typing.ArrayLike) -> None:
        """The same for their speeds."""

    def set_targets(self, positions: numpy.typing.ArrayLike | None = None, velocities: numpy.typing.ArrayLike | None = None, efforts: numpy.typing.ArrayLike | None = None) -> None:
        """
        Replaces the targets of all the motors, which keep their gains and `max_effort`. A joint with a mimic, or with only NaN, is left as it is.
        """

    def set_motor(self, joint: int | str, *, position: float | None = None, velocity: float | None = None, keyframes: Sequence[tuple[float, float]] | None = None, max_effort: float | None = None, effort: float | None = None, stiffness: float | None = None, damping: float | None = None) -> None:
        """
        Replaces a joint's motor, in degrees or metres; the gains are per radian or metre. Keyframes are (time, position). With no target or effort it is off.
        """

class Batch:
    def __init__(self, scene: ParsedScene, count: int, backend: str, threads: int, device: int, stream: int) -> None: ...

    def __len__(self) -> int: ...

    @property
    def backend(self) -> str:
        """"cpu" or "cuda"."""

    @property
    def body_count(self) -> int:
        """Of one copy."""

    @property
    def joint_names(self) -> list[str]:
        """Of one copy."""

    @property
    def failures(self) -> list[str]:
        """For each copy: why it has stopped, or ""."""

    def times(self) -> NDArray[numpy.float64]:
        """
        For each copy: the seconds that it has run since its start or its reset.
        """

    def vertices_of(self, body: int | str) -> slice:
        """A body's rows in each copy's arrays of vertices."""

    def _notes(self) -> list[str]: ...

    def _body(self, body: int | str) -> int: ...

    def _positions(self) -> NDArray[numpy.float64]: ...

    def _velocities(self) -> NDArray[numpy.float64]: ...

    def _poses(self) -> NDArray[numpy.float64]: ...

    def _joints(self) -> NDArray[numpy.float64]: ...

    def _contact_between(self, body: int, other: int) -> NDArray[numpy.float64]: ...

    def _set_positions(self, copies: Sequence[int], values: numpy.typing.ArrayLike) -> None: ...

    def _set_velocities(self, copies: Sequence[int], values: numpy.typing.ArrayLike) -> None: ...

    def _set_poses(self, copies: Sequence[int], values: numpy.typing.ArrayLike) -> None: ...

    def _set_joint_positions(self, copies: Sequence[int], values: numpy.typing.ArrayLike) -> None: ...

    def _set_joint_velocities(self, copies: Sequence[int], values: numpy.typing.ArrayLike) -> None: ...

    def _set_targets(self, copies: Sequence[int], positions: numpy.typing.ArrayLike | None, velocities: numpy.typing.ArrayLike | None, efforts: numpy.typing.ArrayLike | None) -> None: ...

    def _set_materials(self, copies: Sequence[int], body: int, texts: Sequence[str]) -> None: ...

    def _set_motor(self, copies: Sequence[int], joint: int | str, *, position: float | None = None, velocity: float | None = None, keyframes: Sequence[tuple[float, float]] | None = None, max_effort: float | None = None, effort: float | None = None, stiffness: float | None = None, damping: float | None = None) -> None: ...

    def _reset(self, copies: Sequence[int]) -> None: ...

    def _step(self) -> None: ...

class Recording:
    def __init__(self, folder: str | os.PathLike, every: int) -> None: ...

    @property
    def times(self) -> list[float]: ...

    @property
    def is_z_up(self) -> bool: ...

    @property
    def body_count(self) -> int: ...

    def surface(self, body: int) -> Mesh: ...

    def describe(self, body: int) -> tuple[str, float]:
        """Its name, and the radius of its segments."""

    @property
    def paints(self) -> list[Paint]: ...

    def looks(self, body: int) -> tuple[NDArray[numpy.float64], NDArray[numpy.int32], int]:
        """
        The UV of each corner, the paint of each face, and that of its segments.
        """

    def changing_vertices(self, body: int) -> NDArray[numpy.int32]:
        """Those of its surface in a frame, if it deforms."""

    def poses(self, body: int) -> NDArray[numpy.float64]:
        """
        In each frame, if it moves rigidly; they count from its vertices' mean.
        """

    def positions(self, frame: int) -> NDArray[numpy.float64]: ...

    def planes(self) -> NDArray[numpy.float64]:
        """Four corners for each."""

class LinearSolver:
    """
    Conjugate gradients with the multilevel preconditioner, for three unknowns a vertex.
    """

    def __init__(self, rest: numpy.typing.ArrayLike, *, tolerance: float = 1e-06, max_iterations: int = 20000) -> None:
        """
        `rest` has a row for each vertex. The tolerance is on the relative residual.
        """

    def compute(self, matrix: Any) -> LinearSolver:
        """
        Copies a symmetric positive definite SciPy matrix of 3n rows, with one triangle or both. Returns the solver.
        """

    @property
    def iterations(self) -> int:
        """Of PCG, in the last solve."""

    def solve(self, rhs: numpy.typing.ArrayLike, positions: numpy.typing.ArrayLike | None = None) -> NDArray[numpy.float64]:
        """
        Raises Error unless it converges. The positions of the matrix make it faster.
        """

class AdaptiveSolver:
    """
    The simulator's own solver, for Newton's method: it coarsens where that pays, and stops sooner.
    """

    def __init__(self, rest: numpy.typing.ArrayLike) -> None: ...

    def compute(self, matrix: Any) -> AdaptiveSolver:
        """
        Copies a symmetric positive definite SciPy matrix of 3n rows, with one triangle or both. Returns the solver.
        """

    @property
    def iterations(self) -> int:
        """Of PCG, in the last solve."""

    def solve(self, rhs: numpy.typing.ArrayLike, positions: numpy.typing.ArrayLike, step_tolerance: float) -> NDArray[numpy.float64]:
        """
        `step_tolerance` is the direction, in metres, under which your Newton's method stops.
        """

class Preconditioner:
    """The multilevel preconditioner, as the M of scipy.sparse.linalg.cg."""

    def __init__(self, rest: numpy.typing.ArrayLike, matrix: Any) -> None: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def dtype(self) -> object: ...

    def matvec(self, residual: numpy.typing.ArrayLike) -> NDArray[numpy.float64]:
        """Applies it."""

def untangle(mesh: Mesh, *, gap: float, planes: Sequence[tuple[numpy.typing.ArrayLike, numpy.typing.ArrayLike]] | None = None, radii: numpy.typing.ArrayLike | None = None, fixed: numpy.typing.ArrayLike | None = None) -> NDArray[numpy.float64]:
    """
    Positions at which the mesh's shallow intersections are parted by about `gap` metres. The vertices that `fixed` lists stay; `Contact` describes the other arguments.
    """

def surfaces_meet(first: Mesh, second: Mesh, gap: float) -> bool: ...

class Contact:
    """
    IPC's barrier between all of a mesh's triangles, segments and tets' boundaries.
    """

    def __init__(self, mesh: Mesh, *, dhat: float, stiffness: float, planes: Sequence[tuple[numpy.typing.ArrayLike, numpy.typing.ArrayLike]] | None = None, radii: numpy.typing.ArrayLike | None = None) -> None:
        """
        It acts on gaps under `dhat` metres, with `stiffness` in N/m. Planes are (point, normal). `radii` has half the thickness at each vertex.
        """

    def energy(self, positions: numpy.typing.ArrayLike) -> float:
        """In joules; infinite if a pair touches."""

    def gradient(self, positions: numpy.typing.ArrayLike) -> NDArray[numpy.float64]:
        """With the shape of the positions."""

    def hessian(self, positions: numpy.typing.ArrayLike, *, exact: bool = False) -> Any:
        """
        A SciPy matrix of 3n rows, which is positive semi-definite unless it is exact.
        """

    def max_step(self, positions: numpy.typing.ArrayLike, direction: numpy.typing.ArrayLike, limit: float = 1.0) -> float:
        """
        The largest t up to `limit` for which nothing touches on the way to positions + t * direction.
        """

    def least_distance(self, positions: numpy.typing.ArrayLike) -> float:
        """Infinite if no gap is under `dhat`."""

    def intersects(self, positions: numpy.typing.ArrayLike) -> bool:
        """Whether surfaces cross or touch, or a vertex is behind a plane."""

class Coarsener:
    """
    Joins the vertices of cells whose strain has hardly changed, as the paper does.
    """

    def __init__(self, mesh: Mesh, threshold: float = 5e-05) -> None: ...

    def aggregates(self, positions: numpy.typing.ArrayLike) -> NDArray[numpy.int32]:
        """
        Each vertex's aggregate, from the change of Green strain since the last call, or at first since rest.
        """

def cuda_available() -> bool:
    """Whether this build has the CUDA back end, and this machine a GPU."""

def export_run(folder: str | os.PathLike, path: str | os.PathLike, every: int) -> list[pathlib.Path]: ...

def execute(words: Sequence[bytes]) -> int: ...
