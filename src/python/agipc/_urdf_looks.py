"""The <visual>s of a URDF's links, as the "surface" of their bodies."""

from typing import Any

import numpy as np

from ._core import Error
from ._overlaps import parsed_quietly
from ._urdf_file import MeshFinder, placed_shape

# Files of these formats bring their own materials, which count in place of the URDF's.
PAINTED_FORMATS = (".dae", ".glb", ".gltf")


def surface_items(
    link: Any, frame: Any, materials: dict[str, Any], finder: MeshFinder
) -> list[dict[str, Any]] | None:
    """None if one of them cannot be read."""
    items = []
    try:
        for visual in link.visuals:
            if visual.geometry is None:
                return None
            item = placed_shape(visual, frame, finder)
            name = (visual.geometry.mesh and visual.geometry.mesh.filename) or ""
            if visual.material is not None and not name.lower().endswith(PAINTED_FORMATS):
                item |= paint_keys(visual.material, materials, finder)
            items.append(item)
        parsed_quietly({"type": "obstacle", "shape": "box", "surface": items})
    except Error:
        return None
    return items


def paint_keys(given: Any, materials: dict[str, Any], finder: MeshFinder) -> dict[str, Any]:
    """A material that has only a name is defined elsewhere in the file."""
    material = given if given.color or given.texture else materials.get(given.name, given)
    if material.texture and material.texture.filename:
        return {"texture": str(finder.find(material.texture.filename))}
    return {"color": np.clip(material.color.rgba, 0, 1).tolist()} if material.color else {}


def named_materials(robot: Any) -> dict[str, Any]:
    in_links = [visual.material for link in robot.links for visual in link.visuals]
    return {m.name: m for m in [*in_links, *robot.materials] if m and (m.color or m.texture)}
