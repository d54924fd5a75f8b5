"""Piecewise Chebyshev series in any number of variables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebint
from numpy.typing import ArrayLike

from qsel import limits
from qsel.numerics.arrays import Floats, block_diagonal
from qsel.numerics.chebyshev import polynomials

_CHUNK_NUMBERS = 1 << 21


@dataclass(frozen=True)
class Basis:
    """One axis: piece i spans `knots[i] <= x < knots[i + 1]`, and the last includes its end."""

    knots: tuple[float, ...]
    degrees: tuple[int, ...]

    def __post_init__(self) -> None:
        if not self.degrees or len(self.knots) != len(self.degrees) + 1:
            raise ValueError("there must be one degree between each pair of knots")
        if not all(0 < upper - lower < math.inf for lower, upper in pairwise(self.knots)):
            raise ValueError("the knots do not ascend")
        if not all(0 <= degree <= 4 * limits.AXIS_NODES for degree in self.degrees):
            raise ValueError("a degree is out of range")

    @property
    def size(self) -> int:
        return sum(self.degrees) + len(self.degrees)

    def blocks(self) -> Iterator[tuple[slice, float, float]]:
        """Each piece's coefficients and interval."""
        start = 0
        for degree, (lower, upper) in zip(self.degrees, pairwise(self.knots), strict=True):
            yield slice(start, start + degree + 1), lower, upper
            start += degree + 1

    def at(self, points: Floats) -> Floats:
        """The basis functions at the points, one row per point."""
        owners = np.searchsorted(self.knots[1:-1], points, side="right")
        rows = np.zeros((len(points), self.size))
        for index, (block, lower, upper) in enumerate(self.blocks()):
            mine = owners == index
            rows[mine, block] = polynomials(points[mine], self.degrees[index], lower, upper)
        return rows

    def apply(self, points: Floats, coefficients: Floats) -> Floats:
        """`at(points) @ coefficients`, without the matrix, which may be as long as a data file."""
        owners = np.searchsorted(self.knots[1:-1], points, side="right")
        flat = coefficients.reshape(self.size, -1)
        values = np.empty((len(points), flat.shape[1]))
        for index, (block, lower, upper) in enumerate(self.blocks()):
            mine, degree = np.flatnonzero(owners == index), self.degrees[index]
            for part in np.array_split(mine, len(mine) * (degree + 1) // _CHUNK_NUMBERS + 1):
                values[part] = polynomials(points[part], degree, lower, upper) @ flat[block]
        return values.reshape(len(points), *coefficients.shape[1:])

    def differentiation(self) -> Floats:
        matrices = []
        for degree, (_, lower, upper) in zip(self.degrees, self.blocks(), strict=True):
            matrix = np.zeros((degree + 1, degree + 1))
            if degree:
                matrix[:-1] = chebder(np.eye(degree + 1)) * (2 / (upper - lower))
            matrices.append(matrix)
        return block_diagonal(matrices)

    def integration(self, start: float, stop: float) -> Floats:
        """The integral of each basis function from `start` to `stop`."""
        row = np.zeros(self.size)
        for degree, (block, lower, upper) in zip(self.degrees, self.blocks(), strict=True):
            ends = polynomials(np.clip([start, stop], lower, upper), degree + 1, lower, upper)
            row[block] = (ends[1] - ends[0]) @ chebint(np.eye(degree + 1)) * (upper - lower) / 2
        return row


def on_grid(bases: Sequence[Basis], coefficients: Floats, points: Sequence[Floats]) -> Floats:
    """A series on the product of one list of points per axis."""
    for basis, coordinates in zip(bases, points, strict=True):
        coefficients = np.moveaxis(basis.apply(coordinates, coefficients), 0, -1)
    return coefficients


def at_points(
    rows: Sequence[Callable[[Floats], Floats]], tensor: Floats, coordinates: Sequence[ArrayLike]
) -> Floats:
    """Contracts each axis of `tensor` with `rows[axis](x)`, over broadcast coordinates."""
    arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in coordinates))
    flat = [array.ravel() for array in arrays]
    values = np.empty(arrays[0].size)
    chunk = max(1, _CHUNK_NUMBERS // max(tensor[0].size, *tensor.shape))
    for start in range(0, len(values), chunk):
        span = slice(start, start + chunk)
        partial = rows[0](flat[0][span]) @ tensor.reshape(len(tensor), -1)
        for axis in range(1, tensor.ndim):
            partial = partial.reshape(len(partial), tensor.shape[axis], -1)
            partial = np.einsum("pk,pkr->pr", rows[axis](flat[axis][span]), partial)
        values[span] = partial[:, 0]
    return values.reshape(arrays[0].shape)
