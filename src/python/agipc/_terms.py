"""Energy terms that are written in Python."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._core import InputError

Points = NDArray[np.float64]


class Term(Protocol):
    """An energy in joules, of positions of the shape (n, 3).

    It may also have `begin_step(x, v, dt)`; `max_step(x, direction)`, the longest safe share of a
    move; and `adapt(before, x)`, which is true to ask for another iteration.

    If it keeps something from step to step, `register_state(state)` puts those float64 arrays into
    the dictionary `state`, and `end_step(x)` changes them in place after each step or substep. They
    are then undone with a failed step, saved, restored and written to checkpoints.
    """

    def energy(self, x: Points, /) -> float: ...

    def gradient(self, x: Points, /) -> ArrayLike: ...

    def hessian(self, x: Points, /) -> Any:
        """A symmetric, positive semi-definite SciPy matrix of 3n rows, or None for zero.

        Either triangle will do for the whole.
        """


class Adapter:
    """Gives every term the same calls, with the results that the C++ side takes."""

    def __init__(self, term: Term) -> None:
        for name in ("energy", "gradient", "hessian"):
            if not callable(getattr(term, name, None)):
                raise InputError(f"the term has no method {name}(x)")
        self.term: Any = term
        self.arrays = self._registered()
        for name, array in self.arrays.items():
            is_array = isinstance(array, np.ndarray) and array.dtype == np.float64
            if not (is_array and array.flags.c_contiguous and array.flags.writeable):
                raise InputError(
                    f'the term\'s "{name}" must be a contiguous, writable float64 array'
                )

    def _registered(self) -> dict[str, Any]:
        state: dict[Any, Any] = {}
        if hasattr(self.term, "register_state"):
            self.term.register_state(state)
        return {str(name): array for name, array in state.items()}

    def _check_in_place(self) -> None:
        """An array that has been replaced would no longer be undone or saved."""
        now = self._registered()
        for name in self.arrays | now:
            if now.get(name) is not self.arrays.get(name):
                raise InputError(f'the term has replaced "{name}"; change it in place, as a[:] = b')

    def begin_step(self, x: Points, v: Points, dt: float) -> bool:
        if hasattr(self.term, "begin_step"):
            self.term.begin_step(x, v, dt)
        self._check_in_place()
        return True

    def end_step(self, x: Points) -> bool:
        if hasattr(self.term, "end_step"):
            self.term.end_step(x)
        self._check_in_place()
        return True

    def energy(self, x: Points) -> float:
        return float(self.term.energy(x))

    def max_step(self, x: Points, direction: Points) -> float:
        return float(self.term.max_step(x, direction)) if hasattr(self.term, "max_step") else 1.0

    def adapt(self, before: Points, x: Points) -> bool:
        return hasattr(self.term, "adapt") and bool(self.term.adapt(before, x))

    def derivatives(self, x: Points) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """The gradient, and the places and rows of the Hessian's upper blocks."""
        gradient, hessian = self.term.gradient(x), self.term.hessian(x)
        if hessian is None:
            return gradient, [], []
        if not hasattr(hessian, "tobsr") or hessian.shape != (x.size, x.size):
            raise InputError(f"the term's hessian must be a SciPy matrix of {x.size} by {x.size}")
        blocks = hessian.tobsr((3, 3))
        rows = np.repeat(np.arange(len(x)), np.diff(blocks.indptr))
        places, values = _upper_blocks(np.column_stack([rows, blocks.indices]), blocks.data)
        return gradient, places, values.reshape(-1, 3)


def _upper_blocks(places: NDArray[Any], blocks: Points) -> tuple[NDArray[Any], Points]:
    """Those of a symmetric matrix that is given whole, or as one triangle of numbers or blocks."""
    side = np.sign(places[:, 1] - places[:, 0])
    diagonal = blocks[side == 0]
    if not (np.triu(diagonal, 1).any() and np.tril(diagonal, -1).any()):
        diagonal = diagonal + diagonal.transpose(0, 2, 1) * (1 - np.eye(3))
    if blocks[side > 0].any():
        others, values = places[side > 0], blocks[side > 0]
    else:
        others, values = places[side < 0, ::-1], blocks[side < 0].transpose(0, 2, 1)
    return np.vstack([places[side == 0], others]), np.concatenate([diagonal, values])
