"""Decides which of a circuit's qubits form the axes, and what the others must hold."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import accumulate

from qsel import limits
from qsel.errors import LimitError, SourceError
from qsel.language.spec import QubitSelection, Spec
from qsel.sources.circuit.tree import Circuit

Axes = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Roles:
    """Each axis has its least significant qubit first. `ones` are post-selected on 1."""

    axes: Axes
    ones: dict[int, QubitSelection]
    notes: tuple[str, ...]


def assign_roles(spec: Spec, circuit: Circuit) -> Roles:
    uses: dict[int, str] = {}
    axes = tuple(
        tuple(qubit for part in parts for qubit in _claim(part, "axes", uses, spec, circuit))
        for parts in spec.axes or ()
    )
    ones: dict[int, QubitSelection] = {}
    for selection, value in spec.postselect:
        qubits = _claim(selection, "postselect", uses, spec, circuit)
        if not 0 <= value < 1 << len(qubits):
            raise SourceError(
                f"{len(qubits)} qubit(s) of {selection.register!r} cannot hold {value}",
                "give a value that fits, its lowest bit being the first qubit",
                place(selection, spec),
            )
        ones |= {qubit: selection for bit, qubit in enumerate(qubits) if value >> bit & 1}
    notes: tuple[str, ...] = ()
    if spec.axes is None:
        axes = _default_axes(spec, circuit, uses)
        chosen = ", ".join(describe(axis, circuit) for axis in axes)
        notes = (f"assumed axes = [{chosen}], each with its least significant qubit first",)
    _check_sizes(axes, spec, circuit)
    return Roles(axes, ones, notes)


def place(selection: QubitSelection, spec: Spec) -> str:
    return f"{spec.label}:{selection.span.line}:{selection.span.column}"


def describe(qubits: Sequence[int], circuit: Circuit) -> str:
    """Qubits as a spec would name them."""
    parts: list[str] = []
    rest = tuple(qubits)
    while rest:
        owners = (item for item in circuit.registers.items() if rest[0] in item[1])
        name, register = next(owners, ("qubit", tuple(range(circuit.qubit_count))))
        start, count = register.index(rest[0]), 1
        while count < len(rest) and register[start : start + count + 1] == rest[: count + 1]:
            count += 1
        span = f"{start}:{start + count - 1}" if count > 1 else str(start)
        parts.append(name if count == len(register) else f"{name}[{span}]")
        rest = rest[count:]
    return parts[0] if len(parts) == 1 else f"[{', '.join(parts)}]"


def _inventory(circuit: Circuit) -> str:
    sizes = [f"{name}[{len(qubits)}]" for name, qubits in circuit.registers.items()]
    return ", ".join(sizes[:12]) + (", …" if len(sizes) > 12 else "")


def _claim(
    selection: QubitSelection, setting: str, uses: dict[int, str], spec: Spec, circuit: Circuit
) -> tuple[int, ...]:
    name, where = selection.register, place(selection, spec)
    known = {**circuit.registers, **circuit.aliases}
    if name not in known:
        close = _namesakes(name, known) or get_close_matches(name, known, n=1, cutoff=0.5)
        hint = f"did you mean {close[0]!r}? " if close else ""
        raise SourceError(
            f"{circuit.label} has no register {name!r}",
            f"{hint}its registers are {_inventory(circuit)}",
            where,
        )
    register = known[name]
    indices = range(len(register)) if selection.indices is None else selection.indices
    for index in indices:
        if not -len(register) <= index < len(register):
            raise SourceError(
                f"{name}[{index}] is out of range: {name!r} has {len(register)} qubit(s)",
                "indices start at 0, and ranges include their end",
                where,
            )
        if register[index] in uses:
            raise SourceError(
                f"{name}[{index}] is used twice: it is already in `{uses[register[index]]}`",
                "name each qubit once",
                where,
            )
        uses[register[index]] = setting
    return tuple(register[index] for index in indices)


def _namesakes(variable: str, names: Collection[str]) -> list[str]:
    """Exporters rename a register `x`, which is also a gate, to `x_0` or `reg_x`."""
    if variable in names:
        return [variable]
    pattern = rf"(q|q?reg|esc)?_*{re.escape(variable)}(_\d+|_?q?reg|_)?"
    return [name for name in names if re.fullmatch(pattern, name, re.IGNORECASE)]


def _default_axes(spec: Spec, circuit: Circuit, taken: Collection[int]) -> Axes:
    free = {
        name: left
        for name, qubits in {**circuit.registers, **circuit.aliases}.items()
        if (left := tuple(qubit for qubit in qubits if qubit not in taken))
    }
    named = [_namesakes(variable, free) for variable in spec.variables]
    declared = tuple(qubits for name, qubits in free.items() if name in circuit.registers)
    everything = tuple(dict.fromkeys(qubit for qubits in declared for qubit in qubits))
    if all(len(names) == 1 for names in named):
        axes = tuple(free[names[0]] for names in named)
    elif len(declared) == spec.dimension:
        axes = declared
    elif spec.dimension == 1 and everything:
        axes = (everything,)
    elif spec.qubits and sum(spec.qubits) <= len(everything):
        ends = accumulate(spec.qubits)
        axes = tuple(everything[end - n : end] for n, end in zip(spec.qubits, ends, strict=True))
    else:
        axes = ()
    if not axes or len({qubit for axis in axes for qubit in axis}) < sum(map(len, axes)):
        raise SourceError(
            f"cannot tell which qubits of {_inventory(circuit)} hold {', '.join(spec.variables)}",
            "add `oracle { axes = [...] }` with one register or range per variable, such as q[0:3]",
            spec.place("source"),
        )
    return axes


def _check_sizes(axes: Axes, spec: Spec, circuit: Circuit) -> None:
    for index, (name, axis) in enumerate(zip(spec.variables, axes, strict=True)):
        where = place(spec.axes[index][0], spec) if spec.axes else spec.place("qubits")
        if not axis:
            raise SourceError(f"the axis of {name} has no qubit", "check its range", where)
        if len(axis) > limits.AXIS_QUBITS:
            raise LimitError(
                f"the axis of {name} has {len(axis)} qubits; the limit is {limits.AXIS_QUBITS}",
                "leave the ancillas out of `axes`",
                where,
            )
        if spec.qubits and spec.qubits[index] != len(axis):
            raise SourceError(
                f"the axis of {name}, {describe(axis, circuit)}, has {len(axis)} qubit(s), "
                f"but `grid` gives it {spec.qubits[index]}",
                "remove `qubits`, or set `axes` in the `oracle` block to match it",
                where,
            )
