"""All the zeros of a program along lines, by interval branch and bound."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qsel.language.analysis.searching import Effort, split
from qsel.language.formulas.enclosure import enclose
from qsel.language.formulas.formula import Program, evaluate
from qsel.numerics.arrays import Floats

SAME_PLACE = 1e-12
"""Points closer than this fraction of an axis are one: a grid has at most 2^40 points."""

_PIECES = 16
_ROUNDS = 14  # 16^14 pieces are finer than the floats of the axis.
_MOST_BOXES = 2048
"""More than this are a curve's many zeros, or bounds too loose to shed boxes."""
_BLUR = 1e-6
"""A double zero is known to about the root of the rounding error, as a fraction of the axis."""
_SHORT_DIGITS = 12
"""A decimal this short within rounding of a zero is no accident, but what the user wrote."""


@dataclass(frozen=True)
class Zeros:
    """One point per column, and whether these are all."""

    points: Floats
    complete: bool


def zeros_along(
    steps: Program, axis: int, starts: Floats, ends: tuple[float, float], effort: Effort
) -> Zeros:
    """The isolated zeros and changes of sign on the lines along `axis` through `starts`.

    The edge of a stretch on which the program is 0 counts, but not its inside.
    """
    lower, upper = starts.copy(), starts.copy()
    lower[axis], upper[axis] = ends
    complete, length, touching = True, ends[1] - ends[0], []
    for _ in range(_ROUNDS):
        lower, upper = split(lower, upper, axis, _PIECES)
        effort.spend(steps, lower.shape[1])
        low, high = enclose(steps, lower, upper)
        kept = (low <= 0) & (high >= 0) & (low < high) & (lower[axis] < upper[axis])
        if np.count_nonzero(kept) > _MOST_BOXES:
            before, after = (np.sign(evaluate(steps, list(end))) for end in (lower, upper))
            crosses = np.abs(before - after) > 0
            touching.append(_touching(lower[:, kept], upper[:, kept], axis, length))
            kept &= crosses
            for point in touching[-1].T:
                kept &= np.abs(lower - point[:, None]).max(axis=0) > _BLUR * length
            complete = complete and int(np.count_nonzero(kept)) <= _MOST_BOXES // 2
        chosen = np.flatnonzero(kept)[:_MOST_BOXES]
        if effort.is_spent or not len(chosen):
            return Zeros(np.hstack([lower[:, :0], *touching]), complete and not len(chosen))
        lower, upper = lower[:, chosen], upper[:, chosen]
    crossing = _best_floats(steps, axis, *_stretches(lower, upper, axis, length))
    return Zeros(np.hstack([crossing, *touching]), complete)


def _stretches(lower: Floats, upper: Floats, axis: int, length: float) -> tuple[Floats, Floats]:
    """The first corner of each run of adjacent boxes, and where the run stops along the axis."""
    others = np.delete(lower, axis, axis=0)
    gaps = lower[axis, 1:] - upper[axis, :-1] > SAME_PLACE * length
    firsts = np.flatnonzero(np.r_[True, gaps | np.any(others[:, 1:] != others[:, :-1], axis=0)])
    return lower[:, firsts], upper[axis, np.r_[firsts[1:], lower.shape[1]] - 1]


def _touching(lower: Floats, upper: Floats, axis: int, length: float) -> Floats:
    """The middles of the blurs that rounding leaves around double zeros, as of 1 − cos(x)."""
    points, stops = _stretches(lower, upper, axis, length)
    widths, box = stops - points[axis], (upper - lower)[axis].max()
    middles = points[axis] + widths / 2
    short = np.round(middles, -math.floor(math.log10(_BLUR * length)))
    points[axis] = np.where(np.abs(short - middles) <= box, short, middles)
    return points[:, (widths > 4 * box) & (widths < _BLUR * length)]


def _best_floats(steps: Program, axis: int, lower: Floats, stops: Floats) -> Floats:
    """In each tiny stretch, a short decimal if there is one, or else the float of least value."""
    starts = lower[axis]
    trials = np.repeat(lower[:, :, None], _PIECES + 1, axis=2)
    trials[axis] = np.linspace(starts, stops, _PIECES + 1, axis=1)
    sizes = np.broadcast_to(np.abs(evaluate(steps, list(trials))), trials.shape[1:])
    best = trials[axis, np.arange(len(starts)), np.argmin(np.fmin(sizes, np.inf), axis=1)]
    short = np.array([float(f"{value:.{_SHORT_DIGITS}g}") for value in best])
    points = lower.copy()
    points[axis] = np.where((starts <= short) & (short <= stops), short, best)
    points[axis, (starts <= 0) & (stops >= 0)] = 0.0
    return points
