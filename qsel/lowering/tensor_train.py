"""The tensor-train loader: a staircase of isometries (Schön et al., quant-ph/0501096)."""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qsel.ir.nodes import Gate, Module, Oracle
from qsel.lowering.isometry import Gates, completed, isometry, isometry_cx
from qsel.numerics.arrays import Numbers
from qsel.numerics.tensor_train import TensorTrain


def tensor_train_loader(train: TensorTrain) -> Oracle:
    """Loads a right-canonical train of norm 1 exactly, in a number of gates linear in its length.

    Core i is an isometry from its left bond to its own qubit and its right bond. The left bond
    lives on the qubits `chain[i:]` that later cores will fill, so there are no ancillas. Cores are
    compiled from the last, and each hands its gauge to the one before: a core between two bonds of
    k qubits then takes 4^k − 1 CX, or twice that if the train is complex.
    """
    bond_qubits = [(len(core) - 1).bit_length() for core in train.cores] + [0]
    is_complex = any(np.iscomplexobj(core) and core.imag.any() for core in train.cores)
    cores = train.cores if is_complex else [core.real for core in train.cores]
    stages: list[Gates] = []
    gauge = np.ones((1, 1), complex if is_complex else float)
    for start, end in reversed(list(pairwise(_cheapest_cuts(bond_qubits)))):
        matrix = _merged(cores[start:end], gauge)
        rank, columns = matrix.shape[1], 1 << bond_qubits[start]
        if rank < columns:
            matrix = completed(matrix)[:, :columns]
        gates, gauge = isometry(matrix, train.chain[start : end + bond_qubits[end]])
        gauge = gauge[:, :rank]
        stages.append(gates)
    in_order = (gate for gates in reversed(stages) for gate in gates)
    body = tuple(gate for gate in in_order if isinstance(gate, Gate) or any(gate.angles))
    phase = cmath.phase(gauge.item()) if is_complex else 0.0
    module = Module("oracle", body, "oracle")
    return Oracle(module, train.axis_qubits, global_phase=phase, chain=train.chain)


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


def _merged(cores: Sequence[Numbers], gauge: Numbers) -> Numbers:
    """The cores and then the gauge as one matrix from the left bond, first core's bit lowest."""
    matrix = gauge
    for core in reversed(cores):
        matrix = np.einsum("asb,rb->rsa", core, matrix).reshape(-1, len(core))
    return matrix
