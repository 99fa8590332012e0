"""Exports, read back by pygltflib, trimesh, meshio and usd-core."""

import subprocess

import meshio
import numpy as np
import pygltflib
import pytest
import trimesh
from common import COMMAND, COMPILED, EVERYTHING, FLOOR
from pxr import Usd, UsdGeom
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import agipc

pytestmark = pytest.mark.filterwarnings("ignore::agipc.Note")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    plane = FLOOR | {"point": [0, -1, 0]}
    scene = agipc.Scene(EVERYTHING, {"steps": 9, "output.every": 2, "planes": [plane]})
    return agipc.run(scene, tmp_path_factory.mktemp("run"))


def values(gltf, index):
    accessor = gltf.accessors[index]
    width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}[accessor.type]

    def read(view, kind, count):
        return np.frombuffer(gltf.binary_blob(), kind, count, gltf.bufferViews[view].byteOffset)

    if sparse := accessor.sparse:
        array = np.zeros(accessor.count)
        places = read(sparse.indices.bufferView, "<u4", sparse.count)
        array[places] = read(sparse.values.bufferView, "<f4", sparse.count)
        return array
    array = read(accessor.bufferView, "<f4", accessor.count * width).reshape(-1, width)
    if accessor.min:
        assert np.array_equal([array.min(axis=0), array.max(axis=0)], [accessor.min, accessor.max])
    return array


def played(gltf, node, frame):
    """The points and normals of a node."""
    (animation,) = gltf.animations
    (primitive,) = gltf.meshes[gltf.nodes[node].mesh].primitives
    x, normals = (values(gltf, getattr(primitive.attributes, k)) for k in ("POSITION", "NORMAL"))
    keys = {
        channel.target.path: values(gltf, animation.samplers[channel.sampler].output)
        for channel in animation.channels
        if channel.target.node == node
    }
    if "rotation" in keys:
        turn = Rotation.from_quat(keys["rotation"][frame].copy())
        return turn.apply(x.copy()) + keys["translation"][frame], turn.apply(normals.copy())
    weights = keys["weights"].reshape(-1, len(primitive.targets))[frame] if keys else []
    for weight, target in zip(weights, primitive.targets, strict=True):
        x = x + weight * values(gltf, target["POSITION"])
        normals = normals + weight * values(gltf, target["NORMAL"])
    return x, normals


def body_in_frame(run, time, body):
    frame = meshio.read(run.folder / f"frame_{round(100 * time):05}.vtu")
    return frame.points[frame.point_data["body"].ravel() == body]


def slack_of(body, points):
    """An affine body is shown as rigid, without its small strain."""
    return 1e-6 + (1e-3 * np.linalg.norm(np.ptp(points, axis=0)) if body["type"] == "affine" else 0)


def test_the_gltf_plays_the_frames(run, tmp_path):
    (path,) = run.export(tmp_path / "new/run.glb")
    gltf = pygltflib.GLTF2().load(path)
    bodies = run.summary["bodies"]
    assert [node.name for node in gltf.nodes] == [*(body["name"] for body in bodies), "plane"]
    assert len(trimesh.load(path).geometry) == 9
    times = values(gltf, gltf.animations[0].samplers[0].input).ravel()
    assert times == pytest.approx([0, 0.02, 0.04, 0.06, 0.08, 0.09])
    for frame, time in enumerate(times):
        for b, body in enumerate(bodies):
            x, normals = played(gltf, b, frame)
            distances, _ = KDTree(points := body_in_frame(run, time, b)).query(x)
            radius = 0.003 if body["name"] == "cord" else 0
            assert distances == pytest.approx(radius, abs=slack_of(body, points))
            assert np.linalg.norm(normals, axis=1) == pytest.approx(1, abs=1e-5)


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    cube = {"shape": {"type": "box", "size": 0.1, "cells": 1}}
    turning = {"type": "obstacle", "angular_velocity": [170, 290, 110], "translate": [0, 0, 1]}
    stretched = {"pins": [{"box": [[-1, -1, 0], [1, 1, 1]], "velocity": [0.1, 0, 0]}]}
    bodies = [cube | turning, cube | {"type": "obstacle", "translate": [0, 2, 0]}, cube | stretched]
    scene = {"steps": 400, "gravity": [0, 0, -9.81], "bodies": bodies}
    return agipc.run(scene, tmp_path_factory.mktemp("long"))


