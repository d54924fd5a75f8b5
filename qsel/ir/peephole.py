"""Cancellation of neighbouring operations."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from qsel.ir.gates import GATES
from qsel.ir.inverse import inverse_of
from qsel.ir.nodes import Call, Gate, Operation


def cancel_neighbours(body: Iterable[Operation]) -> list[Operation]:
    """Removes inverse pairs and zero rotations, and adds up rotations of one kind.

    Two operations are neighbours if they have the same qubits and nothing touches those qubits
    between them. The unitary is unchanged, global phase included.
    """
    kept: dict[int, Operation] = {}
    history: defaultdict[int, list[int]] = defaultdict(list)
    for position, operation in enumerate(body):
        stacks = [history[qubit] for qubit in operation.qubits]
        if not stacks or _is_zero_rotation(operation):
            continue
        last = stacks[0][-1] if stacks[0] else None
        if last is not None and all(stack and stack[-1] == last for stack in stacks):
            joined = _joined(kept[last], operation)
            if len(joined) == 1:
                kept[last] = joined[0]
                continue
            if not joined:
                del kept[last]
                for stack in stacks:
                    stack.pop()
                continue
        kept[position] = operation
        for stack in stacks:
            stack.append(position)
    return list(kept.values())


def _is_zero_rotation(operation: Operation) -> bool:
    return isinstance(operation, Gate) and GATES[operation.name].has_angle and not operation.angle


def _joined(first: Operation, second: Operation) -> tuple[Operation, ...]:
    if isinstance(first, Gate | Call) and inverse_of(first) == second:
        return ()
    if (
        isinstance(first, Gate)
        and isinstance(second, Gate)
        and (first.name, first.qubits) == (second.name, second.qubits)
        and GATES[first.name].has_angle
    ):
        return (first._replace(angle=first.angle + second.angle),)
    return first, second
