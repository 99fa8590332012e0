"""Contact against IPC Toolkit, with the conventions that docs/integration.md gives."""

import json
import subprocess

import ipctk
import numpy as np
import pytest
from runs import BIN
from scipy.spatial.transform import Rotation

DHAT, STIFFNESS, FRICTION, SLIP = 0.05, 300.0, 0.4, 2e-3


def two_sheets(angle, noise, rng):
    n = 4
    i, j = np.divmod(np.arange(n * n), n)
    sheet = np.column_stack([i - 1.5, 0 * i, j - 1.5]) / 3
    corner = np.flatnonzero((i < n - 1) & (j < n - 1))[:, None]
    faces = np.vstack([corner + [0, 1, n], corner + [1, n + 1, n]])
    top = Rotation.from_rotvec([0, angle, 0]).apply(sheet) + [0.013, 0.02, 0.021]
    rest = np.vstack([sheet, top])
    return rest, rest + rng.uniform(-noise, noise, rest.shape), np.vstack([faces, faces + n * n])


def close(ours, theirs):
    theirs = np.ravel(theirs)
    return np.linalg.norm(np.ravel(ours) - theirs) < 1e-8 * np.linalg.norm(theirs)


@pytest.mark.parametrize(("angle", "noise"), [(0.6, 0.006), (0.01, 0.001), (0, 1e-4)])
def test_barrier_friction_and_steps(angle, noise):
    rng = np.random.default_rng(1)
    rest, x, faces = two_sheets(angle, noise, rng)
    slip = rng.uniform(-SLIP, SLIP, x.shape)
    directions = rng.normal(size=(60, *x.shape)) * np.geomspace(0.003, 3, 60)[:, None, None]
    question = {"rest": rest, "x": x, "slid": x + slip, "triangles": faces}
    question = {k: v.tolist() for k, v in (question | {"directions": directions}).items()}
    question |= {"dhat": DHAT, "stiffness": STIFFNESS, "friction": FRICTION, "static_slip": SLIP}
    probe = [BIN / "contact_probe"]
    ours = json.loads(subprocess.check_output(probe, input=json.dumps(question), text=True))

    mesh = ipctk.CollisionMesh(rest, ipctk.edges(faces), faces)
    collisions = ipctk.NormalCollisions()
    collisions.build(mesh, x, DHAT)
    kinds = {type(collisions[k]).__name__ for k in range(len(collisions))}
    assert {"FaceVertexNormalCollision", "EdgeEdgeNormalCollision"} <= kinds
    barrier = ipctk.BarrierPotential(DHAT, STIFFNESS / DHAT**2)
    assert close(ours["energy"], barrier(collisions, mesh, x))
    assert close(ours["gradient"], barrier.gradient(collisions, mesh, x))
    assert close(ours["hessian"], barrier.hessian(collisions, mesh, x).toarray())

    frozen = ipctk.TangentialCollisions()
    frozen.build(mesh, x, collisions, barrier, FRICTION)
    assert close(ours["friction"], ipctk.FrictionPotential(SLIP).gradient(frozen, mesh, slip))

    assert 0 < min(ours["steps"]) < max(ours["steps"]) == 1
    for step, direction in zip(ours["steps"], directions, strict=True):
        for fraction in np.linspace(0, 1, 6):
            assert not ipctk.has_intersections(mesh, x + fraction * step * direction)
