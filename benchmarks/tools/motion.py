"""Whether cost follows what moves: scenery, rest, islands, fine rigid meshes, and many bodies.

Times are on one thread, and leave out the first step, which holds the set-up.
"""

import argparse
import csv
import json
import random
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

import mujoco
import numpy as np
from cases import Table
from runs import ROOT, simulate

Json = dict[str, Any]
GROUND = [{"point": [0, 0, 0], "normal": [0, 1, 0]}]
FIXED_TOLERANCES = {
    "contact": {"dhat": 3e-4, "friction": 0.3, "friction_velocity": 3e-4},
    "solver": {"newton_tolerance": 3e-4},
}
SIDE, FRICTION, DT, MUJOCO_DT = 0.04, 0.3, 0.01, 0.002


@dataclass
class Bench:
    out: Path
    repeats: int
    steps: int | None

    def times(self, scenes: list[Json], first: int = 1) -> list[tuple[float, float]]:
        """Each one's seconds and Newton iterations from step `first` + 1 on. They take turns."""
        rounds = [[self.once(scene, first) for scene in scenes] for _ in range(self.repeats)]
        return [(median(r[0] for r in runs), runs[0][1]) for runs in zip(*rounds, strict=True)]

    def once(self, scene: Json, first: int) -> tuple[float, float]:
        path = self.out / "scene.json"
        path.write_text(json.dumps(scene | {"steps": self.steps or scene["steps"]}))
        simulate(path, self.out / "run", ["output.every=100000"], ["--threads=1", "--backend=cpu"])
        with (self.out / "run/steps.csv").open() as file:
            rows = list(csv.DictReader(file))[1 if self.steps else first :]
        seconds, iterations = (
            [float(r[k]) for r in rows] for k in ("seconds_total", "newton_iterations")
        )
        return sum(seconds), sum(iterations)


def ball(x: float = 0, height: float = 0.11, speed: float = 1) -> Json:
    shape = {"type": "ball", "radius": 0.1, "resolution": 6}
    return {
        "shape": shape,
        "translate": [x, height, 0],
        "velocity": [0, -speed, 0],
        "material": {"young": 1e5},
    }


def on_ground(*bodies: Json) -> Json:
    return {"steps": 30, "planes": GROUND, "bodies": list(bodies), **FIXED_TOLERANCES}


def grid(count: list[int], spacing: float) -> Json:
    return {"grid": {"count": count, "spacing": [spacing] * 3}}


def scenery(bench: Bench, table: Table) -> None:
    shape = {"type": "torus", "resolution": 5}
    rings = {"type": "obstacle", "shape": shape, "fit": 0.2, "translate": [1, 0.1, 0]}
    among, alone = bench.times([on_ground(ball(), rings | grid([4, 1, 4], 0.3)), on_ground(ball())])
    table.add("a ball beside 16 obstacles / alone", among[0], alone[0], among[0] / alone[0])


def crowd(bench: Bench, table: Table) -> None:
    settled = 15
    cubes = {"shape": {"type": "box", "size": 0.1, "cells": 6}, "translate": [0.5, 0.05, 0]}
    scenes = [on_ground(ball(), cubes | grid([8, 1, 8], 0.2)), on_ground(ball())]
    among, alone = bench.times(scenes, settled)
    table.add("a ball beside 64 settled cubes / alone", among[0], alone[0], among[0] / alone[0])


def balls(bench: Bench, table: Table) -> None:
    thrown = [ball(k, 0.11 + 0.01 * k, 1 + 0.1 * k) for k in range(12)]
    together, *apart = bench.times([on_ground(*thrown), *map(on_ground, thrown)])
    each = sum(seconds for seconds, _ in apart)
    table.add("twelve balls / twelve runs of one", together[0], each, together[0] / each)


def fineness(bench: Bench, table: Table) -> None:
    def pile(resolution: int) -> Json:
        shape = {"type": "ball", "radius": 1, "resolution": resolution}
        egg = {
            "type": "affine",
            "shape": shape,
            "scale": [0.05, 0.03, 0.04],
            "rotate": [20, 30, 10],
        }
        bodies = [egg | {"translate": [0, 0.06, 0]} | grid([2, 3, 2], 0.11)]
        return {"steps": 30, "planes": GROUND, "contact": {"friction": 0.4}, "bodies": bodies}

    fine, coarse = (1e3 * s / n for s, n in bench.times([pile(32), pile(10)]))
    table.add("ms an iteration: 6,146 / 602 vertices a body", fine, coarse, fine / coarse)