def test_a_gltf_grows_with_its_frames_only_by_what_moves_and_stands_upright(long_run, tmp_path):
    (path,) = long_run.export(tmp_path / "all.glb")
    assert (
        path.stat().st_size < 4.1 * long_run.export(tmp_path / "few.glb", every=4)[0].stat().st_size
    )
    gltf = pygltflib.GLTF2().load(path)
    assert [len(mesh.primitives[0].targets) for mesh in gltf.meshes] == [0, 0, 400]
    moved = [(channel.target.node, channel.target.path) for channel in gltf.animations[0].channels]
    assert moved == [(0, "translation"), (0, "rotation"), (2, "weights")]
    for frame in range(0, 400, 13):
        distances, _ = KDTree(body_in_frame(long_run, frame / 100, 0)).query(
            played(gltf, 0, frame)[0]
        )
        assert distances.max() < 1e-6
    assert trimesh.load(path).bounds[:, 1] == pytest.approx([-0.05, 1.05], abs=1e-6)


@pytest.mark.parametrize(("which", "up"), [("run", "Y"), ("long_run", "Z")])
def test_the_usd_plays_the_frames(which, up, request, tmp_path):
    run = request.getfixturevalue(which)
    subprocess.run([COMMAND, "export", run.folder, tmp_path / "a.usda", "--every=2"], check=True)
    for path in (tmp_path / "a.usda", *run.export(tmp_path / "new/b.usdc", every=2)):
        stage = Usd.Stage.Open(str(path))
        assert UsdGeom.GetStageUpAxis(stage) == up
        for b, body in enumerate(run.summary["bodies"]):
            prim = UsdGeom.PointBased(stage.GetDefaultPrim().GetChildren()[b])
            code = 0.08 * stage.GetTimeCodesPerSecond()
            move = np.array(prim.ComputeLocalToWorldTransform(code))
            x = np.array(prim.GetPointsAttr().Get(code)) @ move[:3, :3] + move[3, :3]
            distances, _ = KDTree(points := body_in_frame(run, 0.08, b)).query(x)
            assert distances.max() < slack_of(body, points)
    with pytest.raises(OSError, match="a.usda"):
        run.export(tmp_path / "a.usda/b.usd")


def test_a_solid_is_closed_and_faces_outwards(run, tmp_path):
    block = trimesh.load(run.export(tmp_path / "run.glb")[0]).geometry["block"]
    assert len(block.vertices) == 24 and block.volume == pytest.approx(1e-3, rel=1e-4)


@pytest.mark.parametrize("kind", ["obj", "ply"])
def test_a_sequence_has_the_surfaces(run, kind, tmp_path):
    paths = run.export(tmp_path / f"frame.{kind}", every=5)
    assert [path.name for path in paths] == [f"frame_00000.{kind}", f"frame_00001.{kind}"]
    frame = meshio.read(run.folder / "frame_00009.vtu")
    ours = agipc.read_mesh(paths[1])
    assert len(ours.segments) == 6 and set(map(tuple, ours.vertices)) == set(
        map(tuple, frame.points)
    )
    if kind == "obj":
        groups = [line[2:] for line in paths[1].read_text().splitlines() if line.startswith("g ")]
        assert groups == [body["name"].replace(" ", "_") for body in run.summary["bodies"]]
    assert len(trimesh.load(paths[1], force="mesh").faces) == len(ours.triangles) == 99


def test_the_command_exports_the_same_and_refuses_what_it_cannot(run, tmp_path):
    subprocess.run([COMPILED, "export", run.folder, tmp_path / "a.glb"], check=True)
    assert (tmp_path / "a.glb").read_bytes() == run.export(tmp_path / "b.glb")[0].read_bytes()
    with pytest.raises(agipc.InputError, match="must end in .glb"):
        run.export(tmp_path / "a.fbx")
    with pytest.raises(OSError, match="a.glb"):
        run.export(tmp_path / "a.glb/b.glb")
    with pytest.raises(agipc.InputError, match="holds no run"):
        agipc.Run(tmp_path)
