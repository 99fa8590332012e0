"""Meshes from files, from generators, and from surfaces."""

import math
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _core, _surfaces, _tetwild
from ._core import Error, InputError, Mesh
from ._foreign import is_foreign, read_by_trimesh
from ._scene import PathLike, to_json, warn

MOST_TETS = 20e6
# Shares of the input's volume and area that the solid may gain or lose without a note.
STRAY_VOLUME, STRAY_AREA = 0.1, 0.01


def read_mesh(path: PathLike) -> Mesh:
    """Reads OBJ, STL, PLY, OFF, Gmsh, TetGen, MEDIT, VTK or .seg, by extension, and with trimesh
    also GLB, glTF and DAE. Those three and OBJ keep their UVs and materials."""
    if is_foreign(Path(path)):
        return read_by_trimesh(Path(path))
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
    gets shorter edges, so a larger tolerance gives fewer tets and a faster simulation. The same
    surface gives the same solid each time. Exports and reports show it as that surface.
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
    given, faces = _surfaces.welded(mesh.vertices, faces)
    faces, volumes = _surfaces.wound_outwards(given, faces)
    try:
        points, tets = _tetwild.fill((given - low) / diagonal, faces, min(edge, 1), envelope)
    except subprocess.CalledProcessError as error:
        said = error.stderr.decode(errors="replace")[-300:]
        raise Error(f"fTetWild failed with the code {error.returncode}. {said}") from None
    if not len(tets):
        raise InputError('the surface encloses nothing; wind it one way, or use the type "shell"')
    used, tets = np.unique(tets, return_inverse=True)
    points, tets = low + diagonal * points[used], tets.reshape(-1, 4)
    reversed_tets = np.linalg.det(points[tets[:, 1:]] - points[tets[:, :1]]) < 0
    tets[reversed_tets] = tets[reversed_tets][:, [0, 1, 3, 2]]
    solid = Mesh(points, tets=tets)
    missing_area = _surfaces.share_left_out(given[faces], points, tets, envelope * diagonal)
    warn(strays(solid.volume, volumes, missing_area))
    return solid.with_surface(mesh)


def strays(volume: float, given: tuple[float, float] | None, missing_area: float) -> list[str]:
    notes = []
    if given and not (1 - STRAY_VOLUME) * given[0] <= volume <= (1 + STRAY_VOLUME) * given[1]:
        share = volume / min(max(volume, given[0]), given[1])
        notes.append(f"the solid has {share:.0%} of the surface's volume; try a smaller tolerance")
    if missing_area > STRAY_AREA:
        notes.append(
            f"the solid lacks {missing_area:.0%} of the surface, which is too thin or open there"
        )
    return notes
