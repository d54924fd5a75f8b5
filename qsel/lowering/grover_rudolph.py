"""The Grover–Rudolph loader (quant-ph/0208112), for real or complex point values."""

from __future__ import annotations

import math

import numpy as np

from qsel.errors import SourceError
from qsel.ir.multiplexor import about_z
from qsel.ir.nodes import Gate, Module, Multiplexor, Oracle
from qsel.numerics.arrays import Complexes, Floats, Numbers

_ROUNDING = 1e-13
"""A control is dropped if that moves the amplitudes by less than this part of their RMS."""


def grover_rudolph(values: Numbers, angle_bits: int | None = None) -> Oracle:
    """Loads `values / ‖values‖`, an array with one axis of 2^n points per grid axis.

    From the highest qubit down, a rotation controlled by the qubits above splits each block's
    weight between its halves. A block takes the sign of its first half, so that an angle depends
    on a ratio alone and separable axes need no control on each other. With `angle_bits` = m, angles
    are rounded to m bits and pass through m work qubits. Complex values add a rotation about Z
    to each split. Raises `SourceError` if the values are all 0, or not finite.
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
    blocks: Numbers = values.ravel(order="F") / peak
    is_complex = bool(np.iscomplexobj(blocks) and blocks.imag.any())
    blocks = blocks if is_complex else blocks.real
    body: list[Gate | Multiplexor] = []
    for target in range(count):
        first, second = blocks[0::2], blocks[1::2]
        controls = range(target + 1, count)
        if is_complex:
            turn, phases = _relative_phases(first, second, controls, register)
            body[:0] = about_z(turn)
            first, second = np.abs(first), np.abs(second)
        signs = np.where(np.where(first == 0, second, first) < 0, -1.0, 1.0)
        if target == count - 1:
            signs[:] = 1  # No block is left to take the overall sign.
        weights = np.hypot(first, second)
        angles = 2 * np.arctan2(signs * second + 0.0, signs * first + 0.0)
        blocks = (phases if is_complex else signs) * weights
        split = _multiplexor(controls, angles, weights, register, fresh=True)
        if any(split.angles):
            body.insert(0, split)
    phase = float(np.angle(blocks[0])) if is_complex else 0.0
    module = Module("oracle", tuple(body), "oracle")
    return Oracle(module, axis_qubits, work=len(register), global_phase=phase)


def _relative_phases(
    first: Complexes, second: Complexes, controls: range, register: tuple[int, ...]
) -> tuple[Multiplexor, Complexes]:
    """The angles about Z that part the phases of each block's halves, and the block's own phase."""
    weights = np.minimum(np.abs(first), np.abs(second))
    gaps = np.where(weights > 0, np.angle(second * first.conj()), 0.0)
    turn = _multiplexor(controls, gaps, weights, register, fresh=False)
    # The block's phase suits the angle that is applied, after controls and bits are dropped.
    shape = [2 if control in turn.controls else 1 for control in reversed(controls)]
    applied = np.broadcast_to(np.reshape(turn.angles, shape), [2] * len(controls)).ravel()
    half = np.exp(0.5j * applied)
    return turn, np.exp(
        1j * np.angle(np.abs(first) * first * half + np.abs(second) * second / half)
    )


def _multiplexor(
    controls: range, angles: Floats, weights: Floats, register: tuple[int, ...], fresh: bool
) -> Multiplexor:
    """The rotation of the qubit below `controls`, rounded to the register if there is one."""
    needed, angles = _needed_controls(controls, angles, weights)
    step = 0.0
    if register:
        step = _angle_step(angles, len(register))
        angles = np.rint(angles / step) * step
    return Multiplexor(needed, controls.start - 1, tuple(angles.tolist()), fresh, register, step)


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
