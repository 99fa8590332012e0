"""Drops a sheet on a sphere, here and in MuJoCo's IPC, on one thread each and with no friction.

The two have different membranes and contact, so each one's error is its own: the root mean square
distance from the same run in steps of an eighth of the length. The fall is chaotic, so each
figure is the median over a few starts. It plots error against time.
"""

import argparse
import json
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import matplotlib.pyplot as plt
import meshio
import mujoco
import numpy as np
from cases import Table
from runs import ROOT, simulate

SECONDS, DT, RADIUS, HEIGHT = 0.3, 0.01, 0.2, 0.205
YOUNG, POISSON, DENSITY, THICKNESS = 1e6, 0.3, 200, 5e-4
# Of the time step: the reference, and the runs that are measured against it.
FINER, DIVISIONS = 8, (1, 2, 4)
BOUNDS = (3e-4, 1e-4)  # for `solver.local_error`
SHIFT = (1e-3, 0.6e-3)  # of the sheet, from one start to the next
# A tolerance that is given is never loosened; this is the default's tightest.
TOLERANCE = "solver.newton_tolerance=1.4e-3"
OURS, FIXED, BOUNDED, THEIRS = "agipc", "agipc, fixed tolerance", "agipc, local_error", "MuJoCo"


def run_ours(
    cells: int, start: int, dt: float, out: Path, *settings: str
) -> tuple[float, Any, Any]:
    """The seconds, the sheet's last positions, and the first frame."""
    material = {"young": YOUNG, "poisson": POISSON, "density": DENSITY, "thickness": THICKNESS}
    sheet = {"type": "shell", "shape": {"type": "cloth", "size": 1, "cells": cells}}
    ball = {"type": "obstacle", "shape": {"type": "ball", "radius": RADIUS, "resolution": 10}}
    place = [start * SHIFT[0], HEIGHT, start * SHIFT[1]]
    bodies = [{**sheet, "translate": place, "material": material}, ball]
    scene = out / "sheet.json"
    scene.write_text(json.dumps({"dt": dt, "steps": round(SECONDS / dt), "bodies": bodies}))
    run = simulate(
        scene, out / "run", ["output.every=100000", *settings], ["--threads=1", "--backend=cpu"]
    )
    points = run.last_frame().points[: (cells + 1) ** 2]
    return run.summary["seconds"]["total"], points, meshio.read(run.frames()[0])


def run_mujoco(points: Any, triangles: Any, dt: float) -> tuple[float, Any]:
    """The seconds leave out compiling. Friction is off only if both sides have a `condim` of 1."""

    def words(array: Any) -> str:
        return " ".join(map(str, array.ravel()))

    model = mujoco.MjModel.from_xml_string(f"""
<mujoco>
  <option timestep="{dt}" gravity="0 -9.81 0" integrator="discrete" solver="CG"/>
  <size memory="2G"/>
  <worldbody>
    <geom type="sphere" size="{RADIUS}" condim="1"/>
    <flexcomp name="sheet" type="direct" dim="2" radius="{THICKNESS / 2}"
              mass="{DENSITY * THICKNESS}" point="{words(points)}" element="{words(triangles)}">
      <contact ipc="true" condim="1"/>
      <elasticity young="{YOUNG}" poisson="{POISSON}" thickness="{THICKNESS}" elastic2d="both"/>
    </flexcomp>
  </worldbody>
</mujoco>""")
    data = mujoco.MjData(model)
    start = time.perf_counter()
    mujoco.mj_step(model, data, round(SECONDS / dt))
    seconds = time.perf_counter() - start
    mujoco.mj_kinematics(model, data)
    mujoco.mj_flex(model, data)
    return seconds, data.flexvert_xpos.copy()


@dataclass
class Result:
    program: str
    setting: str
    seconds: float
    error_mm: float
    height_mm: float
    stretch: float


def measure(cells: int, start: int, out: Path) -> list[Result]:
    _, our_truth, first = run_ours(cells, start, DT / FINER, out, TOLERANCE)
    rest, triangles = first.points[: (cells + 1) ** 2], first.cells_dict["triangle"]
    _, their_truth = run_mujoco(rest, triangles, DT / FINER)

    def judge(program: str, setting: str, seconds: float, x: Any) -> Result:
        truth = their_truth if program == THEIRS else our_truth
        error = np.sqrt(((x - truth) ** 2).sum(1).mean())
        now, before = (np.linalg.norm(np.diff(p[triangles], axis=1), axis=2) for p in (x, rest))
        return Result(
            program, setting, seconds, 1e3 * error, 1e3 * x[:, 1].mean(), (now / before).max()
        )

    results = []
    for dt in (DT / n for n in DIVISIONS):
        results.append(judge(OURS, f"{1e3 * dt:g} ms", *run_ours(cells, start, dt, out)[:2]))
        results.append(judge(THEIRS, f"{1e3 * dt:g} ms", *run_mujoco(rest, triangles, dt)))
    results.append(
        judge(FIXED, f"{1e3 * DT:g} ms", *run_ours(cells, start, DT, out, TOLERANCE)[:2])
    )
    for bound in BOUNDS:
        seconds, x, _ = run_ours(cells, start, DT, out, f"solver.local_error={bound}")
        results.append(judge(BOUNDED, f"{1e3 * bound:g} mm", seconds, x))
    return results


def middle(runs: tuple[Result, ...]) -> Result:
    figures = zip(*((r.seconds, r.error_mm, r.height_mm, r.stretch) for r in runs), strict=True)
    return Result(runs[0].program, runs[0].setting, *(float(median(f)) for f in figures))


def plot(results: list[Result], title: str, path: Path) -> None:
    figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for program in (OURS, FIXED, BOUNDED, THEIRS):
        own = [r for r in results if r.program == program]
        axes.plot([r.seconds for r in own], [r.error_mm for r in own], "o-", label=program)
        offset = (0, -12) if program == BOUNDED else (-10, 6)
        for r in own:
            axes.annotate(
                r.setting, (r.seconds, r.error_mm), offset, textcoords="offset points", size=8
            )
    axes.set(xlabel="seconds on one thread", ylabel="error, mm", title=title)
    axes.set_xlim(0, 1.15 * max(r.seconds for r in results))
    axes.set_ylim(0, 1.15 * max(r.error_mm for r in results))
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", type=int, default=[44], help="along a side")
    parser.add_argument("--starts", type=int, default=3, help="figures are their medians")
    parser.add_argument("--out", type=Path, default=ROOT / "out/cloth_peer")
    a = parser.parse_args()
    mujoco.set_mju_user_warning(warnings.warn)  # or it leaves a log in the working folder
    columns = ["program", "step or bound", "s", "error, mm", "mean height, mm", "largest stretch"]
    table = Table(a.out / "cloth.md", "vertices", *columns)
    for cells in a.cells:
        vertices = (cells + 1) ** 2
        starts = [measure(cells, start, a.out) for start in range(a.starts)]
        results = [middle(runs) for runs in zip(*starts, strict=True)]
        for r in results:
            table.add(vertices, r.program, r.setting, r.seconds, r.error_mm, r.height_mm, r.stretch)
        plot(
            results,
            f"A sheet of {vertices:,} vertices falls on a sphere",
            a.out / f"cloth_{cells}.png",
        )


if __name__ == "__main__":
    main()
