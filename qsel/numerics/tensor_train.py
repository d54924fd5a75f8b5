"""Tensor trains over the bits of the grid indices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qsel.numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class TensorTrain:
    """A real tensor with one core of shape (left rank, 2, right rank) per qubit.

    Core i belongs to qubit `chain[i]`. Qubits are numbered axis by axis, each axis from its least
    significant bit. The chain takes the axes in order, each from one end of its bits to the other.
    """

    cores: tuple[Floats, ...]
    chain: tuple[int, ...]
    axis_qubits: tuple[int, ...]

    @property
    def rank(self) -> int:
        return max(len(core) for core in self.cores)

    def bits(self) -> list[tuple[int, int]]:
        """For each core, its axis and the place of its bit in that axis's index."""
        places = [
            (axis, bit) for axis, count in enumerate(self.axis_qubits) for bit in range(count)
        ]
        return [places[qubit] for qubit in self.chain]

    def at(self, indices: Sequence[Integers]) -> Floats:
        """The entries at equally long lists of indices, one list per axis."""
        rows = np.ones((len(indices[0]), 1))
        for core, (axis, bit) in zip(self.cores, self.bits(), strict=True):
            is_set = (indices[axis] >> bit & 1).astype(bool)[:, None]
            rows = np.where(is_set, rows @ core[:, 1], rows @ core[:, 0])
        return rows[:, 0]

    def table(self) -> Floats:
        """Every entry, with one array axis per grid axis."""
        rows = np.ones((1, 1))
        for core in self.cores:
            rows = (rows @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        order = [self.chain.index(qubit) for qubit in _row_major(self.axis_qubits)]
        shape = [1 << count for count in self.axis_qubits]
        return rows.reshape((2,) * len(order)).transpose(order).reshape(shape)

    def rounded(self, tolerance: float) -> TensorTrain:
        """Right-canonical with norm 1, within `tolerance` of the normalised train in norm."""
        cores = list(self.cores)
        for index in range(len(cores) - 1):
            left, _, right = cores[index].shape
            isometry, rest = np.linalg.qr(cores[index].reshape(2 * left, right))
            cores[index] = isometry.reshape(left, 2, -1)
            cores[index + 1] = np.tensordot(rest / np.linalg.norm(rest), cores[index + 1], 1)
        for index in range(len(cores) - 1, 0, -1):
            left, _, right = cores[index].shape
            matrix = cores[index].reshape(left, 2 * right)
            isometry, rest = split(matrix.T, tolerance / math.sqrt(len(cores)))
            cores[index] = isometry.T.reshape(-1, 2, right)
            cores[index - 1] = cores[index - 1] @ rest.T
        cores[0] = cores[0] / np.linalg.norm(cores[0])
        return TensorTrain(tuple(cores), self.chain, self.axis_qubits)


def split(matrix: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """An isometry and a remainder whose product is the matrix, to a relative tolerance."""
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    tails = np.sqrt(np.cumsum(values[::-1] ** 2))[::-1]
    rank = max(1, int(np.count_nonzero(tails > tolerance * tails[0])))
    return left[:, :rank], values[:rank, None] * right[:rank]


def chain_of(axis_qubits: Sequence[int]) -> tuple[int, ...]:
    """Axes are coupled through their high bits, so the first two axes meet at theirs."""
    order = _row_major(axis_qubits)
    return (*reversed(order[: axis_qubits[0]]), *order[axis_qubits[0] :])


def _row_major(axis_qubits: Sequence[int]) -> list[int]:
    ends = np.cumsum(axis_qubits).tolist()
    return [end - 1 - k for end, count in zip(ends, axis_qubits, strict=True) for k in range(count)]


def from_table(table: Floats, tolerance: float) -> TensorTrain:
    """The train of a table by successive singular value decompositions."""
    axis_qubits = tuple(size.bit_length() - 1 for size in table.shape)
    chain, order = chain_of(axis_qubits), _row_major(axis_qubits)
    rest = table.reshape((2,) * len(chain)).transpose([order.index(qubit) for qubit in chain])
    cores, rank = [], 1
    for _ in chain[1:]:
        isometry, rest = split(rest.reshape(2 * rank, -1), tolerance)
        cores.append(isometry.reshape(rank, 2, -1))
        rank = len(rest)
    return TensorTrain((*cores, rest.reshape(rank, 2, 1)), chain, axis_qubits)
