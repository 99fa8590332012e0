"""A few steps of every example scene, and a few random piles."""

import pytest
from runs import SCENES, audit, simulate
from soak import soak


@pytest.mark.parametrize("scene", sorted(SCENES.glob("*.json")), ids=lambda path: path.stem)
def test_example_scene(scene, tmp_path):
    run = simulate(scene, tmp_path, ["steps=6", "output.every=3"])
    assert (run.summary["steps"], run.summary["substepped_steps"]) == (6, 0)
    assert audit(run) == []


@pytest.mark.parametrize("seed", range(3))
def test_random_pile(seed, tmp_path):
    assert soak(seed, tmp_path / "pile") == []
