"""Solids, shells, rods and rigid bodies that never intersect. See docs/python.md."""

from ._batch import Batch
from ._core import (
    AdaptiveSolver,
    BackendError,
    Coarsener,
    Contact,
    DeviceArray,
    Energies,
    Error,
    InputError,
    JointReading,
    LinearSolver,
    Mesh,
    NewtonIteration,
    OutputError,
    Preconditioner,
    Reaction,
    StageSeconds,
    State,
    StepError,
    StepReport,
    convex_hull,
    cuda_available,
    untangle,
    write_mesh,
)
from ._core import version as __version__
from ._forces import PairForce
from ._meshing import make_shape, read_mesh, tetrahedralize
from ._run import Run
from ._scene import Note, Scene
from ._simulator import Simulator, run
from ._terms import Term
from ._urdf import load_urdf

__all__ = [
    "AdaptiveSolver",
    "BackendError",
    "Batch",
    "Coarsener",
    "Contact",
    "DeviceArray",
    "Energies",
    "Error",
    "InputError",
    "JointReading",
    "LinearSolver",
    "Mesh",
    "NewtonIteration",
    "Note",
    "OutputError",
    "PairForce",
    "Preconditioner",
    "Reaction",
    "Run",
    "Scene",
    "Simulator",
    "StageSeconds",
    "State",
    "StepError",
    "StepReport",
    "Term",
    "__version__",
    "convex_hull",
    "cuda_available",
    "load_urdf",
    "make_shape",
    "read_mesh",
    "run",
    "tetrahedralize",
    "untangle",
    "write_mesh",
]
