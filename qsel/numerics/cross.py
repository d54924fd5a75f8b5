"""Cross approximation: a tensor train, with one core per axis, from a few of a tensor's entries.

It is TT-cross (Oseledets and Tyrtyshnikov, Linear Algebra Appl. 432, 70 (2010)), with pivots from
pivoted QR and with extra random rows and columns. The extra columns let ranks grow, and the extra
rows turn interpolation into least squares, which is steadier where the tensor is not of low rank.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from qsel.numerics.arrays import Integers, Numbers
from qsel.numerics.tensor_train import split

Entries = Callable[[Sequence[Integers]], Numbers]
"""From one array of indices per axis, which broadcast, to the entries there."""

_FRESH_COLUMNS = 12
"""The least random columns of a step, and so about the rank that a first sweep can find."""


class Cross:
    """Sweeps to and fro, each sweep's rows being the next one's columns."""

    def __init__(self, entries: Entries, shape: Sequence[int], rng: np.random.Generator) -> None:
        self._entries, self._shape, self._rng = entries, list(shape), rng
        self._pivots = [np.zeros((len(shape), 0), dtype=np.int64) for _ in shape]
        """Per step of the last sweep, its rows as whole multi-indices."""
        self._is_forward = True
        self.evaluations = 0

    def sweep(self, anchors: Integers, tolerance: float, most_rank: int) -> list[Numbers]:
        """Cores (left, index, right). Every cross passes through each column of `anchors`.

        Each unfolding is cut at `tolerance` of its norm, or at `most_rank`.
        """
        order = list(range(len(self._shape)))[:: 1 if self._is_forward else -1]
        former = self._pivots[-2::-1]
        rows, basis = np.zeros((len(order), 1), dtype=np.int64), np.ones((1, 1))
        followed = np.zeros(anchors.shape[1], dtype=np.int64)
        cores = []
        for step, axis in enumerate(order):
            size, later = self._shape[axis], order[step + 1 :]
            columns = self._columns(former[step], anchors, later) if later else rows[:, :1]
            indices = [
                columns[other] if other in later else rows[other][:, None, None]
                for other in range(len(order))
            ]
            indices[axis] = np.arange(size)[:, None]
            fibres = self._entries(indices).reshape(rows.shape[1] * size, -1)
            self.evaluations += fibres.size
            if later:
                fibres = split(fibres, tolerance)[0][:, :most_rank]
            core = np.linalg.pinv(basis) @ fibres.reshape(rows.shape[1], -1)
            cores.append(core.reshape(len(core), size, -1))
            if later:
                followed = followed * size + anchors[axis]
                kept = self._rows(fibres, followed)
                rows, basis = rows[:, kept // size], fibres[kept]
                rows[axis], followed = kept % size, np.searchsorted(kept, followed)
                self._pivots[step] = rows
        self._is_forward = not self._is_forward
        return [core.T for core in reversed(cores)] if self._is_forward else cores

    def _columns(self, former: Integers, anchors: Integers, axes: list[int]) -> Integers:
        count = _FRESH_COLUMNS + former.shape[1] // 2
        fresh = self._rng.integers(np.array(self._shape)[:, None], size=(len(self._shape), count))
        columns = np.hstack([former, anchors, fresh])
        return columns[:, np.unique(columns[axes], axis=1, return_index=True)[1]]

    def _rows(self, basis: Numbers, followed: Integers) -> Integers:
        from scipy.linalg import qr

        rank = basis.shape[1]
        pivots = qr(basis.T, mode="r", pivoting=True, check_finite=False)[1][:rank]
        leverage = np.sum(np.abs(basis) ** 2, axis=1)
        extra = self._rng.choice(len(basis), rank // 2 + 2, p=leverage / leverage.sum())
        return np.unique(np.concatenate([pivots, extra, followed]))


def entries_at(cores: Sequence[Numbers], indices: Integers) -> Numbers:
    """A train's entries at multi-indices, which are columns."""
    rows = np.ones((indices.shape[1], 1))
    for core, own in zip(cores, indices, strict=True):
        following = np.empty((len(rows), core.shape[2]), np.result_type(rows, core))
        order = np.argsort(own, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(own[order])) + 1):
            following[group] = rows[group] @ core[:, own[group[0]]]
        rows = following
    return rows[:, 0]
