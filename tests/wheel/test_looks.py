"""Surfaces, UVs and textures from a model to its exports, read back by trimesh and usd-core."""

import pickle
import subprocess

import numpy as np
import PIL.Image
import pytest
import trimesh
from common import COMMAND, COMPILED, DATA, FLOOR
from pxr import Usd, UsdGeom, UsdShade
from scipy.spatial import KDTree
from test_export import body_in_frame

import agipc

pytestmark = pytest.mark.filterwarnings("ignore::agipc.Note")

PIXELS = np.random.default_rng(0).integers(0, 255, (8, 8, 3), np.uint8)


def uv_of(points):
    return 0.5 + np.asarray(points)[:, :2]


def write_model(path):
    """A ball of two halves: one with a texture, whose UVs follow x and y, and one that is blue."""
    ball = trimesh.creation.uv_sphere(0.3, [12, 12])
    materials = trimesh.visual.material.PBRMaterial
    paints = [
        materials("print", baseColorTexture=PIL.Image.fromarray(PIXELS), roughnessFactor=0.25),
        materials("blue", baseColorFactor=[0, 0, 255, 255]),
    ]
    halves = ball.submesh([np.flatnonzero(s * ball.triangles_center[:, 2] > 0) for s in (1, -1)])
    for half, paint in zip(halves, paints, strict=True):
        half.visual = trimesh.visual.TextureVisuals(uv_of(half.vertices), paint)
    trimesh.Scene(halves).export(path)
    return ball


def textured_part(path):
    parts = trimesh.load(path, force="scene", process=False).dump()
    for part in parts:
        paint = part.visual.material if hasattr(part.visual, "material") else None
        image = getattr(paint, "baseColorTexture", None) or getattr(paint, "image", None)
        if image is not None and image.size == (8, 8):
            assert np.array_equal(np.array(image.convert("RGB")), PIXELS)
            return part
    raise AssertionError(f"{path} has no texture")


