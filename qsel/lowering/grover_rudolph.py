"""The Grover–Rudolph loader (quant-ph/0208112), for point values of either sign."""

from __future__ import annotations

import math

import numpy as np

from qsel.errors import SourceError
from qsel.ir.nodes import Module, Multiplexor, Oracle
from qsel.numerics.arrays import Floats

_ROUNDING = 1e-13
"""A control is dropped if that moves the amplitudes by less than this part of their RMS."""


def grover_rudolph(values: Floats, angle_bits: int | None = None) -> Oracle:
    """Loads `values / ‖values‖`, an array with one axis of 2^n points per grid axis.

    From the highest qubit down, a rotation controlled by the qubits above splits each block's
    weight between its halves. A block takes the sign of its first half, so that an angle depends
    on a ratio alone and separable axes need no control on each other. With `angle_bits` = m, angles
    are rounded to m bits and pass through m work qubits.
    """
    if any(size < 2 or size & (size - 1) for size in values.shape) or not values.ndim:
        raise ValueError("each axis needs a power of two of points, and at least two")
    peak = float(np.abs(values).max())
    if not 0 < peak < math.inf:
        raise SourceError(
            "the function is zero on the whole grid, or is not finite",
            "give it finite values, at least one of them not zero",
        )
    axis_qubits = tuple(size.bit_length() - 1 for size in values.shape)
    count = sum(axis_qubits)
    register = tuple(range(count, count + (angle_bits or 0)))
    blocks = values.ravel(order="F") / peak
    body = []
    for target in range(count):
        first, second = blocks[0::2], blocks[1::2]
        signs = np.where(np.where(first == 0, second, first) < 0, -1.0, 1.0)
        if target == count - 1:
            signs[:] = 1  # No block is left to take the overall sign.
        weights = np.hypot(first, second)
        angles = 2 * np.arctan2(signs * second + 0.0, signs * first + 0.0)
        blocks = signs * weights
        controls, angles = _needed_controls(range(target + 1, count), angles, weights)
        step = 0.0
        if register:
            step = _angle_step(angles, len(register))
            angles = np.rint(angles / step) * step
        if angles.any():
            body.append(Multiplexor(controls, target, tuple(angles.tolist()), True, register, step))
    return Oracle(Module("oracle", tuple(body[::-1]), "oracle"), axis_qubits, work=len(register))


def _needed_controls(
    controls: range, angles: Floats, weights: Floats
) -> tuple[tuple[int, ...], Floats]:
    """The controls that the angles depend on. An empty block's angle is free."""
    tolerance = _ROUNDING * math.sqrt(np.mean(weights**2))
    needed: list[int] = []
    for control in controls:
        shape = (-1, 2, 1 << len(needed))
        off, on = angles.reshape(shape).swapaxes(0, 1)
        off_weight, on_weight = weights.reshape(shape).swapaxes(0, 1)
        if (np.abs(on - off) * np.minimum(off_weight, on_weight)).max() > tolerance:
            needed.append(control)
        else:
            angles = np.where(off_weight >= on_weight, off, on).ravel()
            weights = np.maximum(off_weight, on_weight).ravel()
    return tuple(needed), angles


def _angle_step(angles: Floats, bits: int) -> float:
    """π / 2^bits, doubled until the rounded angles span no more than the register holds."""
    step = math.ldexp(math.pi, -bits)
    while np.ptp(np.rint(angles / step)) >= 1 << bits:
        step *= 2
    return step
