"""The relative-phase Toffoli gate, which every program shares."""

from __future__ import annotations

from qsel.ir.nodes import Call, Gate, Module

RELATIVE_TOFFOLI = Module(
    "relative_toffoli",
    (
        Gate("h", (2,)),
        Gate("t", (2,)),
        Gate("cx", (1, 2)),
        Gate("tdg", (2,)),
        Gate("cx", (0, 2)),
        Gate("t", (2,)),
        Gate("cx", (1, 2)),
        Gate("tdg", (2,)),
        Gate("h", (2,)),
    ),
)


def relative_toffoli(first: int, second: int, target: int) -> Call:
    """target ^= first·second, times a phase that depends on the three bits: 3 CX, not 6.

    The gate is its own inverse. Its phases cancel wherever it is undone around a diagonal gate
    (Maslov, arXiv:1508.03273).
    """
    return Call(RELATIVE_TOFFOLI, (first, second, target))