@pytest.fixture(scope="module", params=["solid", "shell", "affine"])
def dropped(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("looks")
    ball = write_model(model := folder / "ball.glb")
    body = {"type": request.param, "mesh": model, "translate": [0, 0.31, 0], "velocity": [0, -2, 0]}
    if request.param == "solid":
        body |= {
            "mesh": agipc.tetrahedralize(model, 0.2, tolerance=0.02),
            "material": {"young": 1e5},
        }
    if request.param == "affine":
        body |= {"mesh": agipc.make_shape({"type": "box", "size": 0.6}), "surface": model}
    scene = agipc.Scene({"steps": 6, "planes": [FLOOR], "bodies": [body]})
    model.unlink()
    return ball, request.param, agipc.run(pickle.loads(pickle.dumps(scene)), folder / "run")


@pytest.mark.parametrize("kind", ["glb", "obj"])
def test_the_texture_is_where_it_was(dropped, kind, tmp_path):
    ball, _, run = dropped
    part = textured_part(run.export(tmp_path / f"out.{kind}")[0])
    assert len(part.faces) == len(ball.faces) // 2
    assert part.visual.uv == pytest.approx(uv_of(part.vertices - [0, 0.31, 0]), abs=1e-5)


def test_the_surface_follows_the_body_in_a_usd_stage(dropped, tmp_path):
    ball, kind, run = dropped
    stage = Usd.Stage.Open(str(run.export(tmp_path / "out.usda")[0]))
    prim = UsdGeom.Mesh(stage.GetDefaultPrim().GetChildren()[0])

    def points(code):
        move = np.array(prim.ComputeLocalToWorldTransform(code))
        return np.array(prim.GetPointsAttr().Get(code)) @ move[:3, :3] + move[3, :3]

    corners = points(0)[np.array(prim.GetFaceVertexIndicesAttr().Get())]
    st = np.array(UsdGeom.PrimvarsAPI(prim).GetPrimvar("st").Get())
    assert len(st) == ball.faces.size and st == pytest.approx(
        uv_of(corners - [0, 0.31, 0]), abs=1e-5
    )
    (files,) = (
        p.GetAttribute("inputs:file").Get() for p in stage.Traverse() if p.GetName() == "color"
    )
    assert np.array_equal(np.array(PIL.Image.open(files.resolvedPath)), PIXELS)
    subsets = UsdGeom.Subset.GetAllGeomSubsets(prim)
    bound = [UsdShade.MaterialBindingAPI(s).ComputeBoundMaterial()[0] for s in subsets]
    assert sorted(m.GetPrim().GetName()[:4] for m in bound) == ["blue", "prin"]
    first, last = (body_in_frame(run, time, 0) for time in (0, 0.06))
    _, nearest = KDTree(first).query(points(0))
    error = np.linalg.norm(points(6) - points(0) - (last - first)[nearest], axis=1).max()
    assert error < (0.4 * np.linalg.norm(last - first, axis=1).max() if kind == "solid" else 1e-3)


def test_the_commands_keep_a_models_looks(tmp_path):
    write_model(tmp_path / "ball.glb")
    meshing = [COMMAND, "mesh", "ball.glb", "ball.msh", "--size=0.2", "--tolerance=0.02"]
    assert (
        b'"ball_surface.obj"' in subprocess.run(meshing, cwd=tmp_path, capture_output=True).stderr
    )
    body = '{"mesh": "ball.msh", "surface": "ball_surface.obj"}'
    (tmp_path / "a.json").write_text(f'{{"steps": 1, "bodies": [{body}]}}')
    for words in (["run", "a.json", "--out", "run"], ["export", "run", "a.glb"]):
        subprocess.run([COMPILED, *words], cwd=tmp_path, check=True)
    part = textured_part(tmp_path / "a.glb")
    assert part.visual.uv == pytest.approx(uv_of(part.vertices), abs=1e-5)
    (path := tmp_path / "run/surfaces.bin").write_bytes(path.read_bytes()[:-9])
    with pytest.raises(agipc.InputError, match="surfaces.bin is damaged"):
        agipc.Run(tmp_path / "run").export(tmp_path / "b.glb")


ARM = """<robot name="arm">
<material name="red"><color rgba="1 0 0 1"/></material>
<link name="base"><visual><geometry><mesh filename="gone.stl"/></geometry></visual>
  <collision><geometry><box size="0.1 0.1 0.1"/></geometry></collision></link>
<link name="arm">
  <inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>
  <visual><origin xyz="1 0 0"/><geometry><mesh filename="ball.glb"/></geometry></visual>
  <visual><geometry><box size="0.1 0.1 0.1"/></geometry><material name="red"/></visual></link>
<joint name="turn" type="continuous"><parent link="base"/><child link="arm"/>
  <origin xyz="0 0 1"/><axis xyz="0 0 1"/></joint>
</robot>"""


def test_a_robots_visuals_follow_its_links(tmp_path):
    write_model(tmp_path / "ball.glb")
    (urdf := tmp_path / "arm.urdf").write_text(ARM)
    with pytest.warns(agipc.Note, match="missing or unreadable: base"):
        scene = agipc.load_urdf(urdf)
    scene["joints"][0]["motor"] = {"velocity": 900}
    last = agipc.run(scene | {"steps": 10}, tmp_path / "run").export(tmp_path / "a.obj")[-1]
    part = textured_part(last)
    assert (part.bounds.mean(axis=0)[:2]) == pytest.approx([0, 1], abs=0.01)
    assert "Kd 1 0 0\n" in (tmp_path / "a.mtl").read_text()
    assert "surface" not in agipc.load_urdf(urdf, visuals=False)["bodies"][1]
    subprocess.run([COMMAND, "urdf", urdf, tmp_path / "arm.json"], check=True)
    textured_part(
        agipc.run(agipc.Scene(tmp_path / "arm.json", {"steps": 0}), tmp_path / "b").export(
            tmp_path / "b.glb"
        )[0]
    )


def test_a_meshs_groups_are_pickled_and_pin_it(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 0 1\nf 1 2 3\ng edge\np 1 2\n")
    mesh = pickle.loads(pickle.dumps(agipc.read_mesh(tmp_path / "a.obj")))
    assert mesh.groups["edge"].tolist() == [0, 1]
    for pin in ({"group": "edge"}, {"vertices": mesh.groups["edge"]}):
        sim = agipc.Simulator({"bodies": [{"type": "shell", "mesh": mesh, "pins": [pin]}]})
        sim.step()
        assert (sim.positions()[:, 1] < 0).tolist() == [False, False, True]


@pytest.mark.skipif(not DATA.exists(), reason="AGIPC_TEST_DATA is not set")
def test_spot_drops_with_its_texture(tmp_path):
    spot = DATA / "assets/spot.obj"
    body = {
        "mesh": agipc.tetrahedralize(spot, 0.3, tolerance=0.02),
        "texture": spot.with_suffix(".png"),
    }
    (path,) = agipc.run({"steps": 1, "bodies": [body]}, tmp_path / "run").export(tmp_path / "a.glb")
    (ours,), theirs = trimesh.load(path, process=False).dump(), trimesh.load(spot, process=False)
    assert spot.with_suffix(".png").read_bytes() in path.read_bytes()
    assert ours.triangles == pytest.approx(theirs.triangles, abs=1e-6)
    assert ours.visual.uv[ours.faces] == pytest.approx(theirs.visual.uv[theirs.faces], abs=1e-6)
