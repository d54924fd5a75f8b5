"""Exact circuits for states and diagonal gates.

They follow Möttönen et al., Quantum Inf. Comput. 5, 467 (2005). Qubit 0 is the least significant
bit of an index.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from qsel.numerics.arrays import Complexes, Floats
from qsel.numerics.gray import walk, without_closing_cx
from qsel.sources.circuit import matrices
from qsel.sources.circuit.tree import Block, Matrix, Phase, Step, block


def multiplexed(
    rotation: Callable[[float], Matrix], angles: Floats, target: int, controls: Sequence[int]
) -> list[Step]:
    """rotation(angles[j]) where the controls hold j. It ends with a CX from the last control."""
    if np.ptp(angles) < matrices.ROUNDING:
        return [Step(rotation(float(angles[0])), (target,))]
    steps = []
    for angle, changed in walk(angles, high_bits_first=True):
        steps.append(Step(rotation(angle), (target,)))
        steps.append(Step(matrices.X, (controls[changed], target), (1,)))
    return steps


def diagonal(angles: Floats) -> Block:
    """The gate diag(exp(i·angles))."""
    width = len(angles).bit_length() - 1
    steps = []
    for target in range(width):
        low, high = angles[0::2], angles[1::2]
        steps += multiplexed(matrices.rz, high - low, target, range(target + 1, width))
        angles = (low + high) / 2
    return block([*steps, Step(Phase(float(angles[0])), ())])


def state(amplitudes: Complexes) -> Block:
    """Prepares a state from |0…0⟩: 2^n − n − 1 CX if it is real up to one phase."""
    width = len(amplitudes).bit_length() - 1
    overall = float(np.angle(amplitudes[np.abs(amplitudes).argmax()]))
    turned = amplitudes * np.exp(-1j * overall)
    real = np.abs(turned.imag).max() < matrices.ROUNDING * np.abs(turned).max()
    weights = turned.real if real else np.abs(amplitudes)
    steps = [
        Step(Phase(overall), ())
        if real
        else Step(diagonal(np.angle(amplitudes)), tuple(range(width)))
    ]
    for target in range(width):
        low, high = weights[0::2], weights[1::2]
        angles, controls = 2 * np.arctan2(high, low), range(target + 1, width)
        if np.ptp(angles) >= matrices.ROUNDING:
            level = multiplexed(matrices.ry, without_closing_cx(angles), target, controls)
            closing = Step(matrices.X, (width - 1, target), (1,))
            steps = (level[:-1] if len(level) > 1 else [*level, closing]) + steps
        else:
            steps = multiplexed(matrices.ry, angles, target, controls) + steps
        weights = np.hypot(low, high)
    return block(steps)
