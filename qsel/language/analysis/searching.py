"""What the searches of a domain share: points to try, boxes to split, and a budget."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qsel.language.formulas.formula import Step
from qsel.numerics.arrays import Floats


def scattered(rows: int, count: int) -> Floats:
    """`count` well-spread points of the unit cube, one per column, at no round coordinate."""
    strides = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41][:rows])
    return np.asarray(np.outer(strides, np.arange(1, count + 1)) % 1)


def split(lower: Floats, upper: Floats, axis: int, pieces: int) -> tuple[Floats, Floats]:
    """Cuts each box, a column of the corners, into adjacent pieces along an axis."""
    start, stop = lower[axis, :, None], upper[axis, :, None]
    edges = np.minimum(start + (stop - start) * np.linspace(0, 1, pieces + 1), stop)
    edges[:, -1] = upper[axis]
    lower, upper = np.repeat(lower, pieces, axis=1), np.repeat(upper, pieces, axis=1)
    lower[axis], upper[axis] = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    return lower, upper


class Effort:
    """A budget of interval arithmetic. It counts operations, not time, so that results repeat."""

    _STEPS = 50_000
    """About a second and a half."""
    _BOXES_PER_STEP = 600
    """The boxes that take as long as calling NumPy at all."""
    _OVERHEAD = 6
    """The work of a search's round besides its program, in steps."""

    def __init__(self) -> None:
        self._spent = 0.0

    def spend(self, steps: Sequence[Step], boxes: int, times: int = 1) -> None:
        """Counts so many runs of a program over so many boxes."""
        self._spent += times * (len(steps) + self._OVERHEAD) * (1 + boxes / self._BOXES_PER_STEP)

    @property
    def is_spent(self) -> bool:
        """Whether the search should stop."""
        return self._spent > self._STEPS
