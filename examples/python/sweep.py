"""Maps a sweep of stiffnesses over a Dask cluster: sweep.py OUT [SCHEDULER].

Every worker must see OUT. With no scheduler's address, it starts a cluster on this machine.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import agipc

BALL = {"shape": {"type": "ball", "radius": 0.1, "resolution": 8}, "translate": [0, 0.15, 0]}
BASE = {"steps": 60, "planes": [{"point": [0, 0, 0], "normal": [0, 1, 0]}], "bodies": [BALL]}


def scenes() -> list[agipc.Scene]:
    return [agipc.Scene(BASE, {"bodies.0.material.young": e}) for e in (1e4, 3e4, 1e5, 3e5)]


def simulate(scene: agipc.Scene, folder: Path) -> NDArray[np.float64]:
    """If a worker dies, Dask calls this on another, which goes on from the last checkpoint."""
    sim = agipc.Simulator(scene, threads=1)
    sim.run(folder, resume=True, progress=False)
    return sim.positions()


def submit(client: Any, out: Path) -> Any:
    sweep = scenes()
    return client.map(simulate, sweep, [out.absolute() / str(i) for i in range(len(sweep))])


def main(out: str, scheduler: str = "") -> None:
    cluster: Any = scheduler or LocalCluster(threads_per_worker=1, dashboard_address=None)
    with Client(cluster) as client:
        for i, x in enumerate(client.gather(submit(client, Path(out)))):
            print(f"scene {i} ends {np.ptp(x[:, 1]):.3f} m tall")


if __name__ == "__main__":
    main(*sys.argv[1:])
