"""Reads the settings that name a circuit's qubits: `axes`, `postselect` and `sum_over`."""

from __future__ import annotations

from collections.abc import Iterable

from qsel import limits
from qsel.language.advice import Advice, writing
from qsel.language.checks.values import Whole, all_read, entries, has_entry_per_axis
from qsel.language.codes import Code
from qsel.language.formulas.expressions import Scope
from qsel.language.report import Report
from qsel.language.spec import QubitSelection
from qsel.language.syntax.grammar import Node
from qsel.language.words import counted, shorten

_INDEX = Whole(-limits.CIRCUIT_QUBITS, limits.CIRCUIT_QUBITS)
_FORMS = "write a register `q`, a qubit `q[0]`, or a range `q[4:7]` or `q[7:-1:4]`"


def read_axes(name: str, node: Node, scope: Scope) -> tuple[tuple[QubitSelection, ...], ...] | None:
    """For each variable, the selections that are joined into its register."""
    if node.kind == "broken":
        return None
    remedy = "give one entry for each variable; `[[low, high], ...]` joins registers into one axis"
    if not has_entry_per_axis(name, node, scope, remedy):
        return None
    return all_read(_read_axis(entry, scope) for entry in entries(node))


def read_postselect(
    name: str, node: Node, scope: Scope
) -> tuple[tuple[QubitSelection, int], ...] | None:
    """Selections, each with the integer that it must hold."""
    if node.kind == "broken" or not _is_short(node, scope.report):
        return None
    return all_read(_read_condition(name, entry, scope) for entry in entries(node))


def read_sum_over(name: str, node: Node, scope: Scope) -> tuple[QubitSelection, ...] | None:
    """The qubits over which a probability is summed."""
    if node.kind == "broken" or not _is_short(node, scope.report):
        return None
    return all_read(_read_selection(entry, scope) for entry in entries(node))


def check_disjoint(selections: Iterable[QubitSelection], report: Report) -> None:
    """Reports the overlaps that show without the registers' sizes."""
    taken: dict[str, set[int] | None] = {}
    for selection in selections:
        register, indices = selection.register, selection.indices
        earlier = taken.get(register, set())
        if earlier is None or (earlier if indices is None else earlier.intersection(indices)):
            message = f"`{report.source(selection.span)}` names a qubit for the second time"
            remedy = "name each qubit once; a range includes both its ends"
            report.error(Code.BAD_QUBITS, selection.span, message, remedy)
        else:
            taken[register] = None if indices is None else earlier.union(indices)


def _is_short(node: Node, report: Report) -> bool:
    if len(entries(node)) <= limits.CIRCUIT_QUBITS:
        return True
    message = f"this list is longer than the limit of {limits.CIRCUIT_QUBITS:,} qubits in a circuit"
    report.error(Code.OVER_LIMIT, node.span, message, "name each qubit once")
    return False


def _read_axis(node: Node, scope: Scope) -> tuple[QubitSelection, ...] | None:
    if not _is_short(node, scope.report):
        return None
    parts = entries(node) or (node,)
    axis = all_read(_read_selection(part, scope) for part in parts)
    width = sum(len(part.indices or (0,)) for part in axis or ())
    if width > limits.AXIS_QUBITS:
        message = f"an axis is limited to {limits.AXIS_QUBITS} qubits, but this has {width:,}"
        scope.report.error(Code.OVER_LIMIT, node.span, message, "select fewer qubits")
        return None
    return axis


def _read_condition(name: str, node: Node, scope: Scope) -> tuple[QubitSelection, int] | None:
    if (node.kind, node.text) != ("binary", "=="):
        remedy = "write `[flag == 1, clock[0] == 0]`"
        scope.report.error(Code.BAD_QUBITS, node.span, "expected a condition on qubits", remedy)
        return None
    selection = _read_selection(node.children[0], scope)
    value = Whole(0, 1 << limits.CIRCUIT_QUBITS)(name, node.children[1], scope)
    if selection is None or value is None:
        return None
    if selection.indices is not None and value >> len(selection.indices):
        written = scope.report.source(node.children[1].span)
        message = f"{counted(len(selection.indices), 'qubit')} cannot hold {written}"
        remedy = "give the value as a decimal integer whose lowest bit is the first qubit"
        scope.report.error(Code.BAD_QUBITS, node.children[1].span, message, remedy)
        return None
    return selection, value


def _read_selection(node: Node, scope: Scope) -> QubitSelection | None:
    if node.kind in ("name", "string"):
        return QubitSelection(node.text, None, node.span)
    if node.kind != "selection" or len(node.children) > 3:
        message = f"`{scope.report.source(node.span)}` does not name qubits"
        scope.report.error(Code.BAD_QUBITS, node.span, message, _FORMS)
        return None
    numbers = all_read(_INDEX("index", child, scope) for child in node.children)
    if numbers is None:
        return None
    first, last = numbers[0], numbers[-1]
    step = numbers[1] if len(numbers) == 3 else 1
    remedy: str | Advice
    if (first < 0) != (last < 0):
        message = "this range counts from both ends of the register"
        remedy = "give both ends from the start, as in `q[2:7]`, or from the end, as in `q[-4:-1]`"
    elif step == 0 or (last - first) * step < 0:
        message = "this range is empty"
        working = f"{shorten(node.text)}[{first}:{1 if first <= last else -1}:{last}]"
        remedy = Advice(f"the step goes in the middle: `{working}`", (writing(node.span, working),))
    else:
        indices = range(first, last + (1 if step > 0 else -1), step)
        return QubitSelection(node.text, tuple(indices), node.span)
    scope.report.error(Code.BAD_QUBITS, node.span, message, remedy)
    return None
