"""Times a landing cube by size and by thread count."""

import argparse
import json
from pathlib import Path

from cases import Table
from runs import ROOT, simulate


def write_cube(cells: int, path: Path) -> Path:
    cube = {
        "shape": {"type": "box", "cells": cells},
        "translate": [0, 0.505, 0],
        "velocity": [0, -1, 0],
        "material": {"young": 1e7},
    }
    ground = {"point": [0, 0, 0], "normal": [0, 1, 0]}
    path.write_text(json.dumps({"steps": 3, "planes": [ground], "bodies": [cube]}))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", type=int, default=[25, 55], help="along a side")
    parser.add_argument("--threads", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--out", type=Path, default=ROOT / "out/scaling")
    arguments = parser.parse_args()
    columns = ["tets", "vertices", "threads", "s", "set-up and other, s", "Newton", "PCG"]
    table = Table(arguments.out / "scaling.md", *columns, "ms a Newton, less the solve", "MiB")
    for cells in arguments.cells:
        scene = write_cube(cells, arguments.out / "cube.json")
        for threads in arguments.threads:
            run = simulate(scene, arguments.out / "run", flags=[f"--threads={threads}"])
            seconds, iterations = run.summary["seconds"], run.summary["newton_iterations"]
            outside = seconds["assemble"] + seconds["ccd"] + seconds["line_search"]
            table.add(
                6 * cells**3,
                run.summary["vertices"],
                threads,
                seconds["total"],
                seconds["other"],
                iterations,
                run.summary["pcg_iterations"],
                round(1e3 * outside / iterations),
                round(run.peak_mib),
            )


if __name__ == "__main__":
    main()
