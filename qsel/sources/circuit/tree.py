"""A user's circuit before expansion. Blocks are shared, so its size is known before it is paid."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from qsel import limits
from qsel.errors import LimitError, SourceError

_GATES_PER_CONTROL = 16


class Matrix(NamedTuple):
    """A one-qubit gate [[a, b], [c, d]], with its exact phase."""

    a: complex
    b: complex
    c: complex
    d: complex


@dataclass(frozen=True)
class Phase:
    """exp(i·angle) on no qubit, which matters under control."""

    angle: float


@dataclass(frozen=True, eq=False)
class Block:
    """Steps on the qubits 0, 1, …. `size` estimates its gates; `leaves` counts its actions."""

    steps: tuple[Step, ...]
    size: int
    leaves: int


@dataclass(frozen=True, eq=False)
class Preparation:
    """A gate that is cheaper and more exact where its qubits are known to be |0⟩."""

    on_zero: Block
    anywhere: Callable[[], Block]


Action = Matrix | Phase | Block | Preparation | Literal["swap", "measure", "reset"]


class Step(NamedTuple):
    """`action` to a whole `power`, where the first qubits hold the values `controls`."""

    action: Action
    qubits: tuple[int, ...]
    controls: tuple[int, ...] = ()
    power: int = 1
    place: str = ""

    @property
    def _body(self) -> Block | None:
        action = self.action.on_zero if isinstance(self.action, Preparation) else self.action
        return action if isinstance(action, Block) else None

    @property
    def leaves(self) -> int:
        body = self._body
        return abs(self.power) * (max(body.leaves, 1) if body else 1)

    @property
    def size(self) -> int:
        body, controls = self._body, len(self.controls)
        if body:
            return abs(self.power) * max(body.size + 2 * controls * body.leaves, 1)
        return abs(self.power) * (_GATES_PER_CONTROL * controls if controls > 2 else 1)


@dataclass(frozen=True, eq=False)
class Circuit:
    """`registers` are the declared ones, in order. `aliases` are other names for their qubits."""

    label: str
    body: Block
    qubit_count: int
    registers: Mapping[str, tuple[int, ...]]
    aliases: Mapping[str, tuple[int, ...]]
    notes: tuple[str, ...]


def block(steps: Iterable[Step], place: str = "") -> Block:
    """Gathers steps, and stops at the one that passes the limit on gates."""
    gathered, size, leaves = [], 0, 0
    for step in steps:
        size += step.size
        leaves += step.leaves
        check_gates(size, step.place or place)
        gathered.append(step)
    return Block(tuple(gathered), size, leaves)


def check_gates(count: int, place: str) -> None:
    if count > limits.CIRCUIT_GATES:
        raise LimitError(
            f"the circuit expands to more gates than the limit of {limits.CIRCUIT_GATES:,}",
            "check its loop bounds, powers and nested gate definitions",
            place,
        )


def check_qubits(count: int, place: str) -> None:
    if count > limits.CIRCUIT_QUBITS:
        raise LimitError(
            f"the circuit has more qubits than the limit of {limits.CIRCUIT_QUBITS:,}",
            "check the sizes of its registers",
            place,
        )


def too_deep(place: str) -> LimitError:
    return LimitError(
        f"the circuit is nested deeper than the limit of {limits.CIRCUIT_NESTING} levels",
        "flatten its gate definitions, blocks and expressions",
        place,
    )


def classical_control(place: str) -> SourceError:
    return SourceError(
        "the circuit has classical control, so it has no inverse for amplitude estimation",
        "control the gates on the qubit itself; to keep one outcome, use `postselect`",
        place,
    )


def unbound(names: Iterable[str], place: str) -> SourceError:
    return SourceError(
        f"the circuit has unbound parameters: {', '.join(names)}",
        "give them values: `const` instead of `input`, or `assign_parameters` in Qiskit",
        place,
    )
