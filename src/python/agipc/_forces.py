"""The contact force between two bodies."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
PLANES = -1


class PairForce(NamedTuple):
    """What one body feels from another, in newtons."""

    normal: Array
    friction: Array


def pair_force(rows: Array) -> PairForce:
    """From the compiled table, whose first two columns are the bodies."""
    return PairForce(rows[..., 2:5], rows[..., 5:8])
