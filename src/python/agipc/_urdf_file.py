"""Reads a URDF file, by yourdfpy, and finds the shapes of its links."""

import os
import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import scipy

from ._core import Error, InputError
from ._forces import Array
from ._foreign import read_by_trimesh

# The tags that are used, or that only say how a robot looks, under each that is looked into.
KNOWN_TAGS = {
    "robot": {"link", "joint", "material"},
    "link": {"inertial", "collision", "visual"},
    "joint": {"parent", "child", "origin", "axis", "limit", "dynamics", "mimic"},
}
OWN_FORMATS = {".obj", ".stl", ".ply", ".off"}
SIDES = 32  # of a cylinder or a sphere, whose faces then lie within 0.5% of the radius


def read_robot(path: Path) -> tuple[Any, list[str]]:
    """Returns yourdfpy's `Robot`, and what the file has that is not simulated."""
    try:
        import yourdfpy
    except ImportError:
        raise Error('reading a URDF needs yourdfpy: pip install "agipc[urdf]"') from None
    root = parse_strictly(path)
    if root.tag != "robot" or root.find("link") is None:
        raise InputError("it has no <robot> with a <link>")
    if any(element.tag.startswith("xacro:") for element in root.iter()):
        raise InputError("it has xacro macros; expand them with `xacro` first")
    try:
        urdf = yourdfpy.URDF.load(str(path), build_scene_graph=False, load_meshes=False)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"yourdfpy cannot read it: {type(error).__name__}: {error}") from None
    return urdf.robot, unused_parts(root)


def parse_strictly(path: Path) -> Element:
    """yourdfpy would take what it can of a damaged file, and say nothing."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    try:
        parser.Parse(path.read_bytes(), True)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"it is not XML: {error}") from None
    return builder.close()


def unused_parts(root: Element) -> list[str]:
    parts = [
        f"<{child.tag}>"
        for owner in (root, *root.findall("link"), *root.findall("joint"))
        for child in owner
        if child.tag not in KNOWN_TAGS[owner.tag]
    ]
    for tag, key in (("dynamics", "friction"), ("limit", "velocity")):
        values = (element.get(key, "") for element in root.findall(f"joint/{tag}"))
        if any(value.strip(" 0.") for value in values):
            parts.append(f"the {key} of <{tag}>")
    return list(dict.fromkeys(parts))


class MeshFinder:
    """Finds a URDF's files, in the folders around it or in ROS_PACKAGE_PATH."""

    def __init__(self, urdf: Path, packages: dict[str, Path]) -> None:
        self.folder, self.packages = urdf.absolute().parent, packages

    def find(self, name: str) -> Path:
        scheme, _, rest = name.replace("\\", "/").rpartition("://")
        candidates = [self.folder / rest]
        if scheme in ("package", "model"):
            package, _, inner = rest.partition("/")
            around = [self.folder, *self.folder.parents]
            listed = [
                Path(p) for p in os.environ.get("ROS_PACKAGE_PATH", "").split(os.pathsep) if p
            ]
            candidates = [self.packages[package] / inner] if package in self.packages else []
            candidates += [folder / rest for folder in around + listed]
            candidates += [folder / inner for folder in around + listed]
        for path in candidates:
            if path.is_file():
                return path
        raise InputError(f"there is no file {name}; name its package's folder in `packages`")


def rotations() -> Any:
    """SciPy loads a module when it is first used, which keeps `import agipc` short."""
    return scipy.spatial.transform.Rotation


def origin_of(item: Any) -> Array:
    matrix: Array = np.eye(4) if item.origin is None else item.origin
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        raise InputError("an <origin> is not finite")
    return matrix


def placed_shape(item: Any, frame: Array, finder: MeshFinder) -> dict[str, Any]:
    """Of a <collision> or a <visual>, whose link has this frame."""
    shape, turn = shape_of(item.geometry, finder)
    place = frame @ origin_of(item) @ turn
    with warnings.catch_warnings(action="ignore"):  # any angles serve at gimbal lock
        angles = rotations().from_matrix(place[:3, :3]).as_euler("xyz", degrees=True)
    return shape | {"rotate": angles.tolist(), "translate": place[:3, 3].tolist()}


def shape_of(geometry: Any, finder: MeshFinder) -> tuple[dict[str, Any], Array]:
    """An item of a body's "shapes", and the turn that takes its axes to the URDF's."""
    upright = np.eye(4)
    upright[1:3, 1:3] = [[0, -1], [1, 0]]  # a lathe's axis is y, and a URDF's is z
    if geometry.box is not None:
        size = [float(side) for side in geometry.box.size]
        return {"shape": {"type": "box", "size": size, "cells": 1}}, np.eye(4)
    if geometry.cylinder is not None:
        r, h = geometry.cylinder.radius, geometry.cylinder.length / 2
        return lathe([[0, -h], [r, -h], [r, h], [0, h]]), upright
    if geometry.sphere is not None:
        angles = np.linspace(0, np.pi, SIDES // 2 + 1)
        profile = geometry.sphere.radius * np.stack([np.sin(angles), -np.cos(angles)], axis=1)
        profile[[0, -1], 0] = 0
        return lathe(profile.tolist()), upright
    path = finder.find(geometry.mesh.filename or "")
    shape: dict[str, Any] = {
        "mesh": str(path) if path.suffix.lower() in OWN_FORMATS else read_by_trimesh(path)
    }
    if geometry.mesh.scale is not None:
        shape["scale"] = np.asarray(geometry.mesh.scale).tolist()
    return shape, np.eye(4)


def lathe(profile: list[list[float]]) -> dict[str, Any]:
    return {"shape": {"type": "lathe", "profile": profile, "sides": SIDES}}
