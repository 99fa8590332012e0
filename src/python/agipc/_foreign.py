"""Reads the formats that agipc does not read itself, by trimesh, with their UVs and materials."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from . import _core, _surfaces
from ._core import Error, InputError, Mesh

FOREIGN_FORMATS = {".glb", ".gltf", ".dae"}
# agipc's names for the images of a material, and glTF's.
IMAGES = {
    "color": "baseColorTexture",
    "normal": "normalTexture",
    "roughness": "metallicRoughnessTexture",
    "emissive": "emissiveTexture",
    "occlusion": "occlusionTexture",
}


def is_foreign(path: str | Path) -> bool:
    return Path(path).suffix.lower() in FOREIGN_FORMATS


def read_by_trimesh(path: Path) -> Mesh:
    """All of its parts as one surface. As in ROS, a DAE's unit counts, and its up axis does not."""
    try:
        import trimesh
    except ImportError:
        raise Error(f'{path}: reading it needs trimesh: pip install "agipc[mesh]"') from None
    try:
        scene: Any = trimesh.load(path, force="scene")
        if path.suffix.lower() == ".dae" and scene.units not in (None, "meters"):
            scene = scene.convert_units("meters")
        placed = (scene.graph[node] for node in scene.graph.nodes_geometry)
        parts = [(matrix, scene.geometry[name]) for matrix, name in placed]
        parts = [(matrix, part) for matrix, part in parts if len(getattr(part, "faces", ()))]
        mesh = joined(parts) if parts else None
    except Exception as error:  # each of its readers has errors of its own
        raise InputError(f"{path}: trimesh cannot read it: {error}") from None
    if mesh is None or not len(mesh.triangles):
        raise InputError(f"{path}: it has no triangles")
    return mesh


def joined(parts: list[tuple[Any, Any]]) -> Mesh:
    corners, uvs, numbers = [], [], []
    materials: dict[int, tuple[int, Any]] = {}
    for matrix, part in parts:
        faces = part.faces if np.linalg.det(matrix) > 0 else part.faces[:, ::-1]
        corners.append((part.vertices @ matrix[:3, :3].T + matrix[:3, 3])[faces])
        given: Any = getattr(part.visual, "uv", None)
        has_uvs = given is not None and len(given) == len(part.vertices)
        uvs.append(np.nan_to_num(given)[faces] if has_uvs else np.zeros((len(faces), 3, 2)))
        number = -1
        if (material := getattr(part.visual, "material", None)) is not None:
            number = materials.setdefault(id(material), (len(materials), material))[0]
        numbers.append(np.full(len(faces), number))
    x = np.concatenate(corners)
    kept = (x != np.roll(x, 1, axis=1)).any(axis=2).all(axis=1)
    points, faces = _surfaces.welded(x.reshape(-1, 3), np.arange(3 * len(x)).reshape(-1, 3)[kept])
    uv = np.concatenate(uvs)[kept].ravel()
    paints = [paint_of(material) for _, material in materials.values()]
    return _core.painted(
        Mesh(points, triangles=faces),
        uv if uv.any() else uv[:0],
        paints,
        np.concatenate(numbers)[kept if paints else slice(0)],
    )


def paint_of(material: Any) -> _core.Paint:
    """What a material does not give is as glTF has it."""
    pbr = material.to_pbr() if hasattr(material, "to_pbr") else material

    def value(key: str, default: Any) -> Any:
        return default if getattr(pbr, key, None) is None else getattr(pbr, key)

    images = {name: value(key, None) for name, key in IMAGES.items()}
    return _core.Paint(
        pbr.name or "",
        (np.array(value("baseColorFactor", [255] * 4)) / 255).tolist(),
        value("roughnessFactor", 1.0),
        value("metallicFactor", 1.0 if pbr is material else 0.0),
        value("emissiveFactor", [0, 0, 0]),
        value("alphaMode", "OPAQUE") != "OPAQUE",
        {name: bytes_of(image) for name, image in images.items() if image is not None},
    )


def bytes_of(image: Any) -> bytes:
    """Those of the file, if the image still has them."""
    if image.format in ("PNG", "JPEG") and isinstance(getattr(image, "fp", None), io.BytesIO):
        return bytes(image.fp.getvalue())
    image.save(file := io.BytesIO(), "PNG")
    return file.getvalue()
