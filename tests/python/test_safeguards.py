"""Scenes that each need one special case of the step, at default settings."""

import json

import numpy as np
import pytest
from runs import simulate
from soak import random_mechanism, random_pile


@pytest.fixture
def run(tmp_path):
    def steps_of(scene, table="steps.csv"):
        (tmp_path / "scene.json").write_text(json.dumps(scene | {"output": {"every": 10000}}))
        simulate(tmp_path / "scene.json", tmp_path / "out", flags=["--threads=1"])
        return np.genfromtxt(tmp_path / "out" / table, delimiter=",", names=True)

    return steps_of


def box(size, at, kind="affine", cells=1, **more):
    shape = {"type": "box", "size": size, "cells": cells}
    return {"type": kind, "shape": shape, "translate": at} | more


def arm(axis, **motor):
    hinge = {"type": "hinge", "bodies": [0], "point": [0, 0, 0], "axis": axis, "motor": motor}
    return {"bodies": [box(0.1, [0.2, 0, 0])], "joints": [hinge]}


def test_a_chain_swings_in_long_steps_by_going_uphill(run):
    links = [box([0.08, 0.02, 0.02], [0.05 + 0.1 * i, 0, 0]) for i in range(5)]
    hinge = {"type": "hinge", "axis": [0, 0, 1]}
    joints = [
        hinge | {"bodies": [i - 1, i] if i else [0], "point": [0.1 * i, 0, 0]} for i in range(5)
    ]
    steps = run({"dt": 0.1, "steps": 30, "bodies": links, "joints": joints})
    assert steps["newton_iterations"].mean() < 5


@pytest.mark.parametrize(("effort", "iterations"), [(2.5, 200), (5, 120), (20, 25)])
def test_a_motor_at_its_largest_effort_takes_few_iterations(run, effort, iterations):
    """It holds 2 N m. With the least effort, Newton's steps uphill could go round in a circle."""
    steps = run(arm([0, 0, 1], position=1, max_effort=effort) | {"steps": 40})
    assert steps["substeps"].max() == 1
    assert steps["newton_iterations"].sum() < iterations


def test_a_weak_motor_settles_at_its_target(run):
    angles = run(arm([0, 1, 0], position=90, max_effort=2) | {"steps": 200}, "joints.csv")
    assert angles["position"][100:] == pytest.approx(90, abs=0.01)


def test_piles_of_rigid_and_soft_bodies_take_few_iterations(run):
    """These need `ArcRule`, friction's dual forces, and a barrier that suits a body's mass."""
    for scene, most in [
        (random_pile(0), 900),
        (random_pile(12), 2500),
        (random_mechanism(3), 1600),
    ]:
        steps = run(scene)
        assert steps["substeps"].max() == 1
        assert steps["newton_iterations"].sum() < most


def test_newmark_does_not_ring_after_a_landing(run):
    cube = box(0.1, [0, 0.1, 0], "solid", 2, material={"young": 1e7})
    floor = {"point": [0, 0, 0], "normal": [0, 1, 0]}
    steps = run({"integrator": "newmark", "steps": 100, "planes": [floor], "bodies": [cube]})
    assert steps["newton_iterations"].sum() < 125


def test_newmark_adds_no_energy_to_a_stiff_top(run):
    top = box([0.3, 0.1, 0.05], [0, 0, 0], "solid", material={"young": 1e10})
    top["angular_velocity"] = [200, 1000, 100]
    scene = {"integrator": "newmark", "dt": 0.02, "steps": 300, "gravity": [0, 0, 0]}
    steps = run(scene | {"bodies": [top]})
    energy = steps["kinetic_energy"] + steps["elastic_energy"]
    assert energy.max() < 1.005 * energy[0]
