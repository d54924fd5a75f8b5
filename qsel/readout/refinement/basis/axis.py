"""The basis of one axis: pieces between knots, each with its own orthonormal functions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsel.numerics.arrays import Floats, Integers, Numbers
from qsel.readout.refinement.basis.families import Family, gauss_rule
from qsel.readout.refinement.basis.mesh import Mesh
from qsel.readout.refinement.basis.terms import axis_blocks

STRIDE = 1 << 13
"""A function's number along its axis is `piece * STRIDE + degree`."""


@dataclass(frozen=True, eq=False)
class AxisBasis:
    """Piece p holds the grid points `knots[p] <= j < knots[p + 1]`. Past the last, all is 0."""

    mesh: Mesh
    knots: tuple[int, ...]
    families: Sequence[Family]
    periodic: bool = False

    @cached_property
    def capacities(self) -> Integers:
        """The number of functions of each piece."""
        return np.array([family.values.shape[1] for family in self.families])

    @cached_property
    def is_free(self) -> np.ndarray:
        """Which pieces can take any values on their points, and so say nothing between them."""
        return np.asarray((np.diff(self.knots) == self.capacities) & (not self.periodic))

    def on_cells(self, numbers: Integers) -> Floats:
        """The functions with these numbers: one row per cell."""
        firsts, values = (
            self.mesh.cells_of(self.knots),
            np.zeros((len(self.mesh.nodes), len(numbers))),
        )
        for piece in np.unique(numbers // STRIDE).tolist():
            columns = np.flatnonzero(numbers // STRIDE == piece)
            own = self.families[piece].values[:, numbers[columns] % STRIDE]
            values[firsts[piece] : firsts[piece + 1], columns] = own
        return values

    def at(self, positions: Floats, numbers: Integers) -> Floats:
        """The same at grid indices that need not be whole. Pieces meet halfway between points."""
        owners = np.searchsorted(np.array(self.knots[1:-1]) - 0.5, positions, side="right")
        rows = np.zeros((len(positions), len(numbers)))
        for piece in np.unique(numbers // STRIDE).tolist():
            here, columns = owners == piece, numbers // STRIDE == piece
            rows[np.ix_(here, columns)] = self.continued(piece, positions[here], numbers[columns])
        return rows

    def continued(self, piece: int, positions: Floats, numbers: Integers) -> Floats:
        """Functions of one piece, also beyond its ends."""
        return self.families[piece].at(positions - self.knots[piece])[:, numbers % STRIDE]

    @property
    def is_exact(self) -> bool:
        """Whether the functions are orthonormal on the grid itself, as they are on the mesh."""
        return self.periodic or len(self.mesh.nodes) == self.mesh.size

    def gram(self, numbers: Integers) -> Floats:
        """The means over the grid of the products of these functions."""
        gram = np.eye(len(numbers))
        for piece in [] if self.is_exact else np.unique(numbers // STRIDE).tolist():
            own, (start, stop) = numbers // STRIDE == piece, self.knots[piece : piece + 2]
            positions, weights = gauss_rule(stop - start, int(numbers[own].max() % STRIDE) + 1)
            values = self.continued(piece, start + positions, numbers[own])
            gram[np.ix_(own, own)] = values.T * (weights / self.mesh.size) @ values
        return gram

    def holds(self, numbers: Integers) -> np.ndarray:
        """Which of the numbers name a function."""
        pieces = np.clip(numbers // STRIDE, 0, len(self.families) - 1)
        return np.asarray((numbers >= 0) & (numbers - pieces * STRIDE < self.capacities[pieces]))

    def lowest(self, terms: int) -> Integers:
        """The numbers of up to so many functions of each piece."""
        counts = np.minimum(self.capacities, terms)
        return np.concatenate([p * STRIDE + np.arange(count) for p, count in enumerate(counts)])

    def terms_used(self, numbers: Integers) -> Integers:
        """Per piece, one more than the highest degree among the numbers; at least 1."""
        counts = np.ones(len(self.families), dtype=np.int64)
        np.maximum.at(counts, numbers // STRIDE, numbers % STRIDE + 1)
        return counts


def grid_norm(bases: Sequence[AxisBasis], rows: Integers, coefficients: Numbers) -> float:
    """A series' RMS over the grid. Its RMS over a coarser mesh can differ in the fifth digit."""
    if all(basis.is_exact for basis in bases) or not len(rows):
        return float(np.linalg.norm(coefficients))
    bond: Numbers = np.ones((1, 1))
    for basis, (numbers, block) in zip(bases, axis_blocks(rows, coefficients, 0.0), strict=True):
        weighed = basis.gram(numbers) @ np.tensordot(bond, block, 1)
        bond = np.tensordot(block.conj(), weighed, ((0, 1), (0, 1)))
    return math.sqrt(bond.item().real)
