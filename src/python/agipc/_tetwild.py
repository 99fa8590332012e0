"""Runs fTetWild in a process and a folder of its own.

It leaves a file in the working directory, prints, and does not heed Ctrl-C.
"""

import ctypes
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def missing_modules() -> list[str]:
    return [name for name in ("pytetwild", "pyvista") if importlib.util.find_spec(name) is None]


def fill(
    points: NDArray[Any], faces: NDArray[Any], edge: float, envelope: float
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Lengths are shares of the diagonal. Raises CalledProcessError if fTetWild fails."""
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder) / "in.npz", points=points, faces=faces, lengths=[edge, envelope])
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        subprocess.run(
            [sys.executable, "-P", __file__],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            check=True,
        )
        with np.load(Path(folder) / "out.npz") as result:
            return result["points"], result["tets"]


def main() -> None:
    ctypes.CDLL(str(Path(__file__).with_name("libagipc_fixed_entropy.so")), ctypes.RTLD_GLOBAL)
    import pytetwild

    given = np.load("in.npz")
    edge, envelope = given["lengths"]
    points, tets = pytetwild.tetrahedralize(
        given["points"], given["faces"], edge_length_fac=edge, epsilon=envelope, num_threads=1
    )
    np.savez("out.npz", points=points, tets=tets)


if __name__ == "__main__":
    main()
