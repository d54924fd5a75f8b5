"""Draws grid points from |r(x)|² + |w(x)|², for functions held as tables or as tensor trains."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qsel.numerics.arrays import Floats, Integers, Numbers
from qsel.numerics.tensor_train import TensorTrain

_BATCH = 1 << 13
"""So many partial outcomes are followed at once: a few megabytes at the highest ranks."""

_WORD_BITS = 60
"""Outcomes of more qubits than this are Python integers, which never overflow."""


class Points(NamedTuple):
    """Grid points, first axis lowest, with their shots and the two functions' values there.

    A point may be listed twice. The values have some common factor.
    """

    indices: Numbers
    counts: Integers
    first: Numbers
    second: Numbers


@dataclass(frozen=True, eq=False)
class Table:
    """A function of norm 1 at every grid point, first axis lowest."""

    values: Numbers

    @cached_property
    def _cumulative(self) -> Floats:
        return np.cumsum(np.abs(self.values) ** 2)

    def draw(self, shots: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """The distinct points of so many shots, and how often each came."""
        if shots < len(self.values):
            levels = rng.random(shots) * self._cumulative[-1]
            found = np.searchsorted(self._cumulative[:-1], levels, side="right")
            return np.unique(found, return_counts=True)
        weights = np.abs(self.values) ** 2
        counts = rng.multinomial(shots, weights / weights.sum())
        indices = np.flatnonzero(counts)
        return indices, counts[indices]


def from_tables(
    tables: tuple[Table, Table], sizes: tuple[float, float], shots: int, rng: np.random.Generator
) -> Iterator[Points]:
    """Shots from two tables that are multiplied by their `sizes`: each shot follows one of them."""
    share = int(rng.binomial(shots, sizes[0] ** 2 / (sizes[0] ** 2 + sizes[1] ** 2)))
    for table, count in zip(tables, (share, shots - share), strict=True):
        if count:
            indices, counts = table.draw(count, rng)
            first, second = (
                size * t.values[indices] for size, t in zip(sizes, tables, strict=True)
            )
            yield Points(indices, counts, first, second)


def from_trains(
    trains: tuple[TensorTrain, TensorTrain],
    sizes: tuple[float, float],
    shots: int,
    rng: np.random.Generator,
) -> Iterator[Points]:
    """Shots from two right-canonical trains of norm 1 that are multiplied by their `sizes`.

    The shots that share their first bits are split by one binomial draw on the next bit, whose
    odds are the squared norms of the partial products (Ferris and Vidal, arXiv:1201.3974).
    """
    chain = trains[0].chain
    origin = np.zeros(1, np.int64 if len(chain) <= _WORD_BITS else object)
    pending = [(0, Points(origin, np.array([shots]), *(np.full((1, 1), size) for size in sizes)))]
    while pending:
        position, (indices, counts, *rows) = pending.pop()
        if position == len(chain):
            yield Points(indices, counts, rows[0][:, 0], rows[1][:, 0])
            continue
        cores = [train.cores[position] for train in trains]
        rows = [
            (row @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
            for row, core in zip(rows, cores, strict=True)
        ]
        weights = np.add(*(np.einsum("ab,ab->a", row, row.conj()).real for row in rows))
        ones = rng.binomial(counts, weights[1::2] / (weights[0::2] + weights[1::2]))
        counts = np.stack([counts - ones, ones], axis=1).ravel()
        indices = np.stack([indices, indices + (1 << chain[position])], axis=1).ravel()
        alive = np.flatnonzero(counts)
        for start in range(0, len(alive), _BATCH):
            part = alive[start : start + _BATCH]
            points = Points(indices[part], counts[part], rows[0][part], rows[1][part])
            pending.append((position + 1, points))
