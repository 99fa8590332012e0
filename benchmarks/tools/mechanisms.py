"""Times the default method beside full solves with MAS, on the scenes with mechanisms."""

import argparse
import json
from pathlib import Path

from cases import Case, Table, example
from runs import ROOT, audit, simulate


def write_chain(links: int, path: Path) -> Path:
    """Level at the start, and hinged to the world at one end."""
    link = {
        "type": "affine",
        "shape": {"type": "box", "size": [0.045, 0.0125, 0.0125], "cells": 1},
        "translate": [0.025, 0, 0],
        "grid": {"count": [links, 1, 1], "spacing": 0.05},
    }
    hinge = {"type": "hinge", "axis": [0, 0, 1]}
    joints = [
        hinge | {"bodies": [i, i - 1] if i else [0], "point": [0.05 * i, 0, 0]}
        for i in range(links)
    ]
    path.write_text(json.dumps({"steps": 200, "bodies": [link], "joints": joints}))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default all")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--out", type=Path, default=ROOT / "out/mechanisms")
    a = parser.parse_args()
    columns = ["steps", "Newton a step", "s", "`full` with MAS, s", "times faster", "faults"]
    table = Table(a.out / "times.md", "scene", *columns)
    cases = [Case("chain", write_chain(100, a.out / "chain.json"))]
    cases += [example(name, name) for name in ("linkage", "cable", "flag", "cushion", "gripper")]
    flags = [f"--threads={a.threads}", "--backend=cpu"]
    mas = ["solver.method=full", "solver.preconditioner=mas"]
    for case in (case for case in cases if not a.names or case.name in a.names):
        ours = simulate(case.scene, a.out / case.name, [], flags)
        full = simulate(case.scene, a.out / "full", mas, flags).summary["seconds"]["total"]
        steps, seconds = ours.summary["steps"], ours.summary["seconds"]["total"]
        iterations = ours.summary["newton_iterations"] / steps
        table.add(case.name, steps, iterations, seconds, full, full / seconds, len(audit(ours)))


if __name__ == "__main__":
    main()
