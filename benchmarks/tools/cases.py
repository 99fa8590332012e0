"""The scenes that the benchmarks share, and their tables."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from runs import SCENES, simulate


@dataclass
class Case:
    name: str
    scene: Path
    settings: list[str] = field(default_factory=list)


# Where linear solves are compared, or the gain of islands would be counted as theirs.
ONE_SYSTEM = "solver.islands=false"

# The paper's cloth is not woven, and every release can simulate this one.
PLAIN_CLOTH = 'bodies.0.material={"young":1e6,"density":200,"thickness":5e-4,"bending":0.3}'


def example(name: str, scene: str, *settings: str) -> Case:
    plain = [PLAIN_CLOTH] if scene == "cloth_on_sphere" else []
    return Case(name, SCENES / f"{scene}.json", [*plain, *settings])


def squishy(resolution: int) -> list[str]:
    """Starts just above the ground."""
    return [f"bodies.0.shape.resolution={resolution}", "bodies.0.translate=[0,0.253,0]"]


def suite() -> list[Case]:
    """Each has 10,000 vertices or more, and is too short to be chaotic."""
    ball = ['bodies.0.shape={"type":"ball","radius":0.25,"resolution":15}', squishy(0)[1]]
    cards = ["bodies.0.grid.count=[60,1,10]"]
    return [
        example("ball 1e7", "squishy_ball", *ball, "bodies.0.material.young=1e7", "steps=8"),
        example(
            "squishy 1e7", "squishy_ball", *squishy(13), "bodies.0.material.young=1e7", "steps=3"
        ),
        example(
            "squishy 1e4", "squishy_ball", *squishy(13), "bodies.0.material.young=1e4", "steps=2"
        ),
        example("heterogeneous", "squishy_soft_core", *squishy(13), "steps=2"),
        example("cloth", "cloth_on_sphere", "bodies.0.shape.cells=100", "steps=4"),
        example("twist 1e7", "twist", "bodies.0.shape.cells=[90,1,55]", "dt=0.01", "steps=4"),
        example("cards 1e7", "cards", *cards, "steps=4"),
    ]


def chosen(names: Sequence[str], settings: Sequence[str]) -> list[Case]:
    """Scene files, and the suite's cases whose names start with one of `names`; by default all."""
    cases = [case for case in suite() if not names or case.name.startswith(tuple(names))]
    cases += [Case(Path(name).stem, Path(name)) for name in names if name.endswith(".json")]
    return [Case(case.name, case.scene, [*case.settings, *settings]) for case in cases]


def fixed_tolerance(case: Case, out: Path, factor: float = 1) -> str:
    """A multiple of its Newton tolerance as a setting, which `adaptive` then does not loosen."""
    run = simulate(case.scene, out / "tolerance", [*case.settings, "steps=1"])
    return setting(
        "solver.newton_tolerance", factor * run.summary["settings"]["solver"]["newton_tolerance"]
    )


class Table:
    """Prints Markdown rows as they come, and keeps them in a file."""

    def __init__(self, path: Path, *columns: str) -> None:
        self.path = path
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("")
        self.add(*columns)
        self.add(*["---"] * len(columns))

    def add(self, *cells: object) -> None:
        line = "| " + " | ".join(f"{c:.3g}" if isinstance(c, float) else str(c) for c in cells)
        print(line, "|", flush=True)
        with self.path.open("a") as file:
            file.write(line + " |\n")


def setting(key: str, value: object) -> str:
    return f"{key}={json.dumps(value)}"
