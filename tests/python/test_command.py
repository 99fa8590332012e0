"""The command's output, messages and exit codes, and runs that are interrupted."""

import csv
import json
import os
import pty
import random
import re
import resource
import signal
import subprocess
import time

import meshio
import numpy as np
import pytest
from runs import ROOT, SCENES, run_command, simulate

MIXED = ROOT / "tests/fixtures/v1/scene.json"
LONG = ["steps=60", "bodies.0.shape.resolution=4", "bodies.0.translate=[0,0.55,0]"]


def rows(folder):
    with open(folder / "steps.csv") as file:
        return [{k: v for k, v in r.items() if "seconds" not in k} for r in csv.DictReader(file)]


def outputs(folder):
    files = [*folder.glob("frame_*.vtu"), folder / "run.pvd"]
    return rows(folder), {path.name: path.read_bytes() for path in files}


def test_the_output_folder(tmp_path):
    run = simulate(MIXED, tmp_path, ["output.every=2"])
    assert [path.name[6:11] for path in run.frames()] == ["00000", "00002", "00004", "00005"]
    assert (tmp_path / "run.pvd").read_text().count("<DataSet") == 4
    frame = run.last_frame()
    assert set(frame.point_data) == {"body", "velocity", "mass", "aggregate", "contact_force"}
    assert set(frame.cells_dict) == {"tetra", "triangle", "line"}
    assert frame.points.dtype == np.float64
    assert np.bincount(frame.point_data["body"].ravel()).tolist() == [27, 9, 3, 3, 4, 6]
    summary, seconds = run.summary, run.summary["seconds"]
    assert (summary["steps"], summary["unconverged_steps"]) == (5, 0)
    assert summary["pcg_iterations"] == sum(int(row["pcg_iterations"]) for row in rows(tmp_path))
    assert seconds.pop("total") == pytest.approx(sum(seconds.values()), abs=1e-4)


def test_bad_input_exits_2_and_writes_nothing(agipc, tmp_path):
    for setting, words in [
        ("bodies.3.mesh=absent.obj", "absent.obj"),
        ("solver.methd=full", 'did you mean "method"'),
        ("bodies.0.material.density=-1", "material.density"),
        ("bodies.0.translate=[0,0,0]", '"block" intersects or touches plane 0'),
    ]:
        for command in (["check"], ["run", "--out", tmp_path / "out"]):
            done = agipc(*command, MIXED, "--set", setting)
            assert (done.returncode, done.stdout) == (2, "")
            assert words in done.stderr
    assert not (tmp_path / "out").exists()
    assert agipc("run", MIXED).returncode == agipc().returncode == 2
    assert agipc("check", MIXED).returncode == 0


def test_check_writes_where_a_scene_intersects(agipc, tmp_path):
    refused = [SCENES / "skirt.json", "--set", "contact.start=refuse"]
    done = agipc("check", *refused, "--places", tmp_path / "a.obj")
    assert done.returncode == 2 and '"skirt" intersects or touches body 1' in done.stderr
    marks, *bodies = (tmp_path / "a.obj").read_text().split("\no ")[1:]
    assert [body.split()[0] for body in bodies] == ["body_0", "body_1"]
    x = np.array([line.split()[1:] for line in marks.splitlines() if line[0] == "v"], float)
    assert np.hypot(x[:, 0], x[:, 2]) == pytest.approx(0.188, abs=0.01)
    assert x[:, 1] == pytest.approx(0.585, abs=0.015)
    assert agipc("check", MIXED, "--places", tmp_path / "a.obj").returncode == 0
    assert "\nv " not in (tmp_path / "a.obj").read_text()


def test_the_back_end_is_named(agipc, tmp_path):
    automatic = agipc("run", MIXED, "--out", tmp_path / "a")
    backend = json.loads((tmp_path / "a/summary.json").read_text())["backend"]
    assert f"back end {backend}" in automatic.stderr
    forced = agipc("run", MIXED, "--out", tmp_path / "b", "--backend", "cuda")
    assert forced.returncode == agipc("selftest").returncode == (0 if backend == "cuda" else 2)
    assert backend == "cuda" or "cannot use the cuda back end: " in forced.stderr


def test_a_terminal_gets_a_bar_and_a_pipe_gets_lines(agipc, tmp_path):
    assert "\r" not in agipc("run", MIXED, "--out", tmp_path / "a").stderr
    ours, theirs = pty.openpty()
    subprocess.run(run_command(MIXED, tmp_path / "b"), stderr=theirs, check=True)
    assert re.search(rb"\r\[#{6} {24}\] step 1/5, [\d:]+ left", os.read(ours, 4000))


def test_a_failed_step_exits_3_and_keeps_what_came_before(agipc, tmp_path):
    block = {"shape": {"type": "box", "cells": 1}, "translate": [0, 0.501, 0]}
    press = {"type": "obstacle", "shape": {"type": "cloth", "size": 50, "cells": 1}}
    press |= {"translate": [1, 1.1, 2], "keyframes": [{"time": 0.02}]}
    press["keyframes"].append({"time": 0.03, "translate": [0, -5, 0]})
    scene = {"planes": [{}], "solver": {"max_newton_iterations": 30}, "bodies": [block, press]}
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    done = agipc("run", tmp_path / "scene.json", "--out", tmp_path)
    assert done.returncode == 3
    assert "step 3 failed" in done.stderr and "try a smaller dt" in done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["steps"], summary["unconverged_steps"], summary["status"]) == (2, 1, "failed")
    assert len(list(tmp_path.glob("frame_*"))) == 3


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return outputs(simulate(SCENES / "drop.json", tmp_path_factory.mktemp("whole"), LONG).folder)


