"""Spreads batches of grasps over a Dask cluster: grasp_sweep.py [COPIES [SCHEDULER]].

Each batch has one effort for the grip, and each copy its own mass and place for the ball. With no
scheduler's address, it starts a cluster on this machine.
"""

import sys
from typing import Any

import numpy as np
from distributed import Client, LocalCluster
from grasp import PICKER, grasp_scene
from numpy.typing import NDArray

import agipc

EFFORTS = (1.0, 4.0)  # N


def try_grasps(scene: agipc.Scene, effort: float, count: int) -> NDArray[np.bool_]:
    """Which of the balls it lifts."""
    batch = agipc.Batch(scene, count, threads=1)
    batch.set_material("load", [{"density": d} for d in np.geomspace(300, 10000, count)])
    poses = batch.poses()
    poses[:, -1, :2, 3] = np.random.default_rng(0).uniform(-0.002, 0.002, (count, 2))
    batch.set_poses(poses)
    batch.set_motor("grip", position=0.03, velocity=0.05, max_effort=effort)
    for _ in range(150):
        batch.step()
    is_down = batch.contact_between("load", "table").normal.any(axis=1)
    is_held = batch.contact_between("load", "left_jaw").normal.any(axis=1)
    return np.asarray(is_held & ~is_down & ~batch.failed)


def main(copies: str = "8", scheduler: str = "") -> None:
    keys = grasp_scene(PICKER)
    del keys["bodies"][-1]["mass"]
    scene = agipc.Scene(keys)
    cluster: Any = scheduler or LocalCluster(threads_per_worker=1, dashboard_address=None)
    with Client(cluster) as client:
        jobs = [client.submit(try_grasps, scene, effort, int(copies)) for effort in EFFORTS]
        for effort, lifted in zip(EFFORTS, client.gather(jobs), strict=True):
            print(f"{effort} N lifts {lifted.sum()} of {len(lifted)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
