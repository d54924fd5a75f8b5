"""The IR as text, for a reader."""

from __future__ import annotations

from collections.abc import Sequence

from qsel.ir.gates import GATES
from qsel.ir.nodes import Call, Gate, Multiplexor, Operation, Program
from qsel.ir.walk import modules_of


def format_program(program: Program) -> str:
    """A structured or decomposed program: its modules, callees first, and then its body."""
    lines = []
    for module in modules_of(program):
        part = f" part {module.part}" if module.part else ""
        lines.append(f"module {module.name}({_qubits(module.wires)}){part} {{")
        lines += [f"  {_operation(operation)}" for operation in module.body]
        lines += ["}", ""]
    lines.append(f"program {program.name} on {program.qubit_count} qubits {{")
    for name, start, size in program.registers:
        lines.append(f"  register {name} = {_qubits(range(start, start + size))}")
    lines += [f"  {_operation(operation)}" for operation in program.body]
    lines += [f"  measure {_qubits(program.measured)}", "}", ""]
    return "\n".join(lines)


def _operation(operation: Operation) -> str:
    if isinstance(operation, Gate):
        angle = f"({float(operation.angle)!r})" if GATES[operation.name].has_angle else ""
        return f"{operation.name}{angle} {_qubits(operation.qubits)}"
    if isinstance(operation, Multiplexor):
        return _multiplexor(operation)
    if isinstance(operation, Call):
        verb = "undo" if operation.inverse else "call"
        return f"{verb} {operation.module.name}({_qubits(operation.qubits)})"
    return f"repeat {operation.count} {_operation(operation.call)}"


def _multiplexor(multiplexor: Multiplexor) -> str:
    words = ["multiplex", "fresh"] if multiplexor.fresh else ["multiplex"]
    words.append(f"q{multiplexor.target}")
    if multiplexor.controls:
        words.append(f"by {_qubits(multiplexor.controls)}")
    if multiplexor.register:
        words.append(f"through {_qubits(multiplexor.register)} step {float(multiplexor.step)!r}")
    angles = ", ".join(repr(float(angle)) for angle in multiplexor.angles)
    return f"{' '.join(words)} ry[{angles}]"


def _qubits(qubits: Sequence[int]) -> str:
    """The qubits in order, with each ascending run of three or more as `q2..q5`."""
    runs: list[list[int]] = []
    for qubit in qubits:
        if runs and runs[-1][-1] == qubit - 1:
            runs[-1].append(qubit)
        else:
            runs.append([qubit])
    return ", ".join(
        f"q{run[0]}..q{run[-1]}" if len(run) > 2 else ", ".join(f"q{qubit}" for qubit in run)
        for run in runs
    )
