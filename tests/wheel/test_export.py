"""Exports, read back by pygltflib, trimesh and meshio."""

import subprocess

import meshio
import numpy as np
import pygltflib
import pytest
import trimesh
from common import COMPILED, EVERYTHING, FLOOR
from scipy.spatial import KDTree

import agipc

pytestmark = pytest.mark.filterwarnings("ignore::agipc.Note")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    plane = FLOOR | {"point": [0, -1, 0]}
    scene = agipc.Scene(EVERYTHING, {"steps": 9, "output.every": 2, "planes": [plane]})
    return agipc.run(scene, tmp_path_factory.mktemp("run"))


def values(gltf, index):
    accessor = gltf.accessors[index]
    width = {"SCALAR": 1, "VEC3": 3}[accessor.type]
    start = gltf.bufferViews[accessor.bufferView].byteOffset
    array = np.frombuffer(gltf.binary_blob(), "<f4", accessor.count * width, start).reshape(
        -1, width
    )
    assert np.array_equal([array.min(axis=0), array.max(axis=0)], [accessor.min, accessor.max])
    return array


def test_the_gltf_plays_the_frames(run, tmp_path):
    (path,) = run.export(tmp_path / "new/run.glb")
    gltf = pygltflib.GLTF2().load(path)
    names = [body["name"] for body in run.summary["bodies"]]
    assert [node.name for node in gltf.nodes] == [*names, "plane"]
    assert len(trimesh.load(path).geometry) == 9
    (animation,) = gltf.animations
    times = values(gltf, animation.samplers[0].input).ravel()
    assert times == pytest.approx([0, 0.02, 0.04, 0.06, 0.08, 0.09])
    weights = values(gltf, animation.samplers[0].output).reshape(len(times), -1)
    assert [channel.target.node for channel in animation.channels] == list(range(8))
    for time, weight in zip(times, weights, strict=True):
        frame = meshio.read(run.folder / f"frame_{round(100 * time):05}.vtu")
        for b, name in enumerate(names):
            (primitive,) = gltf.meshes[b].primitives
            x, normals = (
                values(gltf, getattr(primitive.attributes, key))
                + sum(
                    w * values(gltf, t[key]) for w, t in zip(weight, primitive.targets, strict=True)
                )
                for key in ("POSITION", "NORMAL")
            )
            distances, _ = KDTree(frame.points[frame.point_data["body"].ravel() == b]).query(x)
            assert distances == pytest.approx(0.003 if name == "cord" else 0, abs=1e-6)
            assert np.linalg.norm(normals, axis=1) == pytest.approx(1, abs=1e-5)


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
