"""Recognises a uniform axis in coordinates that were rounded for printing."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsel.errors import SourceError
from qsel.numerics.arrays import Floats, Integers

_SAME_POINT = 1e-5
"""Coordinates closer than this fraction of the widest gap differ only by rounding."""
_SINGLE_PRECISION = 2.0**-22
"""Coordinates may have been stored as 32-bit floats, whatever digits they are printed with."""
_LARGEST = 1e300
"""Differences of larger coordinates would overflow."""
_UNEVEN = 1.51
"""Rounding may turn equal steps into 2 and 3 units of the last digit; a gap doubles a step."""


class Ticks(NamedTuple):
    """The distinct coordinates, ascending, and which of them each entry is."""

    points: Floats
    indices: Integers

    @property
    def range(self) -> tuple[float, float]:
        """The first and last coordinate."""
        return float(self.points[0]), float(self.points[-1])


def ticks(coordinates: Floats) -> Ticks:
    """Merges the coordinates that differ only by rounding."""
    distinct, inverse = np.unique(coordinates.clip(-_LARGEST, _LARGEST), return_inverse=True)
    gaps = np.diff(distinct)
    is_new = np.concatenate([[True], gaps > _SAME_POINT * gaps.max(initial=0)])
    return Ticks(distinct[is_new], (np.cumsum(is_new) - 1)[inverse])


def is_progression(coordinates: Floats) -> bool:
    """Whether the entries rise or fall in equal steps."""
    points, indices = ticks(coordinates)
    steps = set(np.diff(indices).tolist())
    return steps in ({1}, {-1}) and _stray_point(points) is None


def uniform_ticks(coordinates: Floats, name: str, place: Callable[[int], str]) -> Ticks:
    """The ticks of a uniform axis. `place` says where an entry stands in the file."""
    axis = ticks(coordinates)
    stray = _stray_point(axis.points)
    if stray is not None:
        before, point = axis.points[stray - 1 : stray + 1]
        raise SourceError(
            f"{name} is not equally spaced: it goes from {before:.10g} to {point:.10g}, "
            f"while its usual step is {np.median(np.diff(axis.points)):.6g}",
            "fill the gap, print the coordinates with more digits, or resample on a uniform grid",
            place(int(np.argmax(axis.indices == stray))),
        )
    return axis


def ascending(
    coordinates: Floats, name: str, place: Callable[[int], str]
) -> tuple[Integers, tuple[float, float]]:
    """The order that sorts one coordinate per point of a uniform axis, and the axis's ends."""
    axis = uniform_ticks(coordinates, name, place)
    order = np.argsort(axis.indices, kind="stable")
    if len(axis.points) < len(coordinates):
        twice = order[np.argmin(np.diff(axis.indices[order])) + 1]
        raise SourceError(
            f"{name} = {coordinates[twice]:.10g} is given twice",
            "keep one of them, or print the coordinates with more digits",
            place(twice),
        )
    return order, axis.range


def _stray_point(points: Floats) -> int | None:
    """The point after the most unusual step, unless rounding explains the steps."""
    if len(points) < 3:
        return None
    steps = np.diff(points)
    step = float(steps.mean())
    deviation = np.abs(points - np.linspace(points[0], points[-1], len(points))).max()
    noise = _SINGLE_PRECISION * np.abs(points).max() + _SAME_POINT * step
    # Whole numbers are more often exact than rounded.
    allowed = step / 20 if np.all(points == np.round(points)) else step / 4
    even = steps.max() <= _UNEVEN * steps.min()
    if even and deviation <= min(_last_digit(points) + noise, allowed):
        return None
    return int(np.abs(steps - np.median(steps)).argmax()) + 1


def _last_digit(points: Floats) -> float:
    """The unit of the last digit of the largest coordinate, at the most digits that any shows."""
    sizes = np.abs(points[np.abs(points) > 1 / _LARGEST])
    decades = 10.0 ** np.floor(np.log10(sizes * (1 - 1e-12)))
    for digits in range(10):
        shifted = sizes / decades * 10**digits
        if np.all(np.abs(shifted - np.round(shifted)) < 1e-5):
            return float(decades.max(initial=0)) / 10.0**digits
    return 0.0