def resume(folder, **options):
    command = [*run_command(SCENES / "drop.json", folder, LONG), "--resume"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


def wait_for_steps(process, count):
    while count > 0 and (line := process.stderr.readline()):
        count -= line.startswith("step")


def test_resuming_after_signals_and_kills_gives_the_same_bits(tmp_path, unbroken):
    rng = random.Random(1)
    for number in [signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM, signal.SIGKILL]:
        for steps in (0, 4) if number == signal.SIGKILL else (4,):
            process = resume(tmp_path)
            wait_for_steps(process, steps)
            time.sleep(rng.uniform(0, 0.02 if steps else 0.1))
            process.send_signal(number)
            process.communicate()
            assert process.returncode == (-9 if number == signal.SIGKILL else 128 + number)
    process = resume(tmp_path)
    assert "resuming after step" in process.communicate()[1]
    assert outputs(tmp_path) == unbroken


def test_a_signal_during_set_up_is_not_taken_for_bad_input(tmp_path):
    cube = {"shape": {"type": "box", "cells": 30}, "material": {"young": 1e4}}
    (tmp_path / "scene.json").write_text(json.dumps({"steps": 1000, "bodies": [cube]}))
    for delay in (0, 0.05, 0.1, 0.2):
        process = subprocess.Popen(run_command(tmp_path / "scene.json", tmp_path / str(delay)))
        time.sleep(delay)
        process.terminate()
        assert process.wait() in (-signal.SIGTERM, 128 + signal.SIGTERM)


@pytest.mark.parametrize("columns", [21, 23])
def test_a_table_with_an_earlier_releases_columns_resumes(columns, tmp_path, unbroken):
    simulate(SCENES / "drop.json", tmp_path, [*LONG, "steps=2"])
    table = tmp_path / "steps.csv"
    table.write_text(
        "".join(",".join(r.split(",")[:columns]) + "\n" for r in table.read_text().split())
    )
    resume(tmp_path).communicate()
    uncounted = [row | {"solved_rows": "0"} for row in unbroken[0][:2]]
    assert outputs(tmp_path) == (uncounted + unbroken[0][2:], unbroken[1])


def test_a_full_disk_loses_nothing(tmp_path, unbroken):
    simulate(SCENES / "drop.json", tmp_path, [*LONG, "steps=10"])
    before = outputs(tmp_path)[0]
    limit = (9000, 9000)  # bytes a file
    process = resume(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    assert "cannot write" in process.communicate()[1]
    assert (process.returncode, rows(tmp_path)) == (2, before)
    resume(tmp_path).communicate()
    assert outputs(tmp_path) == unbroken


def test_a_run_is_not_overwritten_unasked(agipc, tmp_path):
    simulate(MIXED, tmp_path)
    before = outputs(tmp_path)

    def refused(words, *flags):
        done = agipc("run", MIXED, "--out", tmp_path, *flags)
        return done.returncode == 2 and words in done.stderr and outputs(tmp_path) == before

    assert refused("already holds a run")
    assert refused("the scene has changed", "--resume", "--set", "dt=0.02")
    (tmp_path / "checkpoint.bin").write_bytes((tmp_path / "checkpoint.bin").read_bytes()[:-9])
    assert refused("checkpoint is damaged", "--resume")
    (tmp_path / "checkpoint.bin").unlink()
    assert refused("with no checkpoint", "--resume")
    assert len(simulate(MIXED, tmp_path, ["steps=2"]).frames()) == 3


def test_memory_is_flat_over_2000_steps(tmp_path, monkeypatch):
    monkeypatch.setenv("ASAN_OPTIONS", "quarantine_size_mb=0")  # or it holds on to freed memory

    settings = ["steps=2000", "output.every=100", "contact.friction=0", "dt=0.002"]
    command = run_command(MIXED, tmp_path, settings)
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    sizes = []
    for steps in (300, 1000):
        wait_for_steps(process, steps)
        with open(f"/proc/{process.pid}/statm") as file:
            sizes.append(int(file.read().split()[1]) * resource.getpagesize())
    process.communicate()
    assert process.returncode == 0
    assert sizes[1] - sizes[0] < 1 << 20


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh22", "binary": False}),
        ("b.msh", {"file_format": "gmsh22", "binary": True}),
        ("c.msh", {"file_format": "gmsh", "binary": False}),
        ("d.vtu", {}),
        ("e.vtk", {"binary": False}),
    ],
)
def test_quadratic_tets_from_another_writer_keep_their_nodes(tmp_path, name, options):
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3.0]])
    edges = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]]
    points = np.vstack([corners, corners[edges].mean(axis=1)])
    meshio.write(tmp_path / name, meshio.Mesh(points, {"tetra10": [np.arange(10)]}), **options)
    scene = tmp_path / "scene.json"
    scene.write_text(json.dumps({"steps": 1, "bodies": [{"mesh": name, "order": 2}]}))
    frame = simulate(scene, tmp_path / "out").last_frame()
    tets = frame.points[frame.cells_dict["tetra"]]
    assert np.linalg.det(tets[:, 1:] - tets[:, :1]) / 6 == pytest.approx([1 / 8] * 8)
