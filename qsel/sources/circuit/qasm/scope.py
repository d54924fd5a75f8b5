"""The names that a statement can see: variables, bits and sets of qubits."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from openqasm3 import ast

from qsel.errors import SourceError
from qsel.sources.circuit import tree
from qsel.sources.circuit.qasm.bits import Bits, Memory
from qsel.sources.circuit.qasm.classical import MACHINE_SIZE, Value, Word, plain, word
from qsel.sources.circuit.qasm.expressions import Evaluator
from qsel.sources.circuit.qasm.mistakes import display, unknown, unsupported
from qsel.sources.circuit.qasm.readings import Readings

_CONSTANTS = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
}
_HARDWARE_DIGITS = 18
"""Enough of a hardware qubit's number to see that it is beyond the limit."""


@dataclass
class Variable:
    """A value with its declared `kind`, or qubits, or bits. With none, only a run can know it."""

    value: Value | None = None
    kind: Any = None
    qubits: tuple[int, ...] | None = None
    bits: Bits | None = None
    was_read: bool = False


@dataclass
class Qubits:
    """The qubits of a file so far. Hardware qubits `$0`, `$1`, … form the register `q`."""

    count: int = 0
    registers: dict[str, tuple[int, ...]] = field(default_factory=dict)
    are_hardware: bool = False

    def allocate(self, size: int) -> tuple[int, ...]:
        """More qubits. Raises `SourceError` or `LimitError` for an impossible size."""
        if size < 0:
            raise SourceError("the register has a negative size", "check its size")
        tree.check_qubits(self.count + size, "")
        self.count += size
        return tuple(range(self.count - size, self.count))

    def hardware(self, name: str) -> int:
        """The qubit `$n`, which needs no declaration."""
        if self.count and not self.are_hardware:
            raise SourceError("hardware qubits are mixed with declared ones", "use one kind")
        self.are_hardware = True
        index = int(name[1:][:_HARDWARE_DIGITS])
        self.allocate(max(index + 1 - self.count, 0))
        self.registers["q"] = tuple(range(self.count))
        return index


class Scope(Evaluator):
    """Names and their values. All scopes of a file share its `readings`, `memory` and qubits."""

    def __init__(self, readings: Readings, memory: Memory, all_qubits: Qubits) -> None:
        self.readings, self.memory, self.all_qubits = readings, memory, all_qubits
        self._in_gate = False
        self._visible: list[dict[str, Variable]] = [{}]

    def child(self, gate: bool = False) -> Scope:
        """The scope of a block inside this one, or of a gate's body."""
        inner = Scope(self.readings, self.memory, self.all_qubits)
        inner._in_gate = gate or self._in_gate
        inner._visible += self._visible
        return inner

    def declare(self, name: str, variable: Variable) -> None:
        """Adds a name that is new to this scope."""
        if name in self._visible[0]:
            raise SourceError(f"{display(name)!r} is declared twice", "rename one of them")
        self._visible[0][name] = variable

    def find(self, name: str) -> Variable:
        """The innermost variable of a name, which counts as read from then on."""
        for names in self._visible:
            if name in names:
                names[name].was_read = True
                return names[name]
        if name in _CONSTANTS:
            return Variable(_CONSTANTS[name])
        raise unknown("name", name, (known for names in self._visible for known in names))

    def read(self, node: Any) -> Value:
        """The value of a variable, or of some of its bits."""
        if bits := self.bits(node):
            return self.memory.read(bits)
        if not isinstance(node, ast.Identifier):
            whole, positions = self._digits(node)
            picked = sum((whole.bits >> at & 1) << digit for digit, at in enumerate(positions))
            return Word("bit", len(positions), picked)
        variable = self.find(node.name)
        if variable.qubits is not None:
            raise SourceError(f"{display(node.name)!r} is not a number", "use a constant")
        if variable.value is None:
            raise tree.classical_control("")
        return variable.value

    def assign(self, target: Any, expression: Any) -> None:
        """Stores an expression's value in a variable, or in some of its bits."""
        if bits := self.bits(target):
            kind = ast.BitType(ast.IntegerLiteral(len(bits.numbers)))
            self.memory.write(bits, plain(self.cast(kind, expression)))
            return
        self.read(target)
        if isinstance(target, ast.Identifier):
            variable = self.find(target.name)
            variable.value = self.cast(variable.kind or ast.FloatType(), expression)
            return
        (whole, positions), digits = self._digits(target), self.integer(expression)
        pattern = whole.bits
        for digit, at in enumerate(positions):
            pattern = pattern & ~(1 << at) | (digits >> digit & 1) << at
        variable = self.find(target.name.name)
        variable.value = self.convert(variable.kind, whole._replace(bits=pattern))

    def bits(self, node: Any) -> Bits | None:
        """The bits that a node names, if it names bits."""
        base, indices = _base_and_indices(node)
        bits = self.find(base.name).bits if isinstance(base, ast.Identifier) else None
        for index in indices:
            bits = bits and Bits(self._select(bits.numbers, index, "bit"))
        return bits

    def operand(self, node: Any) -> tuple[int, ...]:
        """The qubits on which a statement acts."""
        if isinstance(node, ast.Identifier) and node.name.startswith("$") and not self._in_gate:
            return (self.all_qubits.hardware(node.name),)
        return self.qubits(node)

    def qubits(self, node: Any) -> tuple[int, ...]:
        """The declared qubits that a node names."""
        base, indices = _base_and_indices(node)
        if isinstance(base, ast.Concatenation):
            qubits: tuple[int, ...] | None = self.qubits(base.lhs) + self.qubits(base.rhs)
            if qubits and len(set(qubits)) < len(qubits):
                raise SourceError("the joined registers share a qubit", "name each qubit once")
        elif not isinstance(base, ast.Identifier):
            raise unsupported(base)
        elif self._in_gate and not any(base.name in names for names in self._visible[:-1]):
            cause = f"{display(base.name)!r} is not one of the gate's own qubits"
            raise SourceError(cause, "pass it to the gate as an argument")
        else:
            qubits = self.find(base.name).qubits
        if qubits is None:
            raise SourceError(f"{display(base.name)!r} is not a qubit", "name a qubit here")
        for index in indices:
            qubits = self._select(qubits, index, "qubit")
        return qubits

    def _digits(self, node: Any) -> tuple[Word, tuple[int, ...]]:
        """An indexed integer or angle, and the positions of the chosen bits."""
        base, indices = _base_and_indices(node)
        whole = self.value(base, whole=True)
        if not isinstance(whole, Word):
            whole = word("int", MACHINE_SIZE, self.integer(base))
        positions = tuple(range(whole.size))
        for index in indices:
            positions = self._select(positions, index, "bit")
        return whole, positions

    def _select(self, members: tuple[int, ...], index: Any, kind: str) -> tuple[int, ...]:
        if isinstance(index, list) and len(index) != 1:
            raise SourceError("a register has one dimension", "write a set as `q[{0, 2}]`")
        size = len(members)
        chosen = self.sequence(index[0] if isinstance(index, list) else index, size)[: size + 1]
        for position in chosen:
            if not -size <= position < size:
                raise SourceError(
                    f"index {position} is outside a register of {size} {kind}(s)",
                    "indices start at 0, and ranges include their end",
                )
        return tuple(members[position] for position in chosen)


def _base_and_indices(node: Any) -> tuple[Any, list[Any]]:
    if isinstance(node, ast.IndexedIdentifier):
        return node.name, node.indices
    if isinstance(node, ast.IndexExpression):
        base, indices = _base_and_indices(node.collection)
        return base, [*indices, node.index]
    return node, []
