"""Simulator and Scene, against closed forms and the compiled command."""

import gc
import os
import pickle
import re
import shutil
import signal
import subprocess
import threading

import meshio
import numpy as np
import pytest
import scipy.sparse
from common import COMMAND, COMPILED, EVERYTHING, ROOT, block

import agipc

pytestmark = pytest.mark.filterwarnings("ignore::agipc.Note")


def advance(sim, steps):
    for _ in range(steps):
        sim.step()
    return sim.positions()


@pytest.mark.parametrize("name", ["everything", "drop", "cloth_on_sphere", "gripper"])
def test_python_and_both_commands_give_the_same_bits(name, tmp_path):
    path = EVERYTHING if name == "everything" else ROOT / f"examples/scenes/{name}.json"
    sim = agipc.Simulator(agipc.Scene(path, {"steps": 20}))
    sim.run(tmp_path / "python")
    for program, out in ((COMPILED, "compiled"), (COMMAND, "wheel")):
        words = [program, "run", path, "--out", tmp_path / out, "--set", "steps=20"]
        subprocess.run(words, check=True, capture_output=True)
        assert np.array_equal(
            meshio.read(tmp_path / out / "frame_00020.vtu").points, sim.positions()
        )
        assert sorted(os.listdir(tmp_path / out)) == sorted(os.listdir(tmp_path / "python"))


def test_it_has_all_that_the_cpp_class_has():
    header = (ROOT / "include/agipc/sim/simulator.hpp").read_text()
    public = header[header.index("class Simulator {") : header.rindex(" private:")]
    names = set(re.findall(r"^  \w[\w:<>& ]* (\w+)\(", public, re.M)) - {
        "Simulator",
        "set_materials",
    }
    sim = agipc.Simulator(block())
    assert len(names) > 35
    assert [name for name in names if not hasattr(sim, name)] == []
    assert [
        n for n in dir(agipc.Simulator) if n[0] != "_" and not getattr(type(sim), n).__doc__
    ] == []


def test_a_block_rests_with_its_weight_and_stress():
    sim = agipc.Simulator(agipc.Scene(block(), {"bodies.0.material.poisson": 0}))
    x = advance(sim, 40)
    assert x.shape == (64, 3) and x.dtype == np.float64
    assert sim.masses().sum() == pytest.approx(1)
    assert sim.contact_force("block") == pytest.approx([0, 9.81, 0], abs=0.02)
    assert sim.time == pytest.approx(0.4) and sim.vertices_of(0) == slice(0, 64)
    assert np.average(sim.stresses(), weights=sim.masses()) == pytest.approx(490.5, rel=0.05)


def test_meshes_and_arrays_stand_in_a_scene():
    box = agipc.make_shape({"type": "box", "cells": 1})
    mesh = agipc.Mesh(
        box.vertices.tolist(), tets=box.tets.astype(np.uint8), regions=[1] * 3 + [2] * 3
    )
    pin = {"box": [[-np.inf] * 3, [np.inf, 0, np.inf]]}
    material = {"density": np.float32(1), "regions": {2: {"density": 3}}}
    body = {"mesh": mesh, "translate": np.array([1, 0, 0]), "pins": [pin], "material": material}
    sim = pickle.loads(pickle.dumps(agipc.Simulator({"bodies": [body]})))
    assert np.array_equal(sim.positions(), box.vertices + [1, 0, 0])
    assert sim.masses().sum() == pytest.approx(2)
    advance(sim, 20)
    assert sim.pin_reaction(0).force[1] == pytest.approx(-2 * 9.81, rel=0.01)


