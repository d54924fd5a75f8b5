"""The rules of the IR. A broken one is a fault in the compiler, and raises `ValueError`."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from weakref import WeakSet

import numpy as np

from qsel.ir.gates import GATES
from qsel.ir.nodes import Call, Gate, Module, Multiplexor, Operation, Program, Repeat
from qsel.ir.walk import modules_of

_NAME = re.compile(r"[a-z][a-z0-9_]*")
_VERIFIED: WeakSet[Module] = WeakSet()


def verify(program: Program) -> None:
    """Checks a structured or decomposed program. A shared module is checked once."""
    modules = modules_of(program)
    _refuse(f"program {program.name}", _program_faults(program, modules))
    for module in modules:
        if module not in _VERIFIED:
            _refuse(f"module {module.name}", _module_faults(module))
            _VERIFIED.add(module)


def _refuse(place: str, faults: Iterator[str]) -> None:
    if fault := next(faults, None):
        raise ValueError(f"{place}: {fault}")


def _program_faults(program: Program, modules: list[Module]) -> Iterator[str]:
    used = set(program.measured)
    for operation in program.body:
        used.update(operation.qubits)
        yield from _operation_faults(operation)
    named = [q for _, start, size in program.registers for q in range(start, start + size)]
    if not all(0 <= qubit < program.qubit_count for qubit in used.union(named)):
        yield f"a qubit is not among its {program.qubit_count}"
    if len(set(named)) < len(named):
        yield "registers overlap"
    if list(program.measured) != sorted(set(program.measured)):
        yield "the measured qubits do not ascend"
    names = [*(module.name for module in modules), *(r.name for r in program.registers)]
    for name, count in Counter(names).items():
        if count > 1:
            yield f"the name {name} is used twice"
        if not _NAME.fullmatch(name) or name in GATES or name in ("q", "c"):
            yield f"{name!r} cannot be a name"


def _module_faults(module: Module) -> Iterator[str]:
    for operation in module.body:
        if isinstance(operation, Repeat):
            yield "a repeat may stand only in a program's own body"
        yield from _operation_faults(operation)


def _operation_faults(operation: Operation) -> Iterator[str]:
    qubits = operation.qubits
    if len(set(qubits)) < len(qubits) or min(qubits, default=0) < 0:
        yield f"the qubits {qubits} repeat or are negative"
    if isinstance(operation, Gate):
        kind = GATES.get(operation.name)
        if kind is None:
            yield f"there is no gate {operation.name}"
        elif len(qubits) != kind.qubit_count:
            yield f"{operation.name} takes {kind.qubit_count} qubits"
        elif not math.isfinite(operation.angle) or (operation.angle and not kind.has_angle):
            yield f"{operation.name} cannot have the angle {operation.angle}"
    elif isinstance(operation, Multiplexor):
        yield from _multiplexor_faults(operation)
    elif isinstance(operation, Call):
        if len(qubits) != len(operation.module.wires):
            yield f"{operation.module.name} takes {len(operation.module.wires)} qubits"
    else:
        if operation.count < 0:
            yield "a repeat count is negative"
        yield from _operation_faults(operation.call)


def _multiplexor_faults(multiplexor: Multiplexor) -> Iterator[str]:
    angles = np.array(multiplexor.angles)
    if len(angles) != 1 << len(multiplexor.controls) or not np.isfinite(angles).all():
        yield "a multiplexor needs one finite angle for each value of its controls"
    elif multiplexor.register and not multiplexor.step > 0:
        yield "a multiplexor with a register needs a step"
    elif multiplexor.register:
        words = np.rint(angles / multiplexor.step)
        whole = np.allclose(words * multiplexor.step, angles, rtol=1e-15, atol=0)
        if not whole or np.ptp(words) >= 1 << len(multiplexor.register):
            yield "a multiplexor's angles do not fit its register"
