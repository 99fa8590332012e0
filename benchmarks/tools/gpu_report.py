"""Runs the selftest, the kernels and the paper's table on a GPU, and writes one file."""

import argparse
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
from cases import Case, Table, example, setting, squishy
from runs import BIN, ROOT, simulate

STAGES = ["assemble", "solve", "ccd", "line_search", "other", "total"]
# The paper's baseline and method, then our default on each back end.
METHODS = [
    ("cuda", "full", "mas"),
    ("cuda", "published", "mas"),
    ("cuda", "adaptive", "auto"),
    ("cpu", "adaptive", "auto"),
]


def output_of(*command: str | Path) -> tuple[bool, str]:
    """Whether it succeeded, and what it printed, as Markdown."""
    try:
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    except OSError as error:
        return False, f"{error}\n"
    return done.returncode == 0, f"```\n{done.stdout}```\n\nExit code {done.returncode}.\n"


def paper_cases(size: str, steps: int) -> list[Case]:
    ball = [*squishy(24 if size == "paper" else 3), setting("steps", steps)]
    moduli = [1e4, 1e5, 1e6, 1e7] if size == "paper" else [1e5]
    cases = [
        example(f"ball, {e:.0e} Pa", "squishy_ball", *ball, setting("bodies.0.material.young", e))
        for e in moduli
    ]
    for cells in [100, 225, 416] if size == "paper" else []:
        sheet = [setting("bodies.0.shape.cells", cells), setting("steps", steps)]
        cases.append(example(f"cloth, {cells} cells", "cloth_on_sphere", *sheet))
    return cases


def paper_table(cases: list[Case], program: str, folder: Path) -> tuple[bool, str]:
    columns = ["scene", "back end", "method", "vertices", "Newton", "PCG", *STAGES]
    table = Table(folder / "table.md", *columns, "gain", "distance from full, m")
    has_passed = True
    for case in cases:
        baseline = None
        for backend, method, preconditioner in METHODS:
            chosen = [f"solver.method={method}", f"solver.preconditioner={preconditioner}"]
            settings = [*case.settings, *chosen, "output.every=100000"]
            flags = ["--backend", backend]
            try:
                run = simulate(case.scene, folder / "run", settings, flags, program=program)
            except RuntimeError as error:
                table.add(case.name, backend, method, " ".join(str(error).split()))
                has_passed = False
                continue
            s, x = run.summary, meshio.read(run.frames()[-1]).points
            seconds = [s["seconds"][stage] for stage in STAGES]
            baseline = (seconds[-1], x) if method == "full" else baseline
            counts = [s["vertices"], s["newton_iterations"], s["pcg_iterations"]]
            beside = []
            if baseline:
                beside = [baseline[0] / seconds[-1], np.linalg.norm(x - baseline[1], axis=1).max()]
            table.add(case.name, backend, method, *counts, *seconds, *beside)
    return has_passed, table.path.read_text()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "out/gpu_report.md")
    parser.add_argument("--size", choices=["paper", "tiny"], default="paper")
    parser.add_argument("--steps", type=int, default=10, help="of each scene")
    parser.add_argument("--emulated", action="store_true", help="tests this script with no GPU")
    arguments = parser.parse_args()
    program = "agipc_emulated" if arguments.emulated else "agipc"
    kernels = BIN / ("emulated_" * arguments.emulated + "kernel_benchmarks")
    few = ["--benchmark_filter=^product/.*/12/", "--benchmark_min_time=0.001"]
    arguments.out.parent.mkdir(parents=True, exist_ok=True)
    failed = []
    with arguments.out.open("w") as report, tempfile.TemporaryDirectory() as folder:

        def add(title: str, result: tuple[bool, str], matters: bool = True) -> None:
            """At once, so that a later crash loses nothing."""
            print(f"## {title}\n\n{result[1]}", file=report, flush=True)
            if matters and not result[0]:
                failed.append(title)

        print(f"# agipc on {platform.platform()}\n", file=report)
        if arguments.emulated:
            print("The device is emulated, so its times mean nothing.\n", file=report)
        add("Version", output_of(BIN / program, "--version"))
        add("Commit", output_of("git", "-C", ROOT, "describe", "--always", "--dirty"), False)
        add("Compiler", output_of("nvcc", "--version"), False)
        gpu = "--query-gpu=name,compute_cap,driver_version,memory.total"
        add("GPUs", output_of("nvidia-smi", gpu, "--format=csv"), False)
        add("Selftest", output_of(BIN / program, "selftest"))
        add("Kernels", output_of(kernels, *(few if arguments.size == "tiny" else [])))
        cases = paper_cases(arguments.size, arguments.steps)
        add("The paper's table, in seconds", paper_table(cases, program, Path(folder)))
    print(f"Please send {arguments.out} to the developers.")
    if failed:
        print(f"These parts failed: {'; '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
