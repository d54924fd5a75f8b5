"""Comparators of an axis with constants.

Each flips `result` where `low <= x < high`, up to a phase that depends on the basis state. That
phase cancels because a comparator is always undone. Bounds of 0 and 2^n, and a bound's trailing
zero bits, take no gates on two qubits.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

from qsel.ir.inverse import Step, undo
from qsel.ir.nodes import Gate, Module
from qsel.ir.toffoli import relative_toffoli
from qsel.lowering.fourier import fourier


class Comparison(NamedTuple):
    """After `compute` the result is ready. `tidy` then returns borrowed qubits to |0⟩."""

    compute: tuple[Step, ...]
    tidy: tuple[Step, ...] = ()


def ripple_interval(name: str, axis: range, low: int, high: int, result: int) -> Comparison:
    """[x < low] ⊕ [x < high] by ripple carry, on at most n − 2 clean qubits after `result`.

    This is the carry chain of Cuccaro et al. (quant-ph/0410184) with one operand constant.
    """
    steps: list[Step] = []
    tidy: tuple[Step, ...] = ()
    for bound in (low, high):
        if bound == 1 << len(axis):
            steps.append(Gate("x", (result,)))
        elif bound:
            below = _ripple_below(name, axis, bound, result)
            steps += [*tidy, *below.compute]
            tidy = below.tidy
    return Comparison(tuple(steps), tidy)


@lru_cache(maxsize=4096)
def _ripple_below(name: str, axis: range, bound: int, result: int) -> Comparison:
    """From the lowest bit up, `below` is ¬x ∨ below where the bound has a 1, else ¬x ∧ below.

    Either is one AND of possibly negated bits. The carry holds `below`, or its negation.
    """
    lowest = _trailing_zeros(bound)
    carry, negated = axis[lowest], True
    steps: list[Step] = []
    last: Step = Gate("cx", (carry, result))
    for bit in range(lowest + 1, len(axis)):
        one = bool(bound >> bit & 1)
        if not one:
            steps.append(Gate("x", (axis[bit],)))
        if negated != one:
            steps.append(Gate("x", (carry,)))
        negated = one
        if bit == len(axis) - 1:
            last = relative_toffoli(carry, axis[bit], result)
        else:
            steps.append(relative_toffoli(carry, axis[bit], result + bit - lowest))
            carry = result + bit - lowest
    carries = (Module(f"{name}_carries_{bound}", tuple(steps)).call(),) if steps else ()
    flip = (Gate("x", (result,)),) if negated else ()
    return Comparison((*carries, last, *flip), tuple(undo(carries)))


@lru_cache(maxsize=4096)
def fourier_interval(name: str, axis: range, low: int, high: int, result: int) -> Comparison:
    """The borrow of a subtraction in the Fourier basis (Yuan et al., arXiv:2305.09106).

    x is in the interval when (x − low) mod 2^n is below high − low. No further qubit is needed,
    and the axis stays shifted until the comparison is undone.
    """
    if high == 1 << len(axis):
        steps = [*_subtract((*axis, result), low), Gate("x", (result,))]
    else:
        steps = [*_subtract(tuple(axis), low), *_subtract((*axis, result), high - low)]
    return Comparison((Module(f"{name}_from_{low}_to_{high}", tuple(steps)).call(),))


def _subtract(qubits: tuple[int, ...], constant: int) -> list[Step]:
    """x → (x − constant) mod 2^n (Draper, quant-ph/0008033)."""
    constant %= 1 << len(qubits)
    if not constant:
        return []
    zeros = _trailing_zeros(constant)
    qubits, constant = qubits[zeros:], constant >> zeros
    phases = [
        Gate("p", (qubit,), -math.pi * (constant % (2 << bit)) / (1 << bit))
        for bit, qubit in enumerate(qubits)
    ]
    return [fourier(qubits), *phases, fourier(qubits, inverse=True)]


def _trailing_zeros(number: int) -> int:
    return (number & -number).bit_length() - 1
