"""Times a grasp, and a batch of grasps beside single runs: robots.py [URDF] [--count N]."""

import argparse
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import agipc

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples/python"))
from grasp import PICKER, RADIUS, grasp_scene  # noqa: E402

CUBE = {"type": "box", "size": 2 * RADIUS, "cells": 3}
LARGEST_TURN = 8  # degrees about the base, which keeps the cube on its table


def place(target: Any, turns: NDArray[np.float64]) -> None:
    """Turns the first joint and the load about z, for a simulator or for each copy of a batch."""
    poses, joints, angle = target.poses(), target.joint_positions(), np.radians(turns)
    poses[..., -1, 0, 0] = poses[..., -1, 1, 1] = np.cos(angle)
    poses[..., -1, 1, 0], poses[..., -1, 0, 1] = np.sin(angle), -np.sin(angle)
    poses[..., -1, 2, 3] = 1  # out of the fingers' way while they move
    target.set_poses(poses)
    joints[..., 0] = turns
    target.set_joint_positions(joints)
    load, poses = poses[..., -1, :, :], target.poses()
    load[..., 2, 3] = 0
    poses[..., -1, :, :] = load
    target.set_poses(poses)
    target.set_targets(np.where(np.arange(joints.shape[-1]) == 0, joints, np.nan))


def seconds_of(target: Any, steps: int) -> float:
    start = time.perf_counter()
    for _ in range(steps):
        target.step()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("urdf", nargs="?", type=Path, default=PICKER, help="one of grasp.py's")
    parser.add_argument("--count", type=int, default=256, help="of the batch; 0 for none")
    parser.add_argument("--steps", type=int, default=150)
    a = parser.parse_args()
    warnings.simplefilter("ignore", agipc.Note)
    sim = agipc.Simulator(grasp_scene(a.urdf), threads=1)
    pace = seconds_of(sim, a.steps) / sim.time
    print(f"one grasp of a ball, {len(sim.positions())} vertices: {pace:.2f} s a simulated second")
    if a.count == 0:
        return
    scene = agipc.Scene(grasp_scene(a.urdf, CUBE))
    turns = np.linspace(-LARGEST_TURN, LARGEST_TURN, a.count)
    alone, ends = 0.0, []
    for turn in turns:
        sim = agipc.Simulator(scene, threads=1)
        place(sim, turn)
        alone += seconds_of(sim, a.steps)
        ends.append(sim.positions())
    print(f"{a.count} single runs with a cube: {alone:.1f} s")
    for threads in (1, 2):
        batch = agipc.Batch(scene, a.count, threads=threads)
        place(batch, turns)
        seconds = seconds_of(batch, a.steps)
        load = batch.vertices_of("load")
        lifted = batch.positions()[:, load, 2].min(axis=1) > sim.mesh("load").vertices[:, 2].max()
        print(
            f"a batch on {threads} threads: {seconds:.1f} s, {seconds / alone:.2f} of that; "
            f"{lifted.sum()} lifted, {np.abs(batch.positions() - ends).max():.2g} m from those runs"
        )


if __name__ == "__main__":
    main()
