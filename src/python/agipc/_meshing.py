"""Meshes from files, from generators, and from surfaces."""

import math
import subprocess
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core, _tetwild
from ._core import Error, InputError, Mesh
from ._scene import PathLike, to_json, warn

MOST_TETS = 20e6


def read_mesh(path: PathLike) -> Mesh:
    """Reads OBJ, STL, PLY, OFF, Gmsh, TetGen, MEDIT, VTK or .seg, by extension."""
    mesh, notes = _core.read_mesh(path)
    warn(notes)
    return mesh


def make_shape(shape: str | Mapping[str, Any]) -> Mesh:
    """The mesh of a scene file's "shape"."""
    return _core.make_shape(to_json(shape, "shape"))


def tetrahedralize(
    surface: Mesh | PathLike, size: float | None = None, *, tolerance: float | None = None
) -> Mesh:
    """Fills a surface with tets, by fTetWild. It may be open or cross itself.

    `size` is the edge to aim for, and `tolerance` is how far the result's surface may stray. Both
    are in the mesh's units; by default they are 1/20 and 1/500 of its box's diagonal. Fine detail
    gets shorter edges, so a larger tolerance gives fewer tets and a faster simulation.
    """
    mesh = surface if isinstance(surface, Mesh) else read_mesh(surface)
    faces = mesh.boundary() if len(mesh.tets) else mesh.triangles
    if not len(faces):
        raise InputError("the mesh has no triangles to fill")
    # fTetWild has absolute tolerances, so it gets a unit box.
    low, extent = mesh.vertices[faces].min(axis=(0, 1)), np.ptp(mesh.vertices[faces], axis=(0, 1))
    diagonal = math.hypot(*extent)
    if not extent.min() > 1e-9 * diagonal:
        raise InputError('the surface is flat, so it has no inside; use the type "shell"')
    edge = 0.05 if size is None else size / diagonal
    envelope = min(0.002, edge / 10) if tolerance is None else tolerance / diagonal
    least_edge = (8.5 * np.prod(extent / diagonal) / MOST_TETS) ** (1 / 3)
    if not edge >= least_edge:
        raise InputError(f"size must be at least {least_edge * diagonal:.2g} for this mesh")
    if not 1e-5 <= envelope <= 0.1:
        raise InputError(f"tolerance must be from {1e-5 * diagonal:.2g} to {0.1 * diagonal:.2g}")
    if missing := _tetwild.missing_modules():
        raise Error(f'meshing needs {" and ".join(missing)}: pip install "agipc[mesh]"')
    try:
        points, tets = _tetwild.fill(
            (mesh.vertices - low) / diagonal, faces, min(edge, 1), envelope
        )
    except subprocess.CalledProcessError as error:
        said = error.stderr.decode(errors="replace")[-300:]
        raise Error(f"fTetWild failed with the code {error.returncode}. {said}") from None
    if not len(tets):
        raise InputError('the surface encloses nothing; wind it one way, or use the type "shell"')
    used, tets = np.unique(tets, return_inverse=True)
    points, tets = low + diagonal * points[used], tets.reshape(-1, 4)
    reversed_tets = np.linalg.det(points[tets[:, 1:]] - points[tets[:, :1]]) < 0
    tets[reversed_tets] = tets[reversed_tets][:, [0, 1, 3, 2]]
    return Mesh(points, tets=tets)
