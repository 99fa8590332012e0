"""The objects of the agipc command, on the emulated device."""

import os
import re
import subprocess
import sys

import meshio
import numpy as np
import pytest
from runs import ROOT, audit, simulate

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


def test_the_gpu_report_holds_the_selftest_the_kernels_and_the_table(tmp_path):
    script = ROOT / "benchmarks/tools/gpu_report.py"
    flags = ["--emulated", "--size=tiny", "--steps=1", "--out", tmp_path / "report.md"]
    environment = os.environ | {"PYTHONPATH": str(ROOT / "scripts")}
    done = subprocess.run([sys.executable, script, *flags], env=environment, capture_output=True)
    report = (tmp_path / "report.md").read_text()
    assert done.returncode == 0, report + done.stderr.decode()
    assert "ok      primitives of 200000" in report
    assert re.search(r"\nemulated: [1-9]\d* launches, [1-9]\d* waits\n", report)
    assert "product/cuda/12" in report
    distances = re.findall(r"^\| ball, .* \| (\S+) \|$", report, re.M)
    assert len(distances) == 4 and all(float(d) < 1e-3 for d in distances)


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
