"""Isometries as multiplexed rotations, by recursive cosine-sine decomposition.

See Shende, Bullock and Markov (quant-ph/0406176) and Iten et al. (arXiv:1501.06911). The
recursion works on stacks of matrices: matrix j applies where the controls hold j. Qubits and
controls are listed from the least significant. A real matrix needs rotations about Y alone; a
complex one has one about Z after each, and so takes twice the CX.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from qsel.ir.multiplexor import about_z
from qsel.ir.nodes import Gate, Multiplexor
from qsel.numerics.arrays import Floats, Numbers
from qsel.numerics.cosine_sine import cosine_sine, phases_of

Qubits = tuple[int, ...]
Gates = list[Gate | Multiplexor]


def isometry(matrix: Numbers, qubits: Qubits) -> tuple[Gates, Numbers]:
    """Gates G and a unitary `gauge` with `matrix = G @ gauge`; the caller applies the gauge.

    `matrix` has 2^len(qubits) rows and 2^m orthonormal columns. The input is on the first m
    qubits and the others are |0⟩. The gauge of a single column is a phase, and 1 if it is real.
    """
    gates, gauges = _isometries(matrix[None], qubits, ())
    return gates, gauges[0]


@cache
def isometry_cx(inputs: int, outputs: int) -> int:
    """The CX that `isometry` takes from `inputs` qubits to `outputs` qubits, if real."""
    size = 1 << inputs
    splits = ((size << level) for level in range(outputs - inputs))
    return sum(angles - 1 + (size - 1) * angles for angles in splits)


def completed(columns: Numbers) -> Numbers:
    """Square unitary matrices that begin with the given orthonormal columns."""
    basis = np.linalg.qr(columns, mode="complete").Q
    return np.concatenate([columns, basis[..., columns.shape[-1] :]], axis=-1)


def _isometries(stack: Numbers, qubits: Qubits, controls: Qubits) -> tuple[Gates, Numbers]:
    count, rows, columns = stack.shape
    if rows == columns:
        return [], stack
    *lower, top = qubits
    inputs = qubits[: columns.bit_length() - 1]
    bases, squares = np.linalg.qr(np.concatenate(np.split(stack, 2, axis=1)))
    left, halves, right = cosine_sine(completed(np.concatenate(np.split(squares, 2), axis=1)))
    later, gauges = _isometries(bases @ left, tuple(lower), (*controls, top))
    turns, signs = _unitaries(gauges, inputs, (*controls, top))
    if np.iscomplexobj(stack):
        rotation, common = _with_phases(halves, signs, (*inputs, *controls), top, fresh=True)
        return [*rotation, *turns, *later], common[:, :, None] * right[:count]
    # On a fresh qubit, the angle can give each of its two amplitudes either sign.
    angles = 2 * np.arctan2(signs[count:] * np.sin(halves), signs[:count] * np.cos(halves))
    split = Multiplexor((*inputs, *controls), top, tuple(angles.ravel().tolist()), fresh=True)
    return [split, *turns, *later], right[:count]


def _unitaries(stack: Numbers, qubits: Qubits, controls: Qubits) -> tuple[Gates, Numbers]:
    """Gates G and signs or phases with `stack[j] = G_j @ diag(signs[j])`."""
    if not qubits:
        return [], phases_of(stack[:, 0])
    count = len(stack)
    lower, top = qubits[:-1], qubits[-1]
    left, halves, right = cosine_sine(stack)
    later, signs = _unitaries(left, lower, (*controls, top))
    if np.iscomplexobj(stack):
        middle, common = _with_phases(halves, signs, (*lower, *controls), top, fresh=False)
        signs = np.concatenate([common, common])
    else:
        # Signs pass through a rotation, and reverse it where its two rows differ in sign.
        angles = 2 * halves * signs[:count] * signs[count:]
        middle = [Multiplexor((*lower, *controls), top, tuple(angles.ravel().tolist()))]
    earlier, signs = _unitaries(signs[:, :, None] * right, lower, (*controls, top))
    return [*earlier, *middle, *later], np.concatenate(np.split(signs, 2), axis=1)


def _with_phases(
    halves: Floats, phases: Numbers, controls: Qubits, target: int, fresh: bool
) -> tuple[Gates, Numbers]:
    """diag(p0, p1)·Ry as Rz·Ry, and the phase common to both rows, which passes through."""
    upper, lower = np.split(phases, 2)
    gaps = np.angle(lower * upper.conj())
    tilt = Multiplexor(controls, target, tuple((2 * halves).ravel().tolist()), fresh)
    turn = about_z(Multiplexor(controls, target, tuple(gaps.ravel().tolist())))
    return [tilt, *turn], upper * np.exp(0.5j * gaps)
