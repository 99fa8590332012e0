"""Times this tree beside a build of any commit, turn by turn, at default settings."""

import argparse
import subprocess
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from cases import Case, Table, chosen, setting
from runs import BIN, ROOT, Run, simulate
from scaling import write_cube


def build(commit: str) -> Path:
    """Returns that commit's program, which is built once and kept."""
    name = subprocess.check_output(
        ["git", "-C", ROOT, "rev-parse", "--short", "--verify", f"{commit}^{{commit}}"], text=True
    )
    tree = ROOT / "build/against" / name.strip()
    program = tree / "build/release/bin/agipc"
    if not program.exists():
        tree.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", name.strip()])
        subprocess.run(["tar", "-x"], input=archive, cwd=tree, check=True)
        subprocess.run(["cmake", "--preset", "release"], cwd=tree, check=True)
        target = ["--target", "agipc_command"]
        subprocess.run(["cmake", "--build", "--preset", "release", *target], cwd=tree, check=True)
    return program


class Contest:
    def __init__(self, programs: list[Path], threads: int, repeats: int, out: Path) -> None:
        self.programs, self.threads, self.repeats, self.out = programs, threads, repeats, out

    def run(self, program: Path, case: Case, folder: str = "run") -> Run:
        settings = [*case.settings, "output.every=100000"]
        flags = [f"--threads={self.threads}", "--backend=cpu"]
        return simulate(case.scene, self.out / folder, settings, flags, program=str(program))

    def medians(self, measure: Callable[[Path], list[float]]) -> list[list[float]]:
        """For each program. They take turns, so that the machine's other load falls on both."""
        rounds = [[measure(program) for program in self.programs] for _ in range(self.repeats)]
        return [
            [median(values) for values in zip(*results, strict=True)]
            for results in zip(*rounds, strict=True)
        ]

    def figures(self, program: Path, case: Case) -> list[float]:
        run = self.run(program, case)
        s = run.summary
        counts = [s["newton_iterations"], s.get("local_iterations", 0), s["pcg_iterations"]]
        return [s["seconds"]["total"], s["seconds"]["other"], run.peak_mib, *counts]

    def time_and_error(self, program: Path, case: Case, truth: Any) -> list[float]:
        """The error is the root mean square distance from that frame, by mass, in mm."""
        run = self.run(program, case)
        squares = ((run.last_frame().points - truth.points) ** 2).sum(1)
        error = np.sqrt(np.average(squares, weights=truth.point_data["mass"].ravel()))
        return [run.summary["seconds"]["total"], 1e3 * error]

    def crowding(self, program: Path, case: Case) -> list[float]:
        """The seconds of two runs one after the other, and at once."""
        seconds = []
        for workers in (1, 2):
            start = time.perf_counter()
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(lambda folder: self.run(program, case, folder), ["a", "b"]))
            seconds.append(time.perf_counter() - start)
        return seconds


def compare_times(contest: Contest, cases: list[Case]) -> None:
    columns = ["s", "times faster", "set-up and other, s", "MiB", "Newton", "local", "PCG"]
    table = Table(contest.out / "times.md", "that commit / this tree", *columns)
    for case in cases:
        old, new = contest.medians(partial(contest.figures, case=case))
        seconds = [f"{a:.3g} / {b:.3g}" for a, b in zip(old[:2], new[:2], strict=True)]
        counts = [f"{a:.0f} / {b:.0f}" for a, b in zip(old[2:], new[2:], strict=True)]
        table.add(case.name, seconds[0], old[0] / new[0], seconds[1], *counts)


def compare_errors(contest: Contest, cases: list[Case]) -> None:
    """Each repeat tilts gravity a little more, since many scenes are chaotic."""
    finer, tilt = 8, np.array([2e-3, 0, 1e-3])
    columns = ["s", "times faster", "error, mm", "times the error"]
    table = Table(contest.out / "errors.md", "that commit / this tree", *columns)
    for case in cases:
        settings = contest.run(contest.programs[1], case).summary["settings"]
        shorter = [
            setting("dt", settings["dt"] / finer),
            setting("steps", settings["steps"] * finer),
        ]
        rounds = []
        for start in range(contest.repeats):
            gravity = setting("gravity", list(settings["gravity"] + start * tilt))
            tilted = Case(case.name, case.scene, [*case.settings, gravity])
            fine = Case(case.name, case.scene, [*tilted.settings, *shorter])
            truth = contest.run(contest.programs[0], fine).last_frame()
            rounds.append([contest.time_and_error(p, tilted, truth) for p in contest.programs])
        old, new = np.median(rounds, axis=0)
        pairs = [f"{a:.3g} / {b:.3g}" for a, b in zip(old, new, strict=True)]
        table.add(case.name, pairs[0], old[0] / new[0], pairs[1], new[1] / old[1])


def compare_crowding(contest: Contest, cases: list[Case]) -> None:
    columns = ["one after the other, s", "at once, s", "ratio"]
    table = Table(contest.out / "crowding.md", "two runs", "build", *columns)
    for case in cases:
        results = contest.medians(partial(contest.crowding, case=case))
        for name, (apart, together) in zip(["that commit", "this tree"], results, strict=True):
            table.add(case.name, name, apart, together, together / apart)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="*", help="names in the suite, or scene files")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="figures are their medians")
    parser.add_argument("--cube", type=int, metavar="CELLS", help="55 gives a million tets")
    parser.add_argument("--crowded", action="store_true", help="time two runs at once")
    parser.add_argument("--error", action="store_true", help="from its run at an eighth of dt")
    parser.add_argument("--out", type=Path, default=ROOT / "out/against")
    a = parser.parse_intermixed_args()
    a.out.mkdir(parents=True, exist_ok=True)
    cases = chosen(a.cases, a.set) if a.cases or not a.cube else []
    if a.cube:
        cases.append(Case(f"cube of {a.cube}", write_cube(a.cube, a.out / "cube.json"), a.set))
    contest = Contest([build(a.commit), BIN / "agipc"], a.threads, a.repeats, a.out)
    compare = compare_crowding if a.crowded else compare_errors if a.error else compare_times
    compare(contest, cases)


if __name__ == "__main__":
    main()
