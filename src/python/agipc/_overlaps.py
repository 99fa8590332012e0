"""Whether two rigid bodies could not start where they are."""

import warnings
from typing import Any

from . import _core
from ._core import InputError, Mesh
from ._scene import Note, Scene
from ._surfaces import winding_number


def parsed_quietly(body: dict[str, Any]) -> Mesh:
    with warnings.catch_warnings(action="ignore", category=Note):
        return Scene({"bodies": [body]})._parsed.mesh(0)


def surface_of(name: str, shapes: list[dict[str, Any]]) -> Mesh:
    """The triangles of a body's "shapes", in place."""
    try:
        return parsed_quietly({"type": "obstacle", "shapes": shapes})
    except InputError as error:
        raise InputError(f"the link {name}: {str(error).removeprefix('bodies.0.')}") from None


def overlap(first: Mesh, second: Mesh, gap: float) -> bool:
    """Whether they cross, or come within the gap, or one is inside the other."""
    a, b = first.vertices, second.vertices
    if (
        not len(a)
        or not len(b)
        or (a.min(0) > b.max(0) + gap).any()
        or (b.min(0) > a.max(0) + gap).any()
    ):
        return False
    return (
        _core.surfaces_meet(first, second, gap) or encloses(first, b[0]) or encloses(second, a[0])
    )


def encloses(mesh: Mesh, point: Any) -> bool:
    return abs(winding_number(mesh.vertices[mesh.triangles], point)) > 0.5
