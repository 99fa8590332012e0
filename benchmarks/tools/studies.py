"""Repeats the paper's studies, and writes a table and a plot for each."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from cases import Case, Table, example, setting, squishy
from matplotlib.figure import Figure
from runs import ROOT, simulate

STAGES = ["assemble", "solve", "ccd", "line_search", "other"]


@dataclass
class Study:
    name: str
    cases: list[Case]
    shares_baseline: bool = False  # true if the cases differ only in what `full` ignores


def studies(paper_size: bool) -> list[Study]:
    ball = [*squishy(24 if paper_size else 9), setting("steps", 150 if paper_size else 4)]
    stiff = [*ball, "bodies.0.material.young=1e7"]

    def vary(key: str, values: list[object], base: list[str]) -> list[Case]:
        return [example(str(v), "squishy_ball", *base, setting(key, v)) for v in values]

    def drop(dt: float) -> Case:
        size = [setting("bodies.0.shape.resolution", 32 if paper_size else 6), setting("dt", dt)]
        steps = round((1.5 if paper_size else 0.4) / dt)
        return example(str(dt), "drop", *size, setting("steps", steps))

    def cloth(cells: int) -> Case:
        size = [setting("bodies.0.shape.cells", cells), setting("steps", 100 if paper_size else 4)]
        return example(f"{(cells + 1) ** 2} vertices", "cloth_on_sphere", *size)

    sheets = [100, 225, 302, 364, 416] if paper_size else [25, 50, 75]
    layers = ["stiff_core", "soft_core", "shells"]
    taggers: list[object] = ["green_strain", "deformation_gradient", "all", "none"]
    return [
        Study("stiffness", vary("bodies.0.material.young", [1e4, 1e5, 1e6, 1e7], ball)),
        Study("time_step", [drop(dt) for dt in (0.005, 0.01, 0.02, 0.04)]),
        Study("cloth", [cloth(cells) for cells in sheets]),
        Study("threshold", vary("solver.threshold", [1e-6, 5e-5, 1e-3, 1e-2], stiff), True),
        Study(
            "preconditioner", vary("solver.preconditioner", ["jacobi", "mas", "multilevel"], stiff)
        ),
        Study("post_iterations", vary("solver.post_iterations", [0, 5, 10, 20], stiff), True),
        Study("tagger", vary("solver.tagger", taggers, stiff), True),
        Study("affine", vary("solver.affine", [True, False], stiff), True),
        Study("heterogeneous", [example(n, f"squishy_{n}", *ball) for n in layers]),
    ]


def carry_out(study: Study, extra: list[str], out: Path) -> None:
    print(f"\n{study.name}\n")
    counts = ["Newton", "PCG", "3-DoF nodes", "12-DoF nodes", "active ratio", "speed-up"]
    table = Table(out / f"{study.name}.md", study.name, "method", *STAGES, "total", *counts)
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    baseline = 0.0
    for case in study.cases:
        for method in (
            ["published"] if baseline and study.shares_baseline else ["full", "published"]
        ):
            settings = ["solver.preconditioner=mas", *case.settings, *extra]
            settings.append(f"solver.method={method}")
            try:
                s = simulate(case.scene, out / "run", [*settings, "output.every=1000"]).summary
            except RuntimeError:
                table.add(case.name, method, "failed")
                continue
            seconds = s["seconds"]
            baseline = seconds["total"] if method == "full" else baseline
            work = [s["newton_iterations"], s["pcg_iterations"], round(s["nodes_3dof"])]
            work += [s["nodes_12dof"], s["active_ratio"], baseline / seconds["total"]]
            table.add(case.name, method, *(seconds[k] for k in [*STAGES, "total"]), *work)
            for k, stage in enumerate(STAGES):
                left = sum(seconds[earlier] for earlier in STAGES[:k])
                axes.barh(f"{case.name}, {method}", seconds[stage], left=left, color=f"C{k}")
    axes.set(title=study.name, xlabel="seconds")
    axes.legend(STAGES)
    axes.invert_yaxis()
    figure.savefig(out / f"{study.name}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, all")
    parser.add_argument("--paper-size", action="store_true", help="takes days on two cores")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--out", type=Path, default=ROOT / "out/studies")
    arguments = parser.parse_args()
    for study in studies(arguments.paper_size):
        if not arguments.names or study.name in arguments.names:
            carry_out(study, arguments.set, arguments.out)


if __name__ == "__main__":
    main()
