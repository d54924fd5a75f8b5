"""Tensor trains over the bits of the grid indices."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qsel.numerics.arrays import Integers, Numbers


@dataclass(frozen=True, eq=False)
class TensorTrain:
    """A real or complex tensor with one core of shape (left rank, 2, right rank) per qubit.

    Core i belongs to qubit `chain[i]`. Qubits are numbered axis by axis, each axis from its least
    significant bit. The chain takes the axes in order, each from one end of its bits to the other.
    """

    cores: tuple[Numbers, ...]
    chain: tuple[int, ...]
    axis_qubits: tuple[int, ...]

    @property
    def rank(self) -> int:
        """The largest rank of a bond."""
        return max(len(core) for core in self.cores)

    def bits(self) -> list[tuple[int, int]]:
        """For each core, its axis and the place of its bit in that axis's index."""
        places = [
            (axis, bit) for axis, count in enumerate(self.axis_qubits) for bit in range(count)
        ]
        return [places[qubit] for qubit in self.chain]

    def at(self, indices: Sequence[Integers]) -> Numbers:
        """The entries at equally long lists of indices, one list per axis."""
        rows = np.ones((len(indices[0]), 1))
        for core, (axis, bit) in zip(self.cores, self.bits(), strict=True):
            is_set = (indices[axis] >> bit & 1).astype(bool)[:, None]
            rows = np.where(is_set, rows @ core[:, 1], rows @ core[:, 0])
        return rows[:, 0]

    def table(self) -> Numbers:
        """Every entry, with one array axis per grid axis."""
        rows = np.ones((1, 1))
        for core in self.cores:
            rows = (rows @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        order = [self.chain.index(qubit) for qubit in _row_major(self.axis_qubits)]
        shape = [1 << count for count in self.axis_qubits]
        return rows.reshape((2,) * len(order)).transpose(order).reshape(shape)

    def rounded(self, tolerance: float) -> TensorTrain:
        """Right-canonical with norm 1, within `tolerance` of the normalised train in norm.

        This is the rounding of Oseledets, SIAM J. Sci. Comput. 33, 2295 (2011).
        """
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


def overlap(first: TensorTrain, second: TensorTrain) -> complex:
    """Σ conj(first)·second over the grid. It is a `float` if both trains are real."""
    _require_one_chain([first, second])
    product = np.ones((1, 1))
    for bra, ket in zip(first.cores, second.cores, strict=True):
        half = (product @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
        product = bra.reshape(-1, bra.shape[2]).conj().T @ half
    value: complex = product.item()
    return value


def combination(terms: Sequence[tuple[complex, TensorTrain]]) -> tuple[TensorTrain, float]:
    """Σ weight·train, as a right-canonical train of norm 1 and the norm that it was divided by.

    The norm comes from orthogonal factors and not from overlaps, so its error is the rounding of
    the terms and not the root of that. Ranks add up. A sum of 0 gives any train, and the norm 0.
    """
    trains = [train for _, train in terms]
    _require_one_chain(trains)
    rests = [np.ones((1, 1))] * len(terms)
    cores = []
    for position in range(len(trains[0].cores) - 1, 0, -1):
        parts = [train.cores[position] @ rest for train, rest in zip(trains, rests, strict=True)]
        stacked = np.concatenate(parts)
        isometry, triangle = np.linalg.qr(stacked.reshape(len(stacked), -1).T)
        cores.append(isometry.T.reshape(-1, 2, stacked.shape[2]))
        rests = np.split(triangle.T, np.cumsum([len(part) for part in parts[:-1]], dtype=int))
    first = np.sum([w * t.cores[0] @ rest for (w, t), rest in zip(terms, rests, strict=True)], 0)
    norm = float(np.linalg.norm(first))
    first = first / norm if norm else np.eye(1, first.size).reshape(first.shape)
    return TensorTrain((first, *cores[::-1]), trains[0].chain, trains[0].axis_qubits), norm


def _require_one_chain(trains: Sequence[TensorTrain]) -> None:
    if len({(train.chain, train.axis_qubits) for train in trains}) != 1:
        raise ValueError("the tensor trains are not on one grid and chain")


def split(matrix: Numbers, tolerance: float) -> tuple[Numbers, Numbers]:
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


def from_table(table: Numbers, tolerance: float, most_rank: int | None = None) -> TensorTrain:
    """The train of a table by successive singular value decompositions, cut at `most_rank`."""
    axis_qubits = tuple(size.bit_length() - 1 for size in table.shape)
    chain, order = chain_of(axis_qubits), _row_major(axis_qubits)
    rest = table.reshape((2,) * len(chain)).transpose([order.index(qubit) for qubit in chain])
    cores, rank = [], 1
    for _ in chain[1:]:
        isometry, rest = split(rest.reshape(2 * rank, -1), tolerance)
        isometry, rest = isometry[:, :most_rank], rest[:most_rank]
        cores.append(isometry.reshape(rank, 2, -1))
        rank = len(rest)
    return TensorTrain((*cores, rest.reshape(rank, 2, 1)), chain, axis_qubits)
