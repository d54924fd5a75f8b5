"""The tensor-train loader: a staircase of isometries (Schön et al., quant-ph/0501096)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qsel.ir.nodes import Module, Multiplexor, Oracle
from qsel.lowering.isometry import completed, isometry, isometry_cx
from qsel.numerics.arrays import Floats
from qsel.numerics.tensor_train import TensorTrain


def tensor_train_loader(train: TensorTrain) -> Oracle:
    """Loads a right-canonical train of norm 1 exactly, in a number of gates linear in its length.

    Core i is an isometry from its left bond to its own qubit and its right bond. The left bond
    lives on the qubits `chain[i:]` that later cores will fill, so there are no ancillas. Cores are
    compiled from the last, and each hands its gauge to the one before: a core between two bonds of
    k qubits then takes 4^k − 1 CX.
    """
    bond_qubits = [(len(core) - 1).bit_length() for core in train.cores] + [0]
    stages: list[list[Multiplexor]] = []
    gauge = np.ones((1, 1))
    for start, end in reversed(list(pairwise(_cheapest_cuts(bond_qubits)))):
        matrix = _merged(train.cores[start:end], gauge)
        rank, columns = matrix.shape[1], 1 << bond_qubits[start]
        if rank < columns:
            matrix = completed(matrix)[:, :columns]
        gates, gauge = isometry(matrix, train.chain[start : end + bond_qubits[end]])
        gauge = gauge[:, :rank]
        stages.append(gates)
    body = tuple(gate for gates in reversed(stages) for gate in gates if any(gate.angles))
    return Oracle(Module("oracle", body, "oracle"), train.axis_qubits, chain=train.chain)


def _cheapest_cuts(bond_qubits: Sequence[int]) -> list[int]:
    """Where to cut the train into runs of cores, each one isometry, for the fewest CX."""
    best = [(0, [0])]
    for end in range(1, len(bond_qubits)):
        costs = {
            start: best[start][0] + isometry_cx(bond_qubits[start], end - start + bond_qubits[end])
            for start in reversed(range(end))
        }
        start = min(costs, key=costs.__getitem__)
        best.append((costs[start], [*best[start][1], end]))
    return best[-1][1]


def _merged(cores: Sequence[Floats], gauge: Floats) -> Floats:
    """The cores and then the gauge as one matrix from the left bond, first core's bit lowest."""
    matrix = gauge
    for core in reversed(cores):
        matrix = np.einsum("asb,rb->rsa", core, matrix).reshape(-1, len(core))
    return matrix
