"""Solids, shells, rods and rigid bodies that never intersect. See docs/python.md."""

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
    cuda_available,
    write_mesh,
)
from ._core import version as __version__
from ._meshing import make_shape, read_mesh, tetrahedralize
from ._run import Run
from ._scene import Note, Scene
from ._simulator import Simulator, run
from ._terms import Term

__all__ = [
    "AdaptiveSolver",
    "BackendError",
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
    "cuda_available",
    "make_shape",
    "read_mesh",
    "run",
    "tetrahedralize",
    "write_mesh",
]
