"""A run as a USD stage, by usd-core."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._core import Error, OutputError
from ._usd_looks import Looks

SUFFIXES = {".usd", ".usda", ".usdc"}


def export_usd(folder: Path, path: Path, every: int) -> None:
    try:
        from pxr import Gf, Tf, Usd, UsdGeom
    except ImportError:
        raise Error('USD needs usd-core: pip install "agipc[usd]"') from None
    run = _core.Recording(folder, every)
    stage = Usd.Stage.CreateInMemory()
    UsdGeom.SetStageUpAxis(stage, "Z" if run.is_z_up else "Y")
    UsdGeom.SetStageMetersPerUnit(stage, 1)
    times = np.array(run.times)
    # A time code is a frame, where those are evenly spaced.
    rate = round(1 / (times[1] - times[0]), 6) if len(times) > 1 else 24.0
    codes = np.round(times * rate, 6).tolist()
    stage.SetTimeCodesPerSecond(rate)
    stage.SetFramesPerSecond(rate)
    stage.SetStartTimeCode(codes[0])
    stage.SetEndTimeCode(codes[-1])
    stage.SetDefaultPrim(UsdGeom.Xform.Define(stage, "/run").GetPrim())

    def free_path(name: str) -> str:
        plain = f"/run/{Tf.MakeValidIdentifier(name)}"
        return plain if not stage.GetPrimAtPath(plain) else f"{plain}_{len(list(stage.Traverse()))}"

    changing, dressed = [], []
    for body in range(run.body_count):
        mesh, (name, radius) = run.surface(body), run.describe(body)
        poses, sources = run.poses(body).reshape(-1, 4, 4), run.changing_vertices(body)
        if not len(mesh.vertices):
            continue
        points = mesh.vertices - (mesh.vertices.mean(axis=0) if len(poses) else 0)
        for prim, chosen in define_cells(stage, free_path, name, mesh, radius):
            set_points(prim, points[chosen], Usd.TimeCode.Default())
            uvs, face_paints, paint = run.looks(body)
            is_mesh = isinstance(prim, UsdGeom.Mesh)
            dressed.append(
                (prim, uvs, face_paints) if is_mesh else (prim, uvs[:0], np.array([paint]))
            )
            if len(sources):
                changing.append((prim, sources[chosen]))
            if len(poses):
                move = prim.AddTransformOp()
                for code, pose in zip(codes, poses, strict=True):
                    move.Set(Gf.Matrix4d(pose.T.tolist()), code)
    for corners in run.planes().reshape(-1, 4, 3):
        square = define_faces(stage, free_path("plane"), np.array([[0, 1, 2, 3]]))
        set_points(square, corners, Usd.TimeCode.Default())
    looks = Looks(stage, path, run.paints)
    for item in dressed:
        looks.dress(*item)
    for frame, code in enumerate(codes if changing else []):
        x = run.positions(frame)
        for prim, vertices in changing:
            set_points(prim, x[vertices], code)

    layer = stage.GetRootLayer()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for image, name in looks.files.items():
            path.with_name(name).write_bytes(image)
        is_written = layer.Export(os.fspath(path))
    except (OSError, Tf.ErrorException) as error:
        raise OutputError(f"cannot write {path}: {error}") from None
    if not is_written:
        raise OutputError(f"cannot write {path}")


def define_faces(stage: Any, where: str, faces: Any) -> Any:
    from pxr import UsdGeom

    prim = UsdGeom.Mesh.Define(stage, where)
    prim.CreateFaceVertexCountsAttr(np.full(len(faces), faces.shape[1], np.int32))
    prim.CreateFaceVertexIndicesAttr(np.array(faces, np.int32).ravel())
    prim.CreateSubdivisionSchemeAttr("none")
    prim.CreateDoubleSidedAttr(True)
    return prim


def define_cells(
    stage: Any, free_path: Any, name: str, mesh: _core.Mesh, radius: float
) -> list[tuple[Any, Any]]:
    """A mesh, curves or both, each with the vertices that are its points."""
    from pxr import UsdGeom

    prims: list[tuple[Any, Any]] = []
    if len(mesh.triangles):
        prims.append(
            (define_faces(stage, free_path(name), mesh.triangles), np.arange(len(mesh.vertices)))
        )
    if len(mesh.segments):
        curves = UsdGeom.BasisCurves.Define(stage, free_path(name))
        curves.CreateTypeAttr("linear")
        curves.CreateCurveVertexCountsAttr(np.full(len(mesh.segments), 2, np.int32))
        curves.CreateWidthsAttr([2 * radius])
        curves.SetWidthsInterpolation("constant")
        prims.append((curves, mesh.segments.ravel()))
    return prims


def set_points(prim: Any, points: Any, when: Any) -> None:
    from pxr import Vt

    for attribute, values in (
        (prim.CreatePointsAttr(), points),
        (prim.CreateExtentAttr(), [points.min(axis=0), points.max(axis=0)]),
    ):
        attribute.Set(Vt.Vec3fArray.FromNumpy(np.array(values, np.float32)), when)
