"""Gives the compiled batch's lists their shapes."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._core import InputError
from ._forces import PLANES, Array, PairForce, pair_force
from ._scene import Scene, to_json, warn
from ._simulator import AnyScene

Copies = ArrayLike | slice | None


class Batch(_core.Batch):
    """Copies of a scene that never meet, stepped together.

    Its members are those of `Simulator`, and each array has the copy first. A setter takes all the
    copies, or `copies`: numbers, a mask or a slice. Values without that first axis serve each one.
    """

    def __init__(
        self,
        scene: AnyScene,
        count: int,
        *,
        backend: Literal["auto", "cpu", "cuda"] = "auto",
        threads: int = 0,
        device: int = -1,
        stream: int = 0,
    ) -> None:
        self.scene = scene if isinstance(scene, Scene) else Scene(scene)
        try:
            super().__init__(self.scene._parsed, count, backend, threads, device, stream)
        except InputError as error:
            raise self.scene._located(error) from None
        self._vertices = self.vertices_of(self.body_count - 1).stop
        warn(self._notes()[:20])

    @property
    def notes(self) -> list[str]:
        """What was repaired in the input or left unused, a sentence each."""
        return self.scene.notes + self._notes()

    @property
    def failed(self) -> NDArray[np.bool_]:
        """For each copy: whether it has stopped; see `failures`."""
        return np.array([bool(failure) for failure in self.failures])

    def step(self) -> None:
        """Advances each copy by dt. One that fails gives a warning, and stays until it is reset."""
        before = self.failures
        self._step()
        for copy, failure in enumerate(self.failures):
            if failure and not before[copy]:
                warnings.warn(f"copy {copy} has stopped: {failure}", RuntimeWarning, stacklevel=2)

    def reset(self, copies: Copies = None) -> None:
        """Back to the start, with the scene's motors and at time 0. They keep their materials."""
        self._reset(self._chosen(copies))

    def positions(self) -> Array:
        """Of the shape (count, n, 3)."""
        return self._positions().reshape(len(self), -1, 3)

    def velocities(self) -> Array:
        """The same."""
        return self._velocities().reshape(len(self), -1, 3)

    def poses(self) -> Array:
        """Of the shape (count, bodies, 4, 4)."""
        return self._poses().reshape(len(self), -1, 4, 4)

    def joint_positions(self) -> Array:
        """Of the shape (count, joints)."""
        return self._joints()[:, 0].reshape(len(self), -1)

    def joint_velocities(self) -> Array:
        """The same."""
        return self._joints()[:, 1].reshape(len(self), -1)

    def joint_efforts(self) -> Array:
        """The same."""
        return self._joints()[:, 2].reshape(len(self), -1)

    def contact_between(self, body: int | str, other: int | str | None = None) -> PairForce:
        """Each of its two has the shape (count, 3)."""
        second = PLANES if other is None else self._body(other)
        return pair_force(self._contact_between(self._body(body), second))

    def set_positions(self, positions: ArrayLike, copies: Copies = None) -> None:
        """If it raises for one copy, others may have been set. So it is for each setter."""
        chosen = self._chosen(copies)
        self._set_positions(chosen, rows("positions", positions, chosen, self._vertices, 3))

    def set_velocities(self, velocities: ArrayLike, copies: Copies = None) -> None:
        chosen = self._chosen(copies)
        self._set_velocities(chosen, rows("velocities", velocities, chosen, self._vertices, 3))

    def set_poses(self, poses: ArrayLike, copies: Copies = None) -> None:
        chosen = self._chosen(copies)
        self._set_poses(chosen, rows("poses", poses, chosen, self.body_count, 4, 4))

    def set_joint_positions(self, positions: ArrayLike, copies: Copies = None) -> None:
        chosen = self._chosen(copies)
        self._set_joint_positions(chosen, self._of_joints("positions", positions, chosen))

    def set_joint_velocities(self, velocities: ArrayLike, copies: Copies = None) -> None:
        chosen = self._chosen(copies)
        self._set_joint_velocities(chosen, self._of_joints("velocities", velocities, chosen))

    def set_targets(
        self,
        positions: ArrayLike | None = None,
        velocities: ArrayLike | None = None,
        efforts: ArrayLike | None = None,
        copies: Copies = None,
    ) -> None:
        chosen = self._chosen(copies)
        given = {"positions": positions, "velocities": velocities, "efforts": efforts}
        lists = [None if v is None else self._of_joints(k, v, chosen) for k, v in given.items()]
        self._set_targets(chosen, lists[0], lists[1], lists[2])

    def set_motor(self, joint: int | str, copies: Copies = None, **motor: Any) -> None:
        """With the keywords of `Simulator.set_motor`. Keyframes go by each copy's own time."""
        self._set_motor(self._chosen(copies), joint, **motor)

    def set_material(
        self,
        body: int | str,
        material: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        copies: Copies = None,
    ) -> None:
        """Changes the given keys of a body's "material": the same for each copy, or from a list."""
        chosen = self._chosen(copies)
        each = [material] * len(chosen) if isinstance(material, Mapping) else material
        self._set_materials(chosen, self._body(body), [to_json(m, "material") for m in each])

    def _chosen(self, copies: Copies) -> list[int]:
        index: Any = slice(None) if copies is None else copies
        try:
            index = list(index) if isinstance(index, tuple | range) else index
            return [int(copy) for copy in np.ravel(np.arange(len(self))[index])]
        except IndexError as error:
            raise InputError(f"copies must choose among {len(self)}: {error}") from None

    def _of_joints(self, argument: str, values: ArrayLike, chosen: list[int]) -> NDArray[Any]:
        return rows(argument, values, chosen, len(self.joint_names))


def rows(argument: str, values: ArrayLike, chosen: list[int], *shape: int) -> NDArray[Any]:
    """The values of all the chosen copies, end to end."""
    array, whole = np.asarray(values), (len(chosen), *shape)
    if array.shape not in (shape, whole):
        raise InputError(f"{argument} must have the shape {whole} or {shape}, not {array.shape}")
    return np.broadcast_to(array, whole).reshape(-1, *shape[1:])
