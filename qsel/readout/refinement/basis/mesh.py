"""An axis as a few thousand weighted points at most, so that nothing is as long as the axis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from qsel.numerics.arrays import Floats, Integers
from qsel.numerics.chebyshev import extrema

TABULATED = 1 << 12
"""An axis of up to so many points is its own mesh."""
_EVEN_CELLS = 1024
_PIECE_CELLS = 192
"""Chebyshev-spaced cells in each piece, so that a short one still has enough for its terms."""
_GRADING = 1.4
"""Cells shrink by this factor towards a knot, so each round can place it more finely."""
_GRADED_KNOTS = 24


@dataclass(frozen=True, eq=False)
class Mesh:
    """Cell c holds the grid points `edges[c] <= j < edges[c + 1]`; its middle one stands for it.

    That is exact for the polynomial part of a function. Only the residual, which is of the size of
    the noise, is averaged over a cell.
    """

    edges: Integers

    @cached_property
    def nodes(self) -> Integers:
        """The grid index that stands for each cell."""
        return (self.edges[:-1] + self.edges[1:] - 1) // 2

    @cached_property
    def weights(self) -> Floats:
        """Each cell's share of the axis."""
        return np.asarray(np.diff(self.edges) / self.edges[-1])

    @property
    def size(self) -> int:
        """The number of grid points."""
        return int(self.edges[-1])

    def cells_of(self, indices: Integers | Sequence[int]) -> Integers:
        """The cell of each grid index; the number of cells for the end of the axis."""
        return np.asarray(np.searchsorted(self.edges, indices, side="right") - 1)


def even_mesh(size: int) -> Mesh:
    """Equal cells."""
    return Mesh(np.arange(0, size + 1, max(size // TABULATED, 1)))


def mesh_around(size: int, knots: Sequence[int]) -> Mesh:
    """A mesh with an edge at each knot, the first and last being the ends of the function."""
    if size <= TABULATED:
        return even_mesh(size)
    parts = [np.linspace(0, size, _EVEN_CELLS + 1), np.array(knots)]
    cells = max(min(_PIECE_CELLS, TABULATED // len(knots)), 8)
    parts += [extrema(cells, start, stop) for start, stop in pairwise(knots)]
    if len(knots) <= _GRADED_KNOTS:
        steps = _GRADING ** np.arange(math.log(4 * size / _EVEN_CELLS, _GRADING))
        parts += [knot + sign * steps for knot in knots for sign in (-1, 1)]
    return Mesh(np.unique(np.clip(np.rint(np.concatenate(parts)), 0, size).astype(np.int64)))
