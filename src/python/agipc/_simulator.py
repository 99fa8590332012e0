"""What the compiled simulator needs to take dictionaries, to pickle, and to show progress."""

import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._core import InputError, State, StepReport
from ._forces import PLANES, Array, PairForce, pair_force
from ._run import ProgressBar, Run
from ._scene import Note, PathLike, Scene, to_json, warn
from ._terms import Adapter, Term

AnyScene = Scene | Mapping[str, Any] | PathLike
AnyTerm = TypeVar("AnyTerm", bound=Term)


class Simulator(_core.Simulator):
    """Runs a scene: a `Scene`, a dictionary of a scene file's keys, or such a file's path.

    Bodies and joints are named by number or by name. Units are those of scene files: SI, and
    degrees. Wrong arguments raise InputError and change nothing. It pickles, but for its observer
    and stream.
    """

    def __init__(
        self,
        scene: AnyScene,
        *,
        backend: Literal["auto", "cpu", "cuda"] = "auto",
        threads: int = 0,
        device: int = -1,
        stream: int = 0,
    ) -> None:
        """With no `threads` it takes all. `device` and `stream`, an address, are for a GPU."""
        self.scene = scene if isinstance(scene, Scene) else Scene(scene)
        try:
            super().__init__(self.scene._parsed, backend, threads, device, stream)
        except InputError as error:
            raise self.scene._located(error) from None
        self._options = {"backend": backend, "threads": threads, "device": device}
        # The calls that have changed the scene, by their method and any body.
        self._changes: dict[tuple[Any, ...], Any] = {}
        self._terms: list[Term] = []
        warn(self._notes()[:20])

    @property
    def notes(self) -> list[str]:
        """What was repaired in the input or left unused, a sentence each."""
        return self.scene.notes + self._notes()

    @property
    def settings(self) -> dict[str, Any]:
        """The scene's settings as they are now, with the defaults filled in."""
        return dict(json.loads(self._settings()))

    def poses(self) -> Array:
        """A matrix of 4 by 4 for each body, which takes its points from the start to now."""
        return self._poses().reshape(-1, 4, 4)

    def joint_positions(self) -> Array:
        """In degrees or metres, from the start."""
        return self._joints()[:, 0]

    def joint_velocities(self) -> Array:
        """The same, per second."""
        return self._joints()[:, 1]

    def joint_efforts(self) -> Array:
        """Of the motors, in N m or N."""
        return self._joints()[:, 2]

    def contact_between(self, body: int | str, other: int | str | None = None) -> PairForce:
        """What `body` feels from `other`, or from the planes, at the end of the last step."""
        second = PLANES if other is None else self._body(other)
        return pair_force(self._contact_between(self._body(body), second)[0])

    def contacts(self) -> dict[tuple[int, int | None], PairForce]:
        """The same for each pair that touches, by their numbers, the lower first."""
        return {
            (int(row[0]), None if row[1] == PLANES else int(row[1])): pair_force(row)
            for row in self._contacts()
        }

    def set_dt(self, dt: float) -> None:
        """For the steps that follow. Scripts go on by time, not by steps."""
        self._change(("_set_dt",), dt)

    def set_gravity(self, gravity: ArrayLike) -> None:
        """In m/s²."""
        self._change(("_set_gravity",), np.array(gravity))

    def set_air(self, air: Mapping[str, Any]) -> None:
        """Replaces the scene's "air"."""
        self._change(("_set_air",), to_json(air, "air"))

    def set_pressure(self, body: int | str, pressure: float) -> None:
        """In Pa. It replaces the body's keyframes too."""
        self._change(("_set_pressure", self._body(body)), pressure)

    def set_material(self, body: int | str, material: Mapping[str, Any]) -> None:
        """Changes the given keys of a body's "material", at about the cost of a new simulator.

        A material that the scene varied over the body becomes even, unless it is varied here too.
        """
        call = ("_set_material", self._body(body))
        earlier = json.loads(self._changes.get(call, "{}"))
        warn(self._change(call, to_json(earlier | dict(material), "material")))

    def _change(self, call: tuple[Any, ...], value: object) -> Any:
        result = getattr(self, call[0])(*call[1:], value)
        self._changes[call] = value
        return result

    def add_term(self, term: AnyTerm) -> AnyTerm:
        """Adds an energy of your own to every later step, and returns it."""
        self._add_term(Adapter(term))
        self._terms.append(term)
        return term

    def run(
        self,
        out: PathLike,
        *,
        resume: bool = False,
        overwrite: bool = False,
        progress: bool = True,
        on_step: Callable[[StepReport], object] | None = None,
    ) -> Run:
        """Takes the scene's steps, and writes the folder that `agipc run` does.

        `on_step` is called after each, once its files are written, and may steer the simulator. If
        it restores an earlier state, the later rows and frames are removed. After an exception,
        Ctrl-C or a kill, `resume=True` goes on from the folder's checkpoint; with none, it starts
        afresh.
        """
        bar = ProgressBar(self.settings["steps"])

        def after_step(report: StepReport) -> None:
            if progress:
                bar.show(report.step)
            if on_step:
                on_step(report)

        title = self.scene._path.name if self.scene._path else "agipc"
        try:
            self._run(out, resume, overwrite, title, after_step, on_step is not None)
        finally:
            bar.close()
        return Run(out)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.scene, self._options, self._changes, self._terms, self.save())


def _rebuild(
    scene: Scene,
    options: dict[str, Any],
    changes: dict[tuple[Any, ...], Any],
    terms: list[Term],
    state: State,
) -> Simulator:
    with warnings.catch_warnings(action="ignore", category=Note):
        simulator = Simulator(scene, **options)
    for call, value in changes.items():
        simulator._change(call, value)
    for term in terms:
        simulator.add_term(term)
    simulator.restore(state)
    return simulator


def run(scene: AnyScene, out: PathLike, *, resume: bool = False, overwrite: bool = False) -> Run:
    """Short for `Simulator(scene).run(out)`."""
    return Simulator(scene).run(out, resume=resume, overwrite=overwrite)
