"""Sums between points and a sparse set of product functions, without the tensor grid of degrees.

The axes are cut in two halves. Each half's distinct products are tabulated at the points, and
matrix products join the halves.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from qsel.numerics.arrays import Floats, Integers, Numbers
from qsel.numerics.tensor_train import split

_CHUNK = 1 << 19
"""Entries of a table of products that are held at once."""
_BAND = 64
"""Left halves in one matrix product: enough to keep it fast."""
_MIXERS = np.random.default_rng(0).integers(1 << 62, size=64) * 2 + 1


def keys_of(rows: Integers) -> Integers:
    """A 64-bit hash of each row, linear in its entries. Two rows in 10^18 collide."""
    return np.asarray(rows @ _MIXERS[: rows.shape[1]])


def distinct(rows: Integers) -> tuple[Integers, Integers]:
    """The distinct rows, and the place of each row among them."""
    _, first, places = np.unique(keys_of(rows), return_index=True, return_inverse=True)
    return rows[first], places


def summed(places: Integers, values: Numbers, count: int) -> Numbers:
    """Adds the values, along their first axis, into `count` places."""
    totals = np.zeros((count, *values.shape[1:]), dtype=values.dtype)
    np.add.at(totals, places, values)
    return totals


def single(values: Numbers) -> Numbers:
    """In single precision, which is faster. The noise of shots is far above its rounding."""
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)


class _Band(NamedTuple):
    """Some terms, the halves that they use, and each term's place in those halves' product."""

    terms: Integers
    lefts: Integers
    rights: Integers
    places: tuple[Integers, Integers]


class Terms:
    """`rows` holds one function's number per term and axis.

    A method's `tables` hold, per axis, the functions in `numbers` at that axis's points, and its
    `points` one row of those tables per point and axis.
    """

    def __init__(self, rows: Integers) -> None:
        found = [np.unique(column, return_inverse=True) for column in rows.T]
        self.numbers: list[Integers] = [numbers for numbers, _ in found]
        self.columns = np.array([places for _, places in found]).T.reshape(rows.shape)
        self._middle = (rows.shape[1] + 1) // 2
        self._left, self._left_places = distinct(self.columns[:, : self._middle])
        self._right, self._right_places = distinct(self.columns[:, self._middle :])

    def project(
        self, tables: Sequence[Floats], points: Integers, values: Numbers, squares: Floats
    ) -> tuple[Numbers, Floats]:
        """Per term f, the sums of values·f and of squares·f² over the points."""
        linear, square = np.zeros(len(self.columns), values.dtype), np.zeros(len(self.columns))
        values, squares, bands = single(values), single(squares), list(self._bands())
        for span, left, right in self._halves(list(map(single, tables)), points):
            weighed, squared = right * values[span], right * right * squares[span]
            for terms, lefts, rights, places in bands:
                linear[terms] += (left[lefts] @ weighed[rights].T)[places]
                square[terms] += (left[lefts] ** 2 @ squared[rights].T)[places]
        return linear, square

    def evaluate(
        self, tables: Sequence[Floats], points: Integers, coefficients: Numbers
    ) -> Numbers:
        """The series at the points."""
        matrix = np.zeros((len(self._right), len(self._left)), dtype=coefficients.dtype)
        matrix[self._right_places, self._left_places] = coefficients
        values = np.empty(len(points), dtype=coefficients.dtype)
        for span, left, right in self._halves(tables, points):
            values[span] = np.einsum("kp,kp->p", matrix @ left, right)
        return values

    def _bands(self) -> Iterator[_Band]:
        """Left halves of like degree meet few of the right halves, so most pairs are spared."""
        ranks = np.argsort(np.argsort(self._left.sum(axis=1), kind="stable"))
        owners = ranks[self._left_places] // _BAND
        for band in range(int(owners.max()) + 1):
            terms = np.flatnonzero(owners == band)
            lefts, rows = np.unique(self._left_places[terms], return_inverse=True)
            rights, columns = np.unique(self._right_places[terms], return_inverse=True)
            yield _Band(terms, lefts, rights, (rows, columns))

    def _halves(
        self, tables: Sequence[Numbers], points: Integers
    ) -> Iterator[tuple[slice, Floats, Floats]]:
        step, middle = max(_CHUNK // max(len(self._left), len(self._right), 1), 1), self._middle
        for start in range(0, len(points), step):
            span = slice(start, start + step)
            left = products(tables[:middle], points[span, :middle], self._left)
            yield span, left, products(tables[middle:], points[span, middle:], self._right)


def products(tables: Sequence[Floats], points: Integers, columns: Integers) -> Floats:
    """Π over the axes of table[point, column]: a row per row of `columns`, a column per point."""
    if not tables:
        return np.ones((len(columns), len(points)), dtype=np.float32)
    factors = (
        np.ascontiguousarray(table[points[:, axis]].T)[columns[:, axis]]
        for axis, table in enumerate(tables)
    )
    return reduce(operator.imul, factors)


def axis_blocks(
    rows: Integers, coefficients: Numbers, tolerance: float, cap: tuple[int, float] = (0, 0.0)
) -> list[tuple[Integers, Numbers]]:
    """A sparse series as a train: per axis, its functions' numbers and a block.

    Blocks are (left, function, right), and all but the first are right-orthonormal. `cap` is a
    rank, and the looser tolerance that holds beyond it.
    """
    blocks, bonds = [], coefficients[:, None]
    for axis in reversed(range(rows.shape[1])):
        numbers, columns = np.unique(rows[:, axis], return_inverse=True)
        rows, places = distinct(rows[:, :axis])
        matrix = np.zeros((len(rows), len(numbers), bonds.shape[1]), dtype=bonds.dtype)
        matrix[places, columns] = bonds
        if axis:
            isometry, rest = split(matrix.reshape(len(rows), -1).T, tolerance)
            tails = np.cumsum(np.sum(np.abs(rest[::-1]) ** 2, axis=1))
            rank = max(cap[0], np.count_nonzero(tails > cap[1] ** 2 * tails[-1]), 1)
            isometry, rest = isometry[:, :rank], rest[:rank]
            matrix, bonds = isometry.T.reshape(len(rest), len(numbers), -1), rest.T
        blocks.append((numbers, matrix))
    return blocks[::-1]
