"""Compares with other libraries: linear solvers on saved Newton systems, or contact."""

import argparse
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipctk
import meshio
import numpy as np
import pyamg
import scipy.sparse
from cases import Case, Table, chosen
from runs import BIN, ROOT, simulate, surface_of


def best_seconds(action: Callable[[], object], attempts: int = 5) -> float:
    times = []
    for _ in range(attempts):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def algebraic_multigrid(path: Path) -> tuple[int, float]:
    """PyAMG's smoothed aggregation, given the rigid-body modes. It runs on one thread."""
    with path.open("rb") as file:
        n, count = np.fromfile(file, "i4", 2)
        starts, columns = np.fromfile(file, "i4", n + 1), np.fromfile(file, "i4", count)
        blocks = np.fromfile(file, "f8", 9 * count).reshape(-1, 3, 3)
        b, x = np.fromfile(file, "f8", 3 * n), np.fromfile(file, "f8", 3 * n).reshape(-1, 3)
    blocks[starts[:-1]] /= 2
    upper = scipy.sparse.bsr_matrix((blocks, columns, starts))
    a = (upper + upper.T).tobsr((3, 3))
    modes = [np.tile(axis, n) for axis in np.eye(3)]
    modes += [np.cross(axis, x - x.mean(0)).ravel() for axis in np.eye(3)]
    residuals: list[float] = []

    def solve() -> None:
        solver = pyamg.smoothed_aggregation_solver(
            a, np.transpose(modes), improve_candidates=None, max_coarse=300, coarse_solver="splu"
        )
        solver.solve(b, tol=1e-3, accel="cg", maxiter=5000, residuals=residuals)

    seconds = best_seconds(solve, 1)
    return len(residuals) - 1, seconds


def compare_solvers(cases: list[Case], out: Path) -> None:
    table = None
    out.mkdir(parents=True, exist_ok=True)
    for case in cases:
        path = out / "system.bin"
        subprocess.run([BIN / "save_system", case.scene, path, *case.settings], check=True)
        lines = subprocess.check_output([BIN / "compare_solvers", path], text=True).splitlines()
        found = {n: (int(k), float(s)) for n, k, s in (line.split("\t") for line in lines)}
        found["PyAMG"] = algebraic_multigrid(path)
        table = table or Table(out / "solvers.md", "ms (iterations)", *found)
        table.add(case.name, *(f"{1e3 * s:.1f} ({k})" for k, s in found.values()))


def ipctk_contact(rest: Any, now: Any, later: Any, dhat: float) -> list[float]:
    mesh = ipctk.CollisionMesh.build_from_full_mesh(rest.points, *surface_of(rest))
    x, y = mesh.vertices(now.points), mesh.vertices(later.points)
    collisions, barrier = ipctk.NormalCollisions(), ipctk.BarrierPotential(dhat, 1)

    def assemble() -> None:
        barrier.gradient(collisions, mesh, x)
        barrier.hessian(collisions, mesh, x, ipctk.PSDProjectionMethod.CLAMP)

    def step() -> None:
        # Additive CCD is its fastest, and the one that we use.
        ipctk.compute_collision_free_stepsize(mesh, x, y, narrow_phase_ccd=ipctk.AdditiveCCD())

    return [best_seconds(f) for f in (lambda: collisions.build(mesh, x, dhat), assemble, step)]


def compare_contact(cases: list[Case], out: Path) -> None:
    stages = ["broad phase", "barrier assembly", "CCD"]
    table = Table(out / "contact.md", "ms, ours / ipctk", "pairs", *stages)
    for case in cases:
        run = simulate(case.scene, out / "run", case.settings)
        frames = [run.frames()[k] for k in (0, -2, -1)]
        dhat = 2 * run.summary["settings"]["contact"]["dhat"]  # these frames have no thickness
        command = [str(word) for word in (BIN / "time_contact", *frames, dhat)]
        pairs, *ours = subprocess.check_output(command, text=True).split()
        rest, now, later = (meshio.read(frame) for frame in frames)
        both = zip(map(float, ours), ipctk_contact(rest, now, later, dhat), strict=True)
        table.add(
            case.name, pairs, *(f"{1e3 * a:.1f} / {1e3 * b:.1f} = {b / a:.1f}×" for a, b in both)
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["solvers", "contact"])
    parser.add_argument("cases", nargs="*", help="names in the suite, or scene files")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", type=Path, default=ROOT / "out/peers")
    arguments = parser.parse_args()
    compare = compare_solvers if arguments.what == "solvers" else compare_contact
    compare(chosen(arguments.cases, arguments.set), arguments.out)


if __name__ == "__main__":
    main()