def test_steering_is_in_the_units_of_scene_files():
    sheet = agipc.make_shape("cloth")
    lifted = agipc.Mesh(sheet.vertices + [0, 1, 0])
    arm = {"type": "affine", "shape": "box", "translate": [5, 0, 0]}
    morph = {"type": "obstacle", "sequence": {"files": [sheet, lifted], "rate": 1}}
    hinge = {"type": "hinge", "bodies": [0], "point": [5, 0, 0], "axis": [0, 0, 1]}
    sim = agipc.Simulator({"bodies": [arm, morph], "joints": [hinge]})
    sim.set_motor(0, velocity=100)
    sim.move_obstacle(1, rotation=np.diag([-1, 1, -1]), translation=[0, 2, 0])
    x = advance(sim, 10)
    assert sim.joints()[0].position == pytest.approx(10, rel=1e-3)
    assert x[sim.vertices_of(1)] == pytest.approx(sheet.vertices * [-1, 1, -1] + [0, 2.1, 0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda s: agipc.Simulator(block(dtt=1)), 'unknown key "dtt"; did you mean "dt"'),
        (lambda s: agipc.Simulator(block(dt=np.nan)), "dt must be a number"),
        (lambda s: agipc.Simulator(block(dt=object())), "dt cannot be of the type object"),
        (lambda s: agipc.Simulator("absent.json"), "absent.json"),
        (lambda s: agipc.Simulator(agipc.Scene(EVERYTHING, {"dt": -1})), "scene.json: dt must be"),
        (lambda s: agipc.Simulator(block(), backend="gpu"), "backend must be one of"),
        (lambda s: agipc.Mesh([[0, 0, 0]], tets=[[0, 1, 2, 3]]), "outside"),
        (
            lambda s: agipc.Mesh([[0, 0, 0]], segments=[[0, 0.5]]),
            "segments must be an array of whole",
        ),
        (lambda s: agipc.Mesh([[0, 0, 0]], segments=[[0, 2**32]]), "beyond 32 bits"),
        (lambda s: agipc.Mesh([[0, 0], [1]]), "vertices must be an array of numbers"),
        (lambda s: s.set_positions(s.positions().T), r"positions must have the shape \(n, 3\)"),
        (lambda s: s.set_positions(s.positions() - 0.05), "intersects or touches plane 0"),
        (lambda s: s.set_velocities(np.full((64, 3), np.nan)), "velocities"),
        (lambda s: s.set_forces(np.zeros((2, 3))), "forces has 2 entries, expected 64"),
        (lambda s: s.set_gravity([0, 1]), "gravity has 2 entries"),
        (lambda s: s.set_material(0, {"yong": 1}), 'did you mean "young"'),
        (lambda s: s.contact_force("brick"), 'no body is named "brick"'),
        (lambda s: s.mesh(-1), "body is -1"),
        (lambda s: s.set_motor(0), "joint is 0"),
        (lambda s: s.add_term(3), "no method energy"),
    ],
)
def test_mistakes_raise_with_our_messages(call, words):
    sim = agipc.Simulator(block())
    with pytest.raises(agipc.InputError, match=words):
        call(sim)
    assert np.array_equal(advance(sim, 1), advance(agipc.Simulator(block()), 1))


def test_repairs_are_warnings():
    with pytest.warns(agipc.Note, match="radius has no effect"):
        agipc.Scene(block(), {"bodies.0.material.radius": 1})


def test_a_pickle_needs_no_files_and_keeps_changes_and_bits(tmp_path):
    shutil.copytree(EVERYTHING.parent, tmp_path / "scene")
    sim = agipc.Simulator(tmp_path / "scene/scene.json")
    shutil.rmtree(tmp_path / "scene")
    advance(sim, 3)
    sim.set_dt(0.002)
    sim.set_gravity([0, -5, 1])
    sim.set_air({"wind": [0, 0, 3]})
    sim.set_pressure("top", 7)
    sim.set_material("block", {"young": 2e5})
    sim.set_material("block", {"density": 500})
    sim.set_motor(0, position=5, max_effort=3)
    advance(sim, 3)
    twin, state = pickle.loads(pickle.dumps((sim, sim.save())))
    end = advance(sim, 5)
    assert np.array_equal(advance(twin, 5), end) and twin.time == sim.time
    twin.restore(state)
    assert np.array_equal(advance(twin, 5), end)


def endless():
    """Its first step fails only after thousands of iterations."""
    hard = {"solver.newton_tolerance": 1e-30, "solver.max_newton_iterations": 5000}
    return agipc.Simulator(agipc.Scene(ROOT / "examples/scenes/twist.json", hard))


def test_a_step_frees_the_gil_and_ctrl_c_undoes_it():
    sim, refusals = endless(), []
    start = sim.positions()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it

    def interrupt():
        while not refusals:
            try:
                sim.positions()
            except agipc.Error as error:
                refusals.append(str(error))
        os.kill(os.getpid(), signal.SIGINT)

    thread = threading.Thread(target=interrupt)
    thread.start()
    with pytest.raises(KeyboardInterrupt):
        sim.step()
    thread.join()
    assert "in the middle of another call" in refusals[0]
    assert sim.steps_done == 0 and np.array_equal(sim.positions(), start)


