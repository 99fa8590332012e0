"""The package among Python's own machinery: threads, pickles, SciPy and DLPack."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse
from common import COMPILED, DATA, EVERYTHING, block

import agipc

pytestmark = pytest.mark.filterwarnings("ignore::agipc.Note")

DAEMON = """
import sys, threading, agipc
scene = {"steps": 10**6, "bodies": [{"shape": "ball", "angular_velocity": [0, 1, 0]}]}
sim, started = agipc.Simulator(scene), threading.Event()
def work():
    if sys.argv[1] == "run":
        sim.run(sys.argv[2], progress=False, on_step=lambda report: started.set())
    if sys.argv[1] == "observer":
        sim.set_observer(lambda iteration: sum(range(10**5)))
    while True:
        agipc.Simulator(scene) if sys.argv[1] == "construct" else sim.step()
        started.set()
threading.Thread(target=work, daemon=True).start()
started.wait()
sys.exit(7)
"""


@pytest.mark.parametrize("call", ["step", "observer", "run", "construct"])
def test_python_exits_while_a_daemon_thread_is_at_work(call, tmp_path):
    for attempt in range(3):
        command = [sys.executable, "-c", DAEMON, call, tmp_path / str(attempt)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert (done.returncode, done.stderr) == (7, "")


def fields(report):
    values = {name: getattr(report, name) for name in dir(report) if not name.startswith("_")}
    return {
        name: fields(value)
        if type(value).__module__.startswith("agipc")
        else np.ravel(value).tolist()
        for name, value in values.items()
    }


def test_reports_and_readings_pickle():
    sim, iterations = agipc.Simulator(EVERYTHING), []
    sim.set_observer(iterations.append)
    for report in (sim.step(), sim.joints()[0], sim.pin_reaction("cord"), iterations[-1]):
        assert fields(pickle.loads(pickle.dumps(report))) == fields(report)


class Tether:
    """Stiff along one oblique direction, between vertices 0 and 9."""

    def __init__(self, x, part):
        self.row = np.zeros(x.size)
        self.row[[0, 1, 2, 27, 28, 29]] = [100, 200, 300, -100, -200, -300]
        self.length, self.part = self.row @ x.ravel() + 1, part

    def energy(self, x):
        return (self.row @ x.ravel() - self.length) ** 2 / 2

    def gradient(self, x):
        return self.row * (self.row @ x.ravel() - self.length)

    def hessian(self, x):
        return scipy.sparse.csr_array(self.part(np.outer(self.row, self.row)))


def block_triangle(matrix):
    vertex = np.arange(len(matrix)) // 3
    return matrix * (vertex[:, None] >= vertex)


@pytest.mark.parametrize("part", [np.tril, np.triu, block_triangle])
def test_a_terms_hessian_may_be_one_triangle(part):
    def end(part):
        sim = agipc.Simulator(block(planes=[]))
        sim.add_term(Tether(sim.positions(), part))
        return sim.step().newton_iterations, sim.positions().tolist()

    assert end(part) == end(np.asarray)


def test_setters_take_any_array_that_has_dlpack():
    class Foreign:
        def __init__(self, array, device):
            self.array, self.device = array, device

        def __dlpack__(self, **options):
            return self.array.__dlpack__(**options)

        def __dlpack_device__(self):
            return self.device, 0

    sim = agipc.Simulator(
        {"bodies": [{"shape": {"type": "box", "size": 0.1, "cells": 1}}]}, backend="cpu"
    )
    wanted = np.arange(sim.positions().size, dtype=float).reshape(-1, 3)
    sim.set_velocities(Foreign(wanted, 1))
    assert np.array_equal(sim.velocities(), wanted)
    sim.set_velocities(sim.device_positions())
    assert np.array_equal(sim.velocities(), sim.positions())
    with pytest.raises(agipc.InputError, match="forces is on a GPU"):
        sim.set_forces(Foreign(wanted, 2))


def test_dlpack_arrays_are_read_only_but_for_a_copy():
    sim = agipc.Simulator(block(), backend="cpu")
    shared = np.from_dlpack(sim.device_positions())
    with pytest.raises(ValueError, match="read-only"):
        shared[0] = 1
    own = np.from_dlpack(sim.device_positions(), copy=True)
    assert np.array_equal(own, sim.positions())
    own += 1
    assert np.array_equal(shared, sim.positions())
    assert np.array_equal(np.asarray(sim.device_positions()), shared)


def test_a_restore_inside_a_run_writes_no_row_twice(tmp_path):
    scene = agipc.Scene(EVERYTHING, {"steps": 8})
    sim, states = agipc.Simulator(scene), {}

    def go_back_once(report):
        is_new = report.step not in states
        states[report.step] = sim.save()
        if is_new and report.step in (6, 8):
            sim.restore(states[3])

    run = sim.run(tmp_path / "back", on_step=go_back_once)
    plain = agipc.Simulator(scene).run(tmp_path / "plain")
    assert run.table()["step"].tolist() == list(range(1, 9))
    assert np.array_equal(run.table("joints"), plain.table("joints"))

    later = agipc.Simulator(scene)
    with pytest.raises(agipc.InputError, match="cannot be restored to step 6"):
        later.run(tmp_path / "ahead", on_step=lambda report: later.restore(states[6]))


@pytest.mark.skipif(not DATA.exists(), reason="AGIPC_TEST_DATA is not set")
def test_mechanical_cases_with_known_answers():
    command = [sys.executable, DATA.parent / "tools/check_mechanics.py", COMPILED]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("ok    ") >= 18