def bowl(radius: float) -> Any:
    """The corners of each of its flat panels."""
    down, around = np.meshgrid(
        np.linspace(0, np.pi / 2, 7), np.linspace(0, 2 * np.pi, 17), indexing="ij"
    )
    across = np.sin(down)
    x = radius * np.stack([across * np.cos(around), -np.cos(down), across * np.sin(around)], -1)
    return np.stack([x[:-1, :-1], x[:-1, 1:], x[1:, 1:], x[1:, :-1]], 2).reshape(-1, 4, 3).round(12)


def boxes(count: int) -> tuple[float, list[tuple[list[float], list[float]]]]:
    """The bowl's radius, and each box's place and angles. They start in a block inside the bowl."""
    across, spacing, rng = round(count ** (1 / 3)), 1.8 * SIDE, random.Random(1)
    radius = 1.15 * across * spacing
    cells = list(product(range(count), range(across), range(across)))[:count]
    middle = (across - 1) / 2
    places = [
        [(i - middle) * spacing, j * spacing - 0.7 * radius, (k - middle) * spacing]
        for j, i, k in cells
    ]
    return radius, [(place, [rng.uniform(0, 360) for _ in range(3)]) for place in places]


def poured(count: int, out: Path) -> Json:
    radius, poses = boxes(count)
    panels = bowl(radius)
    points, corners = np.unique(panels.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    faces = [
        f
        for f in corners.reshape(-1, 4)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
        if len(set(f)) == 3
    ]
    lines = [f"v {x} {y} {z}" for x, y, z in points] + [
        f"f {a + 1} {b + 1} {c + 1}" for a, b, c in faces
    ]
    mesh = out / f"bowl{count}.obj"
    mesh.write_text("\n".join(lines) + "\n")
    box = {"type": "affine", "shape": {"type": "box", "size": SIDE, "cells": 1}}
    bodies = [box | {"translate": place, "rotate": angles} for place, angles in poses]
    bodies.append({"type": "obstacle", "mesh": mesh.name})
    return {"dt": DT, "steps": 60, "contact": {"friction": FRICTION}, "bodies": bodies}


def pour_in_mujoco(count: int, seconds: float) -> float:
    """At its own default step, with soft contact. Each panel is a convex mesh."""

    def words(values: Any) -> str:
        return " ".join(map(str, np.ravel(values)))

    radius, poses = boxes(count)
    panels = [np.vstack([panel, 1.3 * panel]) for panel in bowl(radius)]
    meshes = "".join(f'<mesh name="p{k}" vertex="{words(p)}"/>' for k, p in enumerate(panels))
    world = "".join(f'<geom type="mesh" mesh="p{k}"/>' for k in range(len(panels)))
    for place, angles in poses:
        world += f'<body pos="{words(place)}" euler="{words(angles)}"><freejoint/>'
        world += f'<geom type="box" size="{words([SIDE / 2] * 3)}"/></body>'
    model = mujoco.MjModel.from_xml_string(f"""
<mujoco>
  <compiler eulerseq="XYZ"/><size memory="2G"/>
  <option timestep="{MUJOCO_DT}" gravity="0 -9.81 0" solver="CG"/>
  <default><geom friction="{FRICTION}"/></default>
  <asset>{meshes}</asset><worldbody>{world}</worldbody>
</mujoco>""")
    data = mujoco.MjData(model)
    start = time.perf_counter()
    mujoco.mj_step(model, data, round(seconds / MUJOCO_DT))
    return time.perf_counter() - start


def pour(bench: Bench, table: Table) -> None:
    counts = [10, 4] if bench.steps else [1000, 100]
    scenes = [poured(count, bench.out) for count in counts]
    many, few = (bench.once(scene, 1)[0] for scene in scenes)
    table.add(f"{counts[0]} / {counts[1]} boxes in a bowl", many, few, many / few)
    many, few = (pour_in_mujoco(n, DT * (bench.steps or scenes[0]["steps"])) for n in counts)
    table.add("the same in MuJoCo", many, few, many / few)


def main() -> None:
    studies: dict[str, Callable[[Bench, Table], None]] = {
        study.__name__: study for study in (scenery, crowd, balls, fineness, pour)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(studies))
    parser.add_argument("--repeats", type=int, default=3, help="times are their medians")
    parser.add_argument("--steps", type=int, help="cuts every run short, and pours few boxes")
    parser.add_argument("--out", type=Path, default=ROOT / "out/motion")
    a = parser.parse_args()
    if unknown := set(a.names) - set(studies):
        parser.error(f"there is no study {unknown.pop()}")
    mujoco.set_mju_user_warning(warnings.warn)  # or it leaves a log in the working folder
    table = Table(a.out / "motion.md", "first / second", "first, s", "second, s", "ratio")
    for name in a.names or studies:
        studies[name](Bench(a.out, a.repeats, a.steps), table)


if __name__ == "__main__":
    main()
