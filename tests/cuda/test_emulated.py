"""The objects of the agipc command, on the emulated device."""

import re
import subprocess

import meshio
import numpy as np
import pytest
from runs import BIN, ROOT, audit, simulate

METHODS = ["adaptive", "full", "published"]


def compare_with_cpu(scene, folder, settings):
    """Returns the emulated run, and its largest distance from the CPU's over the scene's size."""
    cpu, device = (
        simulate(scene, folder / name, settings, ["--backend", name], program="agipc_emulated")
        for name in ("cpu", "cuda")
    )
    assert len(device.frames()) == len(cpu.frames()) > 1
    found, expected = (
        np.array([meshio.read(path).points for path in run.frames()]) for run in (device, cpu)
    )
    size = np.linalg.norm(np.ptp(expected[0], axis=0))
    return device, np.linalg.norm(found - expected, axis=2).max() / size


def test_selftest():
    done = subprocess.run([BIN / "agipc_emulated", "selftest"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "ok      primitives of 200000" in done.stderr
    assert re.search(r"\nemulated: [1-9]\d* launches, [1-9]\d* waits\n$", done.stderr)


@pytest.mark.parametrize("method", METHODS)
def test_every_kind_of_body(method, tmp_path):
    settings = [f"solver.method={method}", "steps=3"]
    device, error = compare_with_cpu(ROOT / "tests/fixtures/v1/scene.json", tmp_path, settings)
    assert error < 1e-5
    assert audit(device) == []


@pytest.mark.parametrize("integrator", ["backward_euler", "bdf2", "newmark"])
def test_every_kind_of_mechanism(integrator, tmp_path):
    settings = [f"integrator={integrator}", "steps=3"]
    _, error = compare_with_cpu(ROOT / "tests/fixtures/v3/scene.json", tmp_path, settings)
    assert error < 1e-5


@pytest.mark.parametrize("method", METHODS)
def test_a_ball_lands(method, data, tmp_path):
    settings = [f"solver.method={method}", "solver.newton_tolerance=1e-3", "steps=8"]
    device, error = compare_with_cpu(data / "scenes/ball2k_1e7.json", tmp_path, settings)
    assert error < 1e-4
    assert audit(device) == []
    last = device.last_frame().point_data
    assert np.average(last["velocity"][:, 1], weights=last["mass"].ravel()) > 0
