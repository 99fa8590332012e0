"""Runs every method on the suite, and prints time, iterations, memory and error."""

import argparse
from pathlib import Path

import meshio
import numpy as np
from cases import ONE_SYSTEM, Case, Table, chosen, fixed_tolerance
from runs import ROOT, simulate

# Friction that lags by a step is another problem, so every run gets `adaptive`'s updates.
FRICTION = "solver.friction_updates=3"
# `full` gets the secant correction and the shortcuts too, so that only the linear solve differs.
FULL = ["solver.method=full", "solver.secant=true", "solver.shortcuts=true", FRICTION]
METHODS = {
    "adaptive": ["solver.method=adaptive", ONE_SYSTEM, FRICTION],
    "full, MAS": [*FULL, "solver.preconditioner=mas"],
    "full, Jacobi": [*FULL, "solver.preconditioner=jacobi"],
    "published, MAS": ["solver.method=published", "solver.preconditioner=mas", FRICTION],
}


def measure(case: Case, out: Path, table: Table) -> None:
    tolerance = fixed_tolerance(case, out)
    runs = {
        method: simulate(case.scene, out / str(k), [*case.settings, *settings, tolerance])
        for k, (method, settings) in enumerate(METHODS.items())
    }
    first = runs["adaptive"]
    tight = [*FULL, "solver.preconditioner=multilevel", "solver.shortcuts=false"]
    tight += [fixed_tolerance(case, out, 0.01), "solver.max_newton_iterations=5000"]
    reference = simulate(case.scene, out / "reference", case.settings + tight).last_frame().points
    start = meshio.read(first.frames()[0])
    simulated = start.points[start.point_data["mass"].ravel() > 0]
    size = np.linalg.norm(np.ptp(simulated, axis=0))
    for method, run in runs.items():
        s = run.summary
        table.add(
            f"{case.name}, {s['vertices']}" if run is first else "",
            method,
            s["seconds"]["total"],
            s["seconds"]["total"] / first.summary["seconds"]["total"],
            s["newton_iterations"],
            s["pcg_iterations"],
            round(run.peak_mib),
            f"{np.linalg.norm(run.last_frame().points - reference, axis=1).max() / size:.0e}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="names in the suite, or scene files")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", type=Path, default=ROOT / "out/suite")
    arguments = parser.parse_args()
    columns = ["scene, vertices", "method", "s", "× adaptive", "Newton", "PCG", "MiB", "error / l"]
    table = Table(arguments.out / "suite.md", *columns)
    for case in chosen(arguments.cases, arguments.set):
        measure(case, arguments.out, table)


if __name__ == "__main__":
    main()
