"""Tensor trains over the bits of the grid indices."""

from __future__ import annotations

from dataclasses import dataclass

from qsel.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class TensorTrain:
    """A real tensor with one core of shape (left rank, 2, right rank) per qubit.

    Core i belongs to qubit `chain[i]`. Qubits are numbered axis by axis, each axis from its least
    significant bit. The chain takes the axes in order, each from one end of its bits to the other.
    """

    cores: tuple[Floats, ...]
    chain: tuple[int, ...]
    axis_qubits: tuple[int, ...]
