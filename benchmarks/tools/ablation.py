"""Goes from the paper's baseline to the default method, a part at a time."""

import argparse
from pathlib import Path
from statistics import median

import meshio
import numpy as np
from cases import ONE_SYSTEM, Case, Table, chosen, example, fixed_tolerance
from runs import ROOT, Run, simulate

# Friction that lags by a step is another problem, so every run has the updates.
BASELINE = [
    "solver.method=full",
    "solver.preconditioner=mas",
    "solver.secant=false",
    "solver.shortcuts=false",
    "solver.friction_updates=3",
    ONE_SYSTEM,
]
# No edge moves by less than a strain of 0, so nothing is coarsened.
UNCOARSENED = ["solver.method=adaptive", "solver.preconditioner=auto", "solver.threshold=0"]
PARTS = {
    "`full` with MAS": [],
    "+ the secant correction": ["solver.secant=true"],
    "+ the shortcuts": ["solver.shortcuts=true"],
    "+ `multilevel` for MAS": ["solver.preconditioner=multilevel"],
    "+ `adaptive`'s rules for PCG": UNCOARSENED,
}
COARSENED, DEFAULT = "+ coarsening", "+ stopping at the step's own error: the default"


def stages(tolerance: str) -> dict[str, list[str]]:
    settings, result = [*BASELINE, tolerance], {}
    for name, part in PARTS.items():
        settings = result[name] = [*settings, *part]
    return result | {COARSENED: [ONE_SYSTEM, tolerance], DEFAULT: [ONE_SYSTEM]}


def error_of(run: Run, reference: Run) -> float:
    """The largest distance of a vertex, over the size of the scene."""
    start = meshio.read(run.frames()[0])
    size = np.linalg.norm(np.ptp(start.points[start.point_data["mass"].ravel() > 0], axis=0))
    distances = np.linalg.norm(run.last_frame().points - reference.last_frame().points, axis=1)
    return float(distances.max() / size)


def measure(case: Case, repeats: int, out: Path, table: Table) -> None:
    def run(folder: object, settings: list[str]) -> Run:
        return simulate(
            case.scene, out / str(folder), [*case.settings, *settings, "output.every=9999"]
        )

    parts = stages(fixed_tolerance(case, out))
    rounds = [[run(k, s) for k, s in enumerate(parts.values())] for _ in range(repeats)]
    tight = [fixed_tolerance(case, out, 0.01), "solver.max_newton_iterations=5000"]
    reference = run("reference", [*BASELINE, "solver.preconditioner=multilevel", *tight])
    for name, runs in zip(parts, zip(*rounds, strict=True), strict=True):
        s = runs[-1].summary
        seconds = median(r.summary["seconds"]["total"] for r in runs)
        counts = [s["newton_iterations"], s["pcg_iterations"], float(s["active_ratio"])]
        table.add(case.name, name, seconds, *counts, f"{error_of(runs[-1], reference):.0e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="names in the suite, or scene files")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--repeats", type=int, default=3, help="times are their medians")
    parser.add_argument("--out", type=Path, default=ROOT / "out/ablation")
    a = parser.parse_args()
    hanging = example("hanging", "hanging", "bodies.0.shape.resolution=7", "steps=10", *a.set)
    cases = chosen(a.cases or ["squishy 1e7", "cloth"], a.set)
    columns = ["solver", "s", "Newton", "PCG", "active ratio", "error / l"]
    table = Table(a.out / "ablation.md", "scene", *columns)
    for case in cases if a.cases else [hanging, *cases]:
        measure(case, a.repeats, a.out, table)


if __name__ == "__main__":
    main()
