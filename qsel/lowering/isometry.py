"""Real isometries as multiplexed rotations, by recursive cosine-sine decomposition.

See Shende, Bullock and Markov (quant-ph/0406176) and Iten et al. (arXiv:1501.06911). The
recursion works on stacks of matrices: matrix j applies where the controls hold j. Qubits and
controls are listed from the least significant.
"""

from __future__ import annotations

import numpy as np

from qsel.ir.nodes import Multiplexor
from qsel.numerics.arrays import Floats

Qubits = tuple[int, ...]


def isometry(matrix: Floats, qubits: Qubits) -> tuple[list[Multiplexor], Floats]:
    """Gates G and an orthogonal `gauge` with `matrix = G @ gauge`; the caller applies the gauge.

    `matrix` has 2^len(qubits) rows and 2^m orthonormal columns. The input is on the first m
    qubits and the others are |0⟩. The gauge of a single column is exactly 1.
    """
    gates, gauges = _isometries(matrix[None], qubits, ())
    return gates, gauges[0]


def isometry_cx(inputs: int, outputs: int) -> int:
    """The CX that `isometry` takes from `inputs` qubits to `outputs` qubits."""
    size = 1 << inputs
    splits = ((size << level) for level in range(outputs - inputs))
    return sum(angles - 1 + (size - 1) * angles for angles in splits)


def completed(columns: Floats) -> Floats:
    """Square orthogonal matrices that begin with the given orthonormal columns."""
    basis = np.linalg.qr(columns, mode="complete").Q
    return np.concatenate([columns, basis[..., columns.shape[-1] :]], axis=-1)


def _isometries(
    stack: Floats, qubits: Qubits, controls: Qubits
) -> tuple[list[Multiplexor], Floats]:
    count, rows, columns = stack.shape
    if rows == columns:
        return [], stack
    *lower, top = qubits
    inputs = qubits[: columns.bit_length() - 1]
    bases, squares = np.linalg.qr(np.concatenate(np.split(stack, 2, axis=1)))
    left, halves, right = _cosine_sine(completed(np.concatenate(np.split(squares, 2), axis=1)))
    later, gauges = _isometries(bases @ left, tuple(lower), (*controls, top))
    turns, signs = _orthogonals(gauges, inputs, (*controls, top))
    # On a fresh qubit, the angle can give each of its two amplitudes either sign.
    angles = 2 * np.arctan2(signs[count:] * np.sin(halves), signs[:count] * np.cos(halves))
    split = Multiplexor((*inputs, *controls), top, tuple(angles.ravel().tolist()), fresh=True)
    return [split, *turns, *later], right[:count]


def _orthogonals(
    stack: Floats, qubits: Qubits, controls: Qubits
) -> tuple[list[Multiplexor], Floats]:
    """Gates G and signs with `stack[j] = G_j @ diag(signs[j])`."""
    if not qubits:
        return [], np.sign(stack[:, 0])
    count = len(stack)
    lower, top = qubits[:-1], qubits[-1]
    left, halves, right = _cosine_sine(stack)
    later, signs = _orthogonals(left, lower, (*controls, top))
    # Signs pass through a rotation, and reverse it where its two rows differ in sign.
    angles = 2 * halves * signs[:count] * signs[count:]
    earlier, signs = _orthogonals(signs[:, :, None] * right, lower, (*controls, top))
    middle = Multiplexor((*lower, *controls), top, tuple(angles.ravel().tolist()))
    return [*earlier, middle, *later], np.concatenate(np.split(signs, 2), axis=1)


def _cosine_sine(stack: Floats) -> tuple[Floats, Floats, Floats]:
    """Each matrix as (L0 ⊕ L1)·[[cos, −sin], [sin, cos]]·(R0 ⊕ R1).

    Returns all L0 and then all L1 as one stack, the angles, and the R likewise.
    """
    count, size, _ = stack.shape
    if size == 2:
        ones = np.ones((count, 1, 1))
        determinants = np.sign(np.linalg.det(stack))[:, None, None]
        angles = np.arctan2(stack[:, 1, :1], stack[:, 0, :1])
        return np.concatenate([ones, ones]), angles, np.concatenate([ones, determinants])

    from scipy.linalg import cossin

    half = size // 2
    left, right = np.empty((2, 2, count, half, half))
    angles = np.empty((count, half))
    for index, matrix in enumerate(stack):
        left[:, index], angles[index], right[:, index] = cossin(matrix, half, half, separate=True)
    return left.reshape(-1, half, half), angles, right.reshape(-1, half, half)
