"""Expands a circuit's tree into gates of the table, refusing what is not unitary."""

from __future__ import annotations

from collections.abc import Sequence

from qsel import limits
from qsel.errors import LimitError, SourceError
from qsel.sources.circuit import controls as controlled
from qsel.sources.circuit import matrices
from qsel.sources.circuit.tree import Block, Circuit, Matrix, Phase, Preparation, Step
from qsel.sources.circuit.writer import GateWriter

Controls = tuple[tuple[int, int], ...]
"""Qubits with the value that each must hold."""


class Expansion:
    """The gates of a circuit. A swap costs none: qubit q simply ends on the wire `wires[q]`."""

    def __init__(self, circuit: Circuit) -> None:
        self.writer = GateWriter(circuit.qubit_count, circuit.label)
        self.wires = list(range(circuit.qubit_count))
        self.notes: dict[str, None] = {}
        self._touched: set[int] = set()
        self._measured: dict[int, str] = {}
        self._run(circuit.body, range(circuit.qubit_count), (), False, circuit.label)

    def _run(
        self, block: Block, qubits: Sequence[int], outer: Controls, inverse: bool, place: str
    ) -> None:
        for step in reversed(block.steps) if inverse else block.steps:
            own = [qubits[qubit] for qubit in step.qubits]
            controls = outer + tuple(zip(own, step.controls, strict=False))
            targets = own[len(step.controls) :]
            for _ in range(abs(step.power)):
                self._act(step, targets, controls, inverse != (step.power < 0), step.place or place)

    def _act(
        self, step: Step, targets: list[int], controls: Controls, inverse: bool, place: str
    ) -> None:
        action = step.action
        if isinstance(action, Preparation):
            on_zero = not inverse and self._touched.isdisjoint(targets)
            action = action.on_zero if on_zero else action.anywhere()
        if isinstance(action, Block):
            self._run(action, targets, controls, inverse, place)
        elif isinstance(action, Matrix | Phase) or action == "swap":
            self._touch([*targets, *(qubit for qubit, _ in controls)], place)
            self._gate(action, targets, controls, inverse, place)
        elif controls or inverse:
            raise SourceError(f"a {action} cannot be controlled or inverted", "remove it", place)
        elif action == "measure":
            self._measured.setdefault(targets[0], place)
            self.notes["final measurements were dropped"] = None
        elif targets[0] in self._touched:
            raise SourceError(
                "a reset of a qubit in use has no inverse, which amplitude estimation needs",
                "uncompute the qubit or take a new one; `initialize` also resets its qubits",
                place,
            )
        else:
            self._measured.pop(targets[0], None)
            self.notes["resets of qubits that were still |0⟩ were dropped"] = None

    def _touch(self, qubits: list[int], place: str) -> None:
        for qubit in qubits:
            if qubit in self._measured:
                raise SourceError(
                    "a mid-circuit measurement has no inverse, which amplitude estimation needs; "
                    f"its qubit is used again at {place}",
                    "remove it; to keep one outcome, use a qubit of its own and `postselect`",
                    self._measured[qubit],
                )
        self._touched.update(qubits)

    def _gate(
        self, action: object, targets: list[int], controls: Controls, inverse: bool, place: str
    ) -> None:
        if len(controls) > limits.CIRCUIT_CONTROLS:
            raise LimitError(
                f"a gate has more controls than the limit of {limits.CIRCUIT_CONTROLS}",
                "compute the condition into an ancilla",
                place,
            )
        writer, wires = self.writer, self.wires
        closed = [wires[qubit] for qubit, _ in controls]
        opened = [wires[qubit] for qubit, value in controls if not value]
        for wire in opened:
            writer.add_single(matrices.X, wire)
        if isinstance(action, Matrix):
            matrix = matrices.adjoint(action) if inverse else action
            controlled.add_gate(writer, matrix, wires[targets[0]], closed)
        elif isinstance(action, Phase):
            controlled.add_phase(writer, -action.angle if inverse else action.angle, closed)
        elif controls:
            first, second = (wires[qubit] for qubit in targets)
            controlled.add_gate(writer, matrices.X, first, [second])
            controlled.add_gate(writer, matrices.X, second, [*closed, first])
            controlled.add_gate(writer, matrices.X, first, [second])
        else:
            wires[targets[0]], wires[targets[1]] = wires[targets[1]], wires[targets[0]]
        for wire in opened:
            writer.add_single(matrices.X, wire)
