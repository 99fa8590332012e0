"""The folder of a run, and the progress of one."""

import html
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core, _usd
from ._scene import PathLike


class Run:
    """The folder that `Simulator.run` or the command has written. A notebook shows its report."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).absolute()
        if not (self.folder / "summary.json").is_file():
            raise _core.InputError(f"{folder} holds no run that has ended: it has no summary.json")

    @property
    def summary(self) -> dict[str, Any]:
        """The totals and settings of summary.json."""
        return dict(json.loads((self.folder / "summary.json").read_text()))

    def table(self, name: str = "steps") -> NDArray[np.void]:
        """The rows of steps.csv or joints.csv, with a named field for each column."""
        return np.genfromtxt(self.folder / f"{name}.csv", delimiter=",", names=True, ndmin=1)

    def export(self, path: PathLike, *, every: int = 1) -> list[Path]:
        """Writes NAME.glb, an animated glTF file, NAME.usd, or a sequence NAME_00000.obj or .ply.

        It takes every `every`-th frame, and returns the files.
        """
        if Path(path).suffix in _usd.SUFFIXES:
            _usd.export_usd(self.folder, Path(path), every)
            return [Path(path)]
        return _core.export_run(self.folder, path, every)

    def _repr_html_(self) -> str:
        page = html.escape((self.folder / "report.html").read_text(encoding="utf-8"))
        style = "width: 100%; height: 700px; border: 0; background: white"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"


class ProgressBar:
    """Redraws one line of Python's standard error, which a notebook shows too."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.first: tuple[int, float] | None = None
        self.drawn_at = 0.0

    def show(self, step: int) -> None:
        now = time.monotonic()
        self.first = self.first or (step, now)
        if now - self.drawn_at < 0.2 and step < self.steps:
            return
        self.drawn_at = now
        pace = (now - self.first[1]) / max(step - self.first[0], 1)
        minutes, seconds = divmod(round(pace * (self.steps - step)), 60)
        bar = "#" * (30 * step // self.steps)
        line = f"\r[{bar:30}] step {step}/{self.steps}, {minutes}:{seconds:02} left "
        print(line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.first:
            print(file=sys.stderr)
