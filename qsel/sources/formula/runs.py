"""A long axis as runs of 2^k points, on each of which a polynomial follows the formula.

A run begins at a multiple of its length, so it is the set of indices with some fixed high bits.
Only grid points are ever evaluated, so a jump falls exactly between two runs in the end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from qsel.numerics.arrays import Floats, Integers, Numbers
from qsel.numerics.chebyshev import extrema, polynomials, roots
from qsel.numerics.tensor_train import split
from qsel.sources.loaders.choice import PRECISE_RANK

NODES = 16
"""The grid points of a run at which the formula is evaluated; a shorter run has all of its own."""
_CHECKS = 11


@dataclass(frozen=True, eq=False)
class Runs:
    """Each run's first index and its length, in order, covering an axis."""

    runs: tuple[tuple[int, int], ...]

    @cached_property
    def nodes(self) -> Integers:
        """The nodes of all runs, ascending."""
        return np.concatenate([start + _nodes(size) for start, size in self.runs])

    def bit_cores(self, block: Numbers, tolerance: float) -> list[Numbers]:
        """Turns a block (left, node, right) into one core per bit, highest bit first.

        Once some high bits are fixed, runs with the same place among the lower bits share columns.
        """
        ends = np.cumsum([min(size, NODES) for _, size in self.runs])
        held = dict(zip(self.runs, np.split(block, ends[:-1], axis=1), strict=True))
        half, rank, right = sum(self.runs[-1]) // 2, len(block), block.shape[2]
        cores: list[Numbers] = []
        while half:
            halves: dict[tuple[int, int], Numbers] = {}
            for (start, size), values in held.items():
                key = (start % half, min(size, half))
                shape = (rank, 2, min(key[1], NODES), right)
                joined = halves.setdefault(key, np.zeros(shape, block.dtype))
                if size > half:
                    joined += (_halving(size) @ values).reshape(shape)
                else:
                    joined[:, start // half] += values
            matrix = np.concatenate(list(halves.values()), axis=2).reshape(2 * rank, -1)
            if half == 1:
                return [*cores, matrix.reshape(rank, 2, right)]
            # The small triangle has the same left vectors as a wide matrix.
            is_wide = matrix.shape[1] > 4 * rank
            square = np.asarray(np.linalg.qr(matrix.T, mode="r")).T if is_wide else matrix
            isometry = split(square, tolerance)[0][:, :PRECISE_RANK]
            cores.append(isometry.reshape(rank, 2, -1))
            rank, half = isometry.shape[1], half // 2
            rest = (isometry.conj().T @ matrix).reshape(rank, -1, right)
            ends = np.cumsum([min(size, NODES) for _, size in halves])
            held = dict(zip(halves, np.split(rest, ends[:-1], axis=1), strict=True))
        return cores


def runs_along(
    size: int,
    on_lines: Callable[[Integers], Numbers],
    probes: Integers,
    is_followed: Callable[[Floats, int], bool],
    most_nodes: int,
) -> Runs:
    """Halves runs until a polynomial follows every line, or there would be too many nodes.

    `on_lines` gives the values (line, index). Each run is checked between its nodes and at the
    sorted `probes` within it. `is_followed` gets those errors and the run's length.
    """
    done: list[tuple[int, int]] = []
    starts = np.zeros(1, dtype=np.int64)
    while size > NODES and len(starts):
        between = np.unique(np.rint(roots(_CHECKS, 0, size - 1))).astype(np.int64)
        offsets = np.r_[_nodes(size), between]
        values = on_lines((starts[:, None] + offsets).ravel())
        values = values.reshape(len(values), len(starts), -1)
        inside = probes[np.isin(probes // size * size, starts)]
        probed = on_lines(inside)
        cuts = np.searchsorted(inside, np.append(starts, starts[-1] + size))
        errors = []
        for number, start in enumerate(starts):
            own = slice(cuts[number], cuts[number + 1])
            told = (
                values[:, number, :NODES] @ _from_nodes(size, np.r_[between, inside[own] - start]).T
            )
            errors.append(np.abs(told - np.hstack([values[:, number, NODES:], probed[:, own]])))
        failed = np.array([not is_followed(np.nan_to_num(error), size) for error in errors])
        if (len(done) + len(starts) + failed.sum()) * NODES > most_nodes:
            break
        done += [(start, size) for start in starts[~failed].tolist()]
        size //= 2
        starts = (starts[failed, None] + np.array([0, size])).ravel()
    return Runs(tuple(sorted(done + [(start, size) for start in starts.tolist()])))


@cache
def _nodes(size: int) -> Integers:
    """Chebyshev points, moved to distinct whole numbers."""
    if size <= NODES:
        return np.arange(size)
    low = np.maximum(np.rint(extrema(NODES, 0, size - 1))[: NODES // 2], np.arange(NODES // 2))
    return np.concatenate([low, size - 1 - low[::-1]]).astype(np.int64)


@cache
def _to_series(size: int) -> Floats:
    return np.asarray(np.linalg.inv(polynomials(_nodes(size), NODES - 1, 0, size - 1)))


def _from_nodes(size: int, offsets: Integers) -> Floats:
    return polynomials(offsets, NODES - 1, 0, size - 1) @ _to_series(size)


@cache
def _halving(size: int) -> Floats:
    """From the values at a run's nodes to those at the nodes of its two halves."""
    if size <= NODES:
        return np.eye(size)
    return _from_nodes(size, np.r_[_nodes(size // 2), size // 2 + _nodes(size // 2)])
