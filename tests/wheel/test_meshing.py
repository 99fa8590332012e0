"""Surfaces become solids."""

import subprocess

import meshio
import numpy as np
import pytest
import trimesh
from common import COMMAND, COMPILED, FLOOR

import agipc

BALL = agipc.make_shape({"type": "ball", "resolution": 6})
FACES = BALL.boundary()


def fall(solid, kind):
    body = {"type": kind, "mesh": solid, "fit": 0.2, "translate": [0, 0.11, 0]}
    sim = agipc.Simulator({"planes": [FLOOR], "bodies": [body]})
    return max(sim.step().contacts for _ in range(15))


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_the_size_is_met_at_any_scale(scale):
    solid = agipc.tetrahedralize(agipc.Mesh(scale * BALL.vertices, triangles=FACES), 0.15 * scale)
    assert solid.volume == pytest.approx(BALL.volume * scale**3, rel=0.03)
    edges = np.linalg.norm(np.diff(solid.vertices[solid.tets], axis=1), axis=2)
    assert np.median(edges) == pytest.approx(0.15 * scale, rel=0.4)


@pytest.mark.parametrize("kind", ["solid", "affine"])
def test_an_open_surface_and_one_that_crosses_itself_become_bodies(kind):
    holed = agipc.Mesh(BALL.vertices, triangles=FACES[BALL.vertices[FACES, 1].min(axis=1) < 0.45])
    solid = agipc.tetrahedralize(holed, 0.2)
    assert solid.volume == pytest.approx(BALL.volume, rel=0.06) and fall(solid, kind) > 0
    two = np.vstack([BALL.vertices, BALL.vertices + [0.5, 0, 0]])
    crossing = agipc.Mesh(two, triangles=np.vstack([FACES, FACES + len(BALL.vertices)]))
    solid = agipc.tetrahedralize(crossing, 0.2)
    lens = 5 / 16  # of a ball, when each centre is on the other's surface
    assert solid.volume == pytest.approx((2 - lens) * BALL.volume, rel=0.03)
    assert fall(solid, kind) > 0


@pytest.mark.parametrize("inside_out", [slice(None), slice(None, None, 2)])
def test_the_winding_does_not_matter(inside_out):
    faces = FACES.copy()
    faces[inside_out] = faces[inside_out, ::-1]
    solid = agipc.tetrahedralize(agipc.Mesh(BALL.vertices, triangles=faces), 0.2)
    assert solid.volume == pytest.approx(BALL.volume, rel=0.05)


@pytest.mark.parametrize(
    ("shape", "size", "words"),
    [
        ("cloth", None, "flat"),
        ("string", None, "no triangles"),
        ("ball", 1e-4, "size must be at least"),
        ("ball", -1, "size must be at least"),
    ],
)
def test_what_cannot_be_filled_is_refused(shape, size, words):
    with pytest.raises(agipc.InputError, match=words):
        agipc.tetrahedralize(agipc.make_shape(shape), size)


def test_the_refusal_of_a_surface_names_the_command_that_mends_it(tmp_path):
    def execute(*words):
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)

    agipc.write_mesh(tmp_path / "ball.obj", BALL)
    (tmp_path / "scene.json").write_text('{"bodies": [{"mesh": "ball.obj"}]}')
    refusal = execute(COMPILED, "check", "scene.json")
    assert refusal.returncode == 2 and "agipc mesh IN OUT.msh" in refusal.stderr
    assert "agipc[mesh]" in execute(COMPILED, "mesh", "ball.obj", "ball.msh").stderr
    assert execute(COMMAND, "mesh", "ball.obj", "ball.msh", "--size", "0.2").returncode == 0
    assert len(meshio.read(tmp_path / "ball.msh").cells_dict["tetra"]) > 100
    assert (
        execute(COMPILED, "check", "scene.json", "--set", "bodies.0.mesh=ball.msh").returncode == 0
    )
    absent = execute(COMMAND, "mesh", "absent.obj", "ball.msh")
    assert absent.returncode == 2 and "absent.obj" in absent.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "ball.msh",
        "ball.obj",
        "scene.json",
    ]


def cubes(*placed):
    """Each is a scale and a move. A negative scale turns it inside out."""
    cube = agipc.make_shape({"type": "box", "cells": 1})
    points = np.vstack([scale * cube.vertices + move for scale, move in placed])
    faces = np.vstack([cube.boundary() + 8 * k for k in range(len(placed))])
    return agipc.Mesh(points, triangles=faces)


@pytest.mark.filterwarnings("error::agipc.Note")
@pytest.mark.parametrize(
    ("placed", "volume"),
    [([(1, 0), (-1, [2, 0, 0])], 2), ([(1, [2, 0, 0]), (-1, 0), (0.5, 0)], 2 - 1 / 8)],
    ids=["mirrored", "mirrored with a cavity"],
)
def test_a_mirrored_part_is_kept(placed, volume):
    assert agipc.tetrahedralize(cubes(*placed), 0.7).volume == pytest.approx(volume, rel=0.01)


def test_the_same_surface_gives_the_same_solid_whatever_vertices_it_leaves_unused():
    ring = agipc.make_shape({"type": "torus", "resolution": 1})
    plain = agipc.Mesh(ring.vertices, triangles=ring.boundary())
    padded = agipc.Mesh(np.vstack([[1e3, 0, 0], ring.vertices]), triangles=ring.boundary() + 1)
    first, second = (agipc.tetrahedralize(mesh, 0.3, tolerance=0.02) for mesh in (plain, padded))
    assert np.array_equal(first.vertices, second.vertices) and np.array_equal(
        first.tets, second.tets
    )


def test_a_solid_that_strays_from_its_surface_gets_a_note():
    cube, sheet = cubes((1, 0)), agipc.make_shape({"type": "cloth", "cells": 4})
    points = np.vstack([cube.vertices, sheet.vertices + [3, 0, 0]])
    both = agipc.Mesh(points, triangles=np.vstack([cube.triangles, sheet.triangles + 8]))
    with pytest.warns(agipc.Note, match="lacks 14% of the surface"):
        agipc.tetrahedralize(both, 0.7)
    with pytest.warns(agipc.Note, match="of the surface's volume"):
        agipc.tetrahedralize(agipc.Mesh(BALL.vertices, triangles=FACES), 0.8, tolerance=0.15)


def test_a_glb_is_read_with_its_parts_in_place(tmp_path):
    scene = trimesh.Scene()
    for x in (0, 3):
        scene.add_geometry(
            trimesh.creation.box(), transform=trimesh.transformations.translation_matrix([x, 0, 0])
        )
    scene.export(tmp_path / "two.glb")
    mesh = agipc.read_mesh(tmp_path / "two.glb")
    assert mesh.area == pytest.approx(12) and np.ptp(mesh.vertices, axis=0) == pytest.approx(
        [4, 1, 1]
    )
    (tmp_path / "cut.glb").write_bytes((tmp_path / "two.glb").read_bytes()[:100])
    with pytest.raises(agipc.InputError, match="cut.glb"):
        agipc.read_mesh(tmp_path / "cut.glb")
