"""Runs every benchmark briefly. Their times are not looked at."""

import json
import re
import subprocess
import sys

import pytest
from runs import BIN, ROOT, SCENES

SMALL = ["bodies.0.shape.resolution=2", "bodies.0.translate=[0,0.43,0]", "steps=4"]
DROP = [SCENES / "drop.json", *(word for setting in SMALL for word in ("--set", setting))]


def output_of(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not re.search(r"\b(nan|inf|failed)\b", done.stdout)
    return done.stdout


def run_tool(name, words, out, prelude="pass"):
    paths = [str(ROOT / "scripts"), str(ROOT / "benchmarks/tools")]
    program = f"import sys; sys.path += {paths}; import {name} as tool; {prelude}; tool.main()"
    return output_of(sys.executable, "-c", program, *words, "--out", out)


def rows(text):
    return len(re.findall(r"^\|.*\| [\d.]+[ e]", text, re.M))


@pytest.mark.parametrize(
    ("name", "words", "least_rows"),
    [
        ("ablation", [*DROP, "--repeats=1"], 7),
        ("cloth_peer", ["6", "--starts=1"], 9),
        ("mechanisms", ["linkage"], 1),
        ("motion", ["--steps=2", "--repeats=1"], 6),
        ("peers", ["solvers", *DROP], 1),
        ("peers", ["contact", *DROP], 1),
        ("scaling", ["4"], 2),
        ("studies", ["stiffness", "--set", "steps=1"], 8),
        ("suite", DROP, 4),
    ],
)
def test_tool(name, words, least_rows, tmp_path):
    assert rows(run_tool(name, words, tmp_path)) >= least_rows


@pytest.mark.parametrize("flags", [[], ["--error"]])
def test_against_with_this_build_for_the_other_commit(flags, tmp_path):
    prelude = "tool.build = lambda commit: tool.BIN / 'agipc'"
    assert rows(run_tool("against", ["HEAD", *DROP, "--repeats=1", *flags], tmp_path, prelude)) == 1


def test_every_kernel():
    flags = ["--benchmark_filter=/12/", "--benchmark_min_time=0.001", "--benchmark_format=json"]
    results = json.loads(output_of(BIN / "kernel_benchmarks", *flags))["benchmarks"]
    assert len(results) >= 17
    assert all(result["items_per_second"] > 0 for result in results)


def test_step_accuracy():
    assert len(output_of(BIN / "step_accuracy", DROP[0], "2", *SMALL).splitlines()) >= 3


def test_step_accuracy_solves_an_island_at_rest_again(tmp_path):
    cube = {"shape": {"type": "box", "size": 0.1, "cells": 2}, "translate": [0, 0.05, 0]}
    ground = {"point": [0, 0, 0], "normal": [0, 1, 0]}
    falling = cube | {"translate": [1, 2, 0]}
    scene = tmp_path / "scene.json"
    scene.write_text(json.dumps({"steps": 40, "planes": [ground], "bodies": [cube, falling]}))
    last = output_of(BIN / "step_accuracy", scene, "40").splitlines()[1]
    _, _, distance, residual, tight_residual, _ = map(float, last.split(","))
    assert distance > 0
    assert tight_residual < residual


def test_geometric_multigrid():
    small = ["bodies.0.shape.resolution=1", "steps=2"]
    assert rows(output_of(BIN / "geometric_multigrid", SCENES / "hanging.json", "10", *small)) == 4
