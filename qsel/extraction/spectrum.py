"""The truncation error of a function that nobody has seen, from the decay of its coefficients."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qsel.numerics.arrays import Floats
from qsel.numerics.layout import Layout, Piece
from qsel.numerics.series import Basis

_ALIASING = 2.0
"""Fitting cell means turns an omitted term into an error of about twice its size."""


@dataclass(frozen=True, eq=False)
class Decay:
    """One piece of one axis. `sizes[k]` sums the significant coefficients with index k on it."""

    piece: Piece
    sizes: Floats
    floor: float
    """Terms smaller than this are lost in the noise."""

    @property
    def last(self) -> int:
        return int(np.flatnonzero(self.sizes).max(initial=0))

    @property
    def top(self) -> float:
        """The two highest terms, since symmetry may cancel every other one."""
        return float(self.sizes[max(len(self.sizes) - 2, 1) :].sum())

    def truncation(self, terms: int) -> float:
        """The estimated error of keeping this many terms.

        Beyond the last term seen, decay is taken to be a power law. That is right for a kink and
        pessimistic for anything smoother.
        """
        if min(terms, len(self.sizes)) >= self.piece.segment.size:
            return 0.0
        envelope = np.maximum.accumulate(self.sizes[::-1])[::-1]
        last, size = self.last, max(float(self.sizes[self.last]), self.floor)
        earlier = min(last * 2 // 3, max(last - 2, 0))
        power = _power(earlier, float(envelope[earlier]), last, size)
        if last + 2 < len(self.sizes):
            power = max(power, _power(last, size, last + 2, self.floor))
            # Every term after the last was seen to lie below the floor.
            last, size = last + 2, min(self.floor, size * ((last + 1) / (last + 3)) ** power)
        power = max(power, 1.5)
        first = max(terms, self.last + 1)
        beyond = size * ((last + 1) / (first + 1)) ** power * (0.5 + (first + 1) / (power - 1))
        unseen = min(beyond, size * (first + 1)) if first >= last else beyond
        return _ALIASING * (float(self.sizes[terms:].sum()) + unseen)


def _power(early: int, early_size: float, late: int, late_size: float) -> float:
    if late <= early or min(early_size, late_size) <= 0:
        return 0.0
    return math.log(early_size / late_size) / math.log((late + 1) / (early + 1))


def decays(
    layout: Layout, bases: list[Basis], series: Floats, deviations: Floats
) -> list[list[Decay]]:
    """Per axis and piece. Only as many terms count as there are cells to determine them."""
    blocks = [[block for block, _, _ in basis.blocks()] for basis in bases]
    threshold = deviations * (math.sqrt(2 * math.log(series.size)) + 1.8) + 1e-14
    significant = np.where(np.abs(series) > threshold, np.abs(series), 0.0)
    found = []
    for index, axis in enumerate(layout):
        slabs = _largest_sums(significant, blocks, index)
        floors = np.moveaxis(threshold, index, 0).reshape(len(slabs), -1).mean(axis=1)
        found.append(
            [
                Decay(piece, slabs[block][: piece.nodes], float(floors[block][: piece.nodes].max()))
                for piece, block in zip(axis.pieces, blocks[index], strict=True)
            ]
        )
    return found


def _largest_sums(magnitudes: Floats, blocks: list[list[slice]], axis: int) -> Floats:
    """Sums over the other axes within each of their pieces, and takes the worst pieces."""
    for other, pieces in enumerate(blocks):
        if other != axis:
            magnitudes = np.add.reduceat(magnitudes, [block.start for block in pieces], axis=other)
    return np.asarray(
        np.moveaxis(magnitudes, axis, 0).reshape(magnitudes.shape[axis], -1).max(axis=1)
    )
