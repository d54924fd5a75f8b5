"""Samples as the rest of the compiler sees them."""

from __future__ import annotations

from dataclasses import dataclass

from qsel import limits
from qsel.errors import LimitError
from qsel.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class SampleTable:
    """Finite values with `values[i, j] = u(x_i, y_j)`, the coordinates ascending."""

    values: Floats
    ranges: tuple[tuple[float, float] | None, ...]
    """Per axis, the first and last coordinate, or None if the source has no coordinates."""
    notes: tuple[str, ...] = ()
    """What was assumed or skipped."""


def check_count(count: int, place: str) -> None:
    if count > limits.SAMPLES:
        raise LimitError(
            f"there are more samples than the limit of {limits.SAMPLES:,}",
            "keep every second or fourth point: a smooth function needs far fewer",
            place,
        )
