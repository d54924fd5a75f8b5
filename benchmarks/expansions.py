"""Tunes a peer that measures a function's coefficients in an orthonormal basis, knowing the answer.

The peer is told which terms are largest, keeps the number of them that is cheapest, and stops at
the least effort with which 95% of runs are within the target. It spends nothing on finding the
terms, on a stray phase or on a bound, so its figure is a floor.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from qsel.numerics.arrays import Floats, Numbers, along_axes, outer

RUNS = 400
_CONFIDENCE = 0.95
_WATCHED = 1 << 13
"""On a larger grid the maximum is taken over about so many points, which favours the peer."""

_MOST_DEGREES = 256
_BATCH_ENTRIES = 1 << 22
"""Runs are evaluated in batches of about so many coefficients."""

_MORE_TERMS = 1.1
_GIVE_UP = 1.3
"""The number of terms grows by the first factor until the cost is the second above its least."""


class Peer(NamedTuple):
    """A peer's totals, its width, and the most queries in one shot."""

    queries: float
    cx: float
    qubits: int
    deepest: float
    terms: int


@dataclass(frozen=True)
class Terms:
    """Kept terms: their degree on each axis, their coefficients, and each one's largest value."""

    degrees: tuple[Numbers, ...]
    coefficients: Numbers
    peaks: Floats
    largest_scale: Callable[[Numbers], float]
    """For the coefficients' errors, a row per run: the factor that just meets the target."""


@cache
def polynomials(size: int) -> Floats:
    """The polynomials that are orthonormal on equally spaced points, by Arnoldi's iteration."""
    points = np.linspace(-1, 1, size)
    basis = np.ones((size, min(size, _MOST_DEGREES)))
    for degree in range(1, basis.shape[1]):
        column, earlier = points * basis[:, degree - 1], basis[:, :degree]
        for _ in range(2):
            column = column - earlier @ (column @ earlier) / size
        basis[:, degree] = column / np.sqrt(np.mean(column**2))
    return basis


def shots_for(terms: Terms) -> float:
    """The shots of a state that is measured as it stands, with signs and phases given for free.

    n shots hold the Fisher information 4n on each coefficient's size, in any basis.
    """
    errors = np.random.default_rng(0).normal(size=(RUNS, len(terms.coefficients))) / 2
    directions = terms.coefficients / np.abs(terms.coefficients).clip(1e-300)
    return float(np.ceil(terms.largest_scale(errors * directions) ** -2))


def cheapest(
    table: Numbers,
    bases: Sequence[Floats],
    target: float,
    measure: str,
    cost: Callable[[Terms], float],
) -> Terms:
    """The terms of least cost. Raises `ValueError` if all of them do not reach the target.

    `bases[axis]` has a column per function, each of RMS 1. `target` is a fraction of the table's
    RMS, and `measure` is `max` or `rms`.
    """
    if measure not in ("max", "rms"):
        raise ValueError("the measure is max or rms")
    least, best = np.inf, None
    for terms in _candidates(table / np.sqrt(np.mean(np.abs(table) ** 2)), bases, target, measure):
        found = cost(terms)
        if found < least:
            least, best = found, terms
        elif found > _GIVE_UP * least:
            break
    if best is None:
        raise ValueError("the basis does not reach the target")
    return best


def _candidates(
    table: Numbers, bases: Sequence[Floats], target: float, measure: str
) -> Iterator[Terms]:
    spectrum = along_axes([basis.T / len(basis) for basis in bases], table)
    order = np.argsort(-np.abs(spectrum), axis=None)
    left_out = np.maximum(1 - np.cumsum(np.abs(spectrum.ravel()[order]) ** 2), 0)
    peaks = outer([np.abs(basis).max(axis=0) for basis in bases])
    points = [_watched(size, table.ndim, table.size) for size in table.shape]
    count = 1  # One term and the norm would leave nothing to measure.
    while count < len(order):
        count = min(max(count + 1, int(count * _MORE_TERMS)), len(order))
        if left_out[count - 1] >= target**2:
            continue
        degrees = np.unravel_index(order[:count], spectrum.shape)
        kept = spectrum[degrees]
        if measure == "rms":
            limits = _rms_limits(target**2 - left_out[count - 1])
        else:
            values = _evaluator(bases, points, degrees)
            truncation = values(kept[None]) - table[np.ix_(*points)].reshape(-1, 1)
            if np.abs(truncation).max() >= target:
                continue
            limits = _max_limits(values, truncation, target)
        yield Terms(degrees, kept, peaks[degrees], _largest_scale(kept, limits))


def _largest_scale(
    kept: Numbers, limits: Callable[[Numbers], Floats]
) -> Callable[[Numbers], float]:
    def scale(errors: Numbers) -> float:
        # The state's norm is known, which removes the error along the state itself.
        errors = errors - np.outer((errors @ kept.conj()).real, kept)
        return float(np.quantile(limits(errors), 1 - _CONFIDENCE))

    return scale


def _rms_limits(room: float) -> Callable[[Numbers], Floats]:
    return lambda errors: np.sqrt(room) / np.linalg.norm(errors, axis=1)


def _max_limits(
    values: Callable[[Numbers], Numbers], truncation: Numbers, target: float
) -> Callable[[Numbers], Floats]:
    """Per run, the least s over the points at which |truncation + s·noise| reaches the target."""
    room = target**2 - np.abs(truncation) ** 2

    def limits(errors: Numbers) -> Floats:
        noise = values(errors)
        along = (noise * truncation.conj()).real
        return 1 / ((along + np.sqrt(along**2 + room * np.abs(noise) ** 2)) / room).max(axis=0)

    return limits


def _evaluator(
    bases: Sequence[Floats], points: Sequence[Numbers], degrees: tuple[Numbers, ...]
) -> Callable[[Numbers], Numbers]:
    """From rows of coefficients to columns of values at the watched points."""
    sizes = [int(degree.max()) + 1 for degree in degrees]
    matrices = [basis[at, :size] for basis, at, size in zip(bases, points, sizes, strict=True)]

    def values(rows: Numbers) -> Numbers:
        batch = max(_BATCH_ENTRIES // int(np.prod(sizes)), 1)
        if len(rows) > batch:
            return np.hstack([values(rows[at : at + batch]) for at in range(0, len(rows), batch)])
        tensor = np.zeros((*sizes, len(rows)), rows.dtype)
        tensor[degrees] = rows.T
        return along_axes(matrices, tensor).reshape(-1, len(rows))

    return values


def _watched(size: int, dimension: int, total: int) -> Numbers:
    """An axis's points, crowded toward its ends, where the error is largest."""
    if total <= _WATCHED:
        return np.arange(size)
    angles = np.linspace(0, np.pi, round(_WATCHED ** (1 / dimension)))
    return np.unique(np.rint((size - 1) * (1 - np.cos(angles)) / 2).astype(int))
