"""The quantum Fourier transform."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

from qsel.ir.nodes import Call, Gate, Module


def fourier(qubits: Sequence[int], inverse: bool = False) -> Call:
    """|x⟩ → Σ_y exp(2πi·x·y / 2^n)|y⟩ / 2^(n/2), without the closing swaps.

    x is read from `qubits[0]` up, and y lands in reverse order: `qubits[i]` is left with the
    phase 2π·x / 2^(i+1).
    """
    return Call(_transform(len(qubits)), tuple(qubits), inverse)


@cache
def _transform(size: int) -> Module:
    body = []
    for high in reversed(range(size)):
        body.append(Gate("h", (high,)))
        for low in reversed(range(high)):
            body.append(Gate("cp", (low, high), math.ldexp(math.pi, low - high)))
    return Module(f"fourier_{size}", tuple(body))