def test_an_observer_may_read_but_not_steer():
    sim, seen = agipc.Simulator(block()), []
    sim.set_observer(lambda iteration: seen.append((iteration, sim.positions())))
    assert sim.step().newton_iterations == len(seen) == seen[-1][0].index + 1
    sim.set_observer(lambda _: sim.set_dt(1))
    with pytest.raises(agipc.Error, match="in the middle"):
        sim.step()
    sim.set_observer(None)
    assert sim.step().step == 2


class Spring:
    """Between the world and the mean height."""

    def __init__(self, count):
        self.weights = scipy.sparse.csr_array(np.tile([[0, 1 / count, 0]], count))

    def energy(self, x):
        return 250 * x[:, 1].mean() ** 2

    def gradient(self, x):
        return 500 * x[:, 1].mean() * self.weights.toarray()[0]

    def hessian(self, x):
        return 500 * self.weights.T @ self.weights


def test_a_python_term_holds_a_body_up():
    sim = agipc.Simulator(
        {"dt": 0.1, "bodies": [{"shape": {"type": "box", "size": 0.1, "cells": 1}}]}
    )
    sim.add_term(Spring(8))
    sim = pickle.loads(pickle.dumps(sim))
    assert advance(sim, 30)[:, 1].mean() == pytest.approx(-9.81 / 500, rel=1e-3)
    assert sim.step().newton_iterations == 1


class Counting(Spring):
    def __init__(self, count):
        super().__init__(count)
        self.heights = np.zeros(2)  # how many, and their sum

    def register_state(self, state):
        state["heights"] = self.heights

    def end_step(self, x):
        self.heights += [1, x[:, 1].mean()]


class Replacing(Counting):
    def end_step(self, x):
        self.heights = self.heights + 1


def test_a_python_terms_state_is_restored_pickled_and_resumed(tmp_path):
    def start(steps):
        shape = {"type": "box", "size": 0.1, "cells": 1}
        sim = agipc.Simulator({"steps": steps, "bodies": [{"shape": shape}]})
        return sim, sim.add_term(Counting(8))

    sim, term = start(3)
    sim.run(tmp_path, progress=False)
    saved = pickle.dumps(sim.save())
    advance(sim, 2)
    expected = term.heights.copy()
    assert expected[0] == 5
    sim.restore(pickle.loads(saved))
    assert term.heights[0] == 3
    copy = pickle.loads(pickle.dumps(sim))
    advance(copy, 2)
    assert np.array_equal(copy._terms[0].heights, expected)
    resumed, term = start(5)
    resumed.run(tmp_path, resume=True, progress=False)
    assert np.array_equal(term.heights, expected)


def test_a_python_terms_state_must_be_changed_in_place():
    sim = agipc.Simulator(block())
    term = Counting(64)
    term.heights = [0, 0]
    with pytest.raises(agipc.InputError, match='"heights" must be a contiguous'):
        sim.add_term(term)
    sim.add_term(Replacing(64))
    with pytest.raises(agipc.InputError, match='replaced "heights"'):
        sim.step()


def test_dlpack_shares_memory_and_keeps_it_alive():
    sim = agipc.Simulator(block(planes=[]), backend="cpu")
    x = np.from_dlpack(sim.device_positions())
    end = advance(sim, 2)
    assert np.shares_memory(x, np.from_dlpack(sim.device_positions()))
    del sim
    gc.collect()
    assert np.array_equal(x, end)


def test_a_run_shows_progress_and_resumes_after_an_exception(tmp_path, capsys):
    def stop(report):
        if report.step == 4:
            raise KeyboardInterrupt

    scene = agipc.Scene(EVERYTHING, {"steps": 9})
    with pytest.raises(KeyboardInterrupt):
        agipc.Simulator(scene).run(tmp_path, on_step=stop)
    assert agipc.Run(tmp_path).summary["status"] == "interrupted"
    with pytest.raises(agipc.InputError, match="already holds a run"):
        agipc.run(scene, tmp_path)
    sim = agipc.Simulator(scene)
    run = sim.run(tmp_path, resume=True)
    assert "#] step 9/9" in capsys.readouterr().err
    assert np.array_equal(sim.positions(), advance(agipc.Simulator(scene), 9))
    assert list(run.table()["step"]) == list(range(1, 10))
    assert run.table("joints")["position"][-2] == pytest.approx(sim.joints()[0].position)
    assert len(run.table("joints")) == 18
    assert run._repr_html_().startswith("<iframe") and "&lt;canvas" in run._repr_html_()
