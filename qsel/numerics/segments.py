"""The runs of an axis's grid points between its breaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from qsel.errors import PlanError
from qsel.numerics.grid import Axis

Side = Literal["left", "right", "neither"]

_FEW_POINTS, _TERMS_PER_ROOT = 8, 2.8
"""A polynomial stays tame through all of so few points, and with 2.8·√n terms through n points."""
_ON_POINT_ULPS = 8
"""A break so near a grid point lies on it, but for rounding."""


def stable_terms(points: int) -> int:
    """Past so many terms, a polynomial swings widely between equally spaced points."""
    if points <= _FEW_POINTS:
        return points
    return min(int(_TERMS_PER_ROOT * math.sqrt(points)) + 1, points)


@dataclass(frozen=True)
class Segment:
    """The grid points `start <= j < stop`, which serve the coordinates `lower <= x < upper`."""

    start: int
    stop: int
    lower: float
    upper: float

    @property
    def size(self) -> int:
        """The number of grid points."""
        return self.stop - self.start

    @property
    def stable_nodes(self) -> int:
        """The most terms of a polynomial that stays tame between the points."""
        return stable_terms(self.size)

    def halves(self, axis: Axis) -> tuple[Segment, Segment]:
        """The two segments that meet between the middle grid points."""
        middle = (self.start + self.stop) // 2
        knot = float(axis.coordinate(middle - 0.5))
        return replace(self, stop=middle, upper=knot), replace(self, start=middle, lower=knot)


def segments_of(
    axis: Axis, breaks: Sequence[float], side: Callable[[float], Side] = lambda _: "neither"
) -> list[Segment]:
    """A grid point on a break joins the `side` it is continuous with, or stands alone."""
    cuts = [(0, axis.lower)]
    for coordinate in breaks:
        position = float(axis.position(coordinate))
        nearest = round(position)
        slack = _ON_POINT_ULPS * math.ulp(max(abs(axis.lower), abs(axis.upper))) / axis.step
        if abs(position - nearest) > slack or not 0 < nearest < axis.size - 1:
            cuts.append((axis.points_below(coordinate), coordinate))
            continue
        point = float(axis.coordinate(nearest))
        belongs = side(point)
        if belongs != "left":
            cuts.append((nearest, min(point, coordinate)))
        if belongs != "right":
            cuts.append((nearest + 1, math.nextafter(max(point, coordinate), math.inf)))
    cuts.append((axis.size, axis.upper))
    for (start, lower), (stop, upper) in pairwise(cuts):
        if start >= stop or lower >= upper:
            raise PlanError(
                f"no grid point of {axis.name} lies between {lower:g} and {upper:g}",
                "remove that break, or use more qubits",
                setting="breaks",
            )
    return [Segment(start, stop, lower, upper) for (start, lower), (stop, upper) in pairwise(cuts)]
