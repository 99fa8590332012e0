"""Runs the agipc command and reads what it wrote, for the tests, the soak and the benchmarks."""

import json
import os
import subprocess
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ipctk
import meshio
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("AGIPC_BIN", ROOT / "build/release/bin"))
SCENES = ROOT / "examples/scenes"


def run_command(
    scene: Path, out: Path, settings: Iterable[str] = (), program: str = "agipc"
) -> list[str]:
    command = [str(BIN / program), "run", str(scene), "--out", str(out)]
    return command + [word for setting in settings for word in ("--set", setting)]


@dataclass
class Run:
    folder: Path
    summary: dict[str, Any]
    peak_mib: float

    def frames(self) -> list[Path]:
        return sorted(self.folder.glob("frame_*.vtu"))

    def last_frame(self) -> Any:
        return meshio.read(self.frames()[-1])


def simulate(
    scene: Path,
    out: Path,
    settings: Iterable[str] = (),
    flags: Iterable[str] = (),
    limit: int = 0,
    program: str = "agipc",
) -> Run:
    """Raises RuntimeError unless the run finishes, within `limit` seconds if that is given."""
    # GNU time measures the program alone; this process's own peak would leak into a plain wait4.
    wrapper = ["time", "--format=%M", "timeout", str(limit)]
    command = [*wrapper, *run_command(scene, out, settings, program), "--overwrite", *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        raise RuntimeError(f"exit {done.returncode}: {done.stderr[-600:]}")
    summary = json.loads((out / "summary.json").read_text())
    return Run(out, summary, int(done.stderr.split()[-1]) / 1024)


def surface_of(frame: Any) -> tuple[Any, Any]:
    """The edges and triangles that can collide."""
    cells = frame.cells_dict
    tets = cells.get("tetra", np.zeros((0, 4), int))
    faces = np.sort(tets[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3))
    faces, count = np.unique(faces, axis=0, return_counts=True)
    faces = np.vstack([faces[count == 1], cells.get("triangle", np.zeros((0, 3), int))])
    sides = faces[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    edges = np.vstack([sides, cells.get("line", np.zeros((0, 2), int))])
    return np.unique(np.sort(edges), axis=0), faces


def audit(run: Run, first_obstacle: int | None = None) -> list[str]:
    """Faults in a run's frames, found by IPC Toolkit and NumPy and by nothing of ours.

    The bodies from `first_obstacle` on may pass through themselves and each other.
    """
    faults = []
    first = meshio.read(run.frames()[0])
    surface = ipctk.CollisionMesh(first.points, *surface_of(first))
    if first_obstacle is not None:
        before = int((first.point_data["body"] < first_obstacle).sum())
        surface.can_collide = ipctk.make_static_obstacle_filter(before)
    tets = first.cells_dict.get("tetra", np.zeros((0, 4), int))
    simulated = first.point_data["mass"].ravel() > 0
    for path in run.frames():
        x = meshio.read(path).points
        if not np.isfinite(x).all():
            return [f"{path.name} is not finite"]
        if (np.linalg.det(x[tets[:, 1:]] - x[tets[:, :1]]) <= 0).any():
            faults.append(f"{path.name} has an inverted tet")
        for plane in run.summary["settings"]["planes"]:
            if ((x[simulated] - plane["point"]) @ plane["normal"] <= 0).any():
                faults.append(f"{path.name} crosses a plane")
        if ipctk.has_intersections(surface, x):
            faults.append(f"{path.name} intersects")
    return faults
