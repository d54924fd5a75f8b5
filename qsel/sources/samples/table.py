"""Samples as the rest of the compiler sees them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from qsel import limits
from qsel.errors import LimitError
from qsel.numerics.arrays import Numbers

GRID_QUBITS = (limits.SAMPLES * 4).bit_length() - 1
"""The most of a grid that holds samples: rounding up two axes may make four times the points."""


@dataclass(frozen=True, eq=False)
class SampleTable:
    """Finite values, real or complex: `values[i, j] = u(x_i, y_j)`, the coordinates ascending."""

    values: Numbers
    ranges: tuple[tuple[float, float] | None, ...]
    """Per axis, the first and last coordinate, or None if the source has no coordinates."""
    notes: tuple[str, ...] = ()
    """What was assumed or skipped."""

    def noted(self, *notes: str) -> SampleTable:
        """The table with these notes before its own."""
        return replace(self, notes=(*notes, *self.notes))


def check_count(count: int, place: str) -> None:
    """Raises `LimitError` if so many samples are too many."""
    if count > limits.SAMPLES:
        raise LimitError(
            f"there are more samples than the limit of {limits.SAMPLES:,}",
            "keep every second or fourth point: a smooth function needs far fewer",
            place,
        )
