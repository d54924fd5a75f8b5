"""Checks that the settings agree with each other and with the function's source."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qsel import limits
from qsel.language.blocks import Given
from qsel.language.codes import Code
from qsel.language.diagnostics import Span
from qsel.language.qubits import check_disjoint
from qsel.language.report import Report, counted, listing, shorten
from qsel.language.vocabulary import BLOCKS

Interval = tuple[float, float]

ASSUMED_QUBITS = 10
"""The grid on which a spec is checked where it leaves the size to the planner."""

_IGNORED_BY = {
    "qpe": (),
    "mlae": ("window", "combine"),
    "direct": ("window", "combine", "phase_bits", "max_grover_steps", "comparator"),
}


def check_settings(given: Given, variables: Sequence[str], report: Report) -> None:
    values = given.values
    if "error" in given.spans and "relative_error" in given.spans:
        span = max(given.spans["error"], given.spans["relative_error"])
        message = "`error` and `relative_error` are both set"
        report.error(Code.CONFLICT, span, message, "keep one of them")
    if "angle_bits" in values and values.get("loader") == "tensor_train":
        message = "`angle_bits` rounds the angles of `grover_rudolph`, not of `tensor_train`"
        remedy = "remove `angle_bits`, or set `loader = grover_rudolph`"
        report.error(Code.CONFLICT, given.spans["angle_bits"], message, remedy)
    if variables:
        _check_sizes(given, variables, report)
    if not given.is_faulty("method"):
        _check_depth(given, report)
        _warn_of_unused(given, report)
    selections = [part for axis in values.get("axes", ()) for part in axis]
    check_disjoint(selections + [part for part, _ in values.get("postselect", ())], report)


def check_target(given: Given, function: Span, report: Report) -> None:
    """Without a target, the spec must pin everything that the planner would derive from it."""
    spans = given.spans
    if "error" in spans or "relative_error" in spans or given.is_faulty("method"):
        return
    method = given.values.get("method", "qpe")
    needed = ["nodes", "phase_bits", "shots"]
    if method == "direct" or (method == "mlae" and "max_grover_steps" in spans):
        needed.remove("phase_bits")
    missing = [name for name in needed if name not in spans]
    if missing and not given.unclear & {"precision", "sampling", "estimation"}:
        note = f"a spec needs none if it sets {listing(needed)}"
        if missing != needed:
            note += f"; this one lacks {listing(missing)}"
        remedy = "add `precision { error = 1e-3 }`"
        report.error(Code.NO_TARGET, function, "the spec has no precision target", remedy, note)


def check_source(given: Given, is_circuit: bool, report: Report) -> None:
    for name in BLOCKS["encoding" if is_circuit else "oracle"]:
        if name in given.spans:
            if is_circuit:
                message = f"`{name}` is for an oracle that qsel builds, but this one is a circuit"
            else:
                message = f"`{name}` describes a circuit, but the function is not `circuit(...)`"
            report.error(Code.WRONG_SOURCE, given.spans[name], message, "remove the setting")


def check_domain(
    given: Given, variables: Sequence[str], domain: Sequence[Interval | None], report: Report
) -> None:
    """`domain` holds None for an axis whose interval is not known yet."""
    for axis, (variable, interval) in enumerate(zip(variables, domain, strict=True)):
        if interval is None:
            continue
        lower, upper = interval
        for point in given.values["breaks"][axis] if "breaks" in given.values else ():
            if not lower < point < upper:
                shown = f"{shorten(variable)} = [{lower:.15g}, {upper:.15g}]"
                message = f"the break at {point:.15g} is not strictly inside {shown}"
                remedy = "remove the break, or widen the domain"
                report.error(Code.BREAK_OUTSIDE, given.spans["breaks"], message, remedy)
        qubits = given.values["qubits"][axis] if "qubits" in given.values else ASSUMED_QUBITS
        if not resolves(interval, qubits):
            message = f"floats cannot tell apart 2^{qubits} points of `{shorten(variable)}`"
            remedy = "shift or rescale the variable, or use fewer qubits"
            report.error(Code.BAD_INTERVAL, given.interval_spans[variable], message, remedy)


def resolves(interval: Interval, qubits: int) -> bool:
    """Whether the points of a grid on the interval are distinct floats."""
    lower, upper = interval
    return (upper - lower) / ((1 << qubits) + 1) >= 2 * math.ulp(max(abs(lower), abs(upper)))


def _check_sizes(given: Given, variables: Sequence[str], report: Report) -> None:
    values, spans = given.values, given.spans
    pieces = [len(axis) + 1 for axis in values.get("breaks", [()] * len(variables))]
    nodes, degree = values.get("nodes"), values.get("degree")
    for variable, count, order in zip(variables, nodes or (), degree or (), strict=False):
        if order >= count:
            message = f"degree {order} along `{shorten(variable)}` needs more than {count} nodes"
            remedy = f"set `nodes` to at least {order + 1}, or `degree` to at most {count - 1}"
            report.error(Code.CONFLICT, spans["degree"], message, remedy)
            break
    name = "nodes" if nodes else "degree" if degree else "breaks"
    per_piece = nodes or [order + 1 for order in degree or [0] * len(variables)]
    cells = [count * parts for count, parts in zip(per_piece, pieces, strict=True)]
    notes = ["`nodes` and `degree` count per piece between breaks"] if max(pieces) > 1 else []
    if math.prod(cells) > limits.BOXES:
        message = f"`{name}` asks for {math.prod(cells):,} boxes; the limit is {limits.BOXES:,}"
        report.error(Code.OVER_LIMIT, spans[name], message, "ask for fewer", *notes)
    if nodes and values.get("boxes") != "cumulative" and not given.is_faulty("boxes"):
        for variable, count, qubits in zip(
            variables, cells, values.get("qubits", ()), strict=False
        ):
            if count > 2**qubits:
                points = counted(2**qubits, "grid point")
                message = f"{count:,} cells do not fit the {points} of `{shorten(variable)}`"
                remedy = f"lower `nodes`, or set `qubits` to at least {(count - 1).bit_length()}"
                report.error(Code.CONFLICT, spans["nodes"], message, remedy, *notes)
                break


def _check_depth(given: Given, report: Report) -> None:
    method = given.values.get("method", "qpe")
    cap, bits = given.values.get("max_grover_steps"), given.values.get("phase_bits")
    if cap is None or method == "direct":
        return
    span = given.spans["max_grover_steps"]
    if bits is not None and cap < 2 ** (bits - 1):
        steps = counted(2 ** (bits - 1), "Grover step")
        message = f"`phase_bits = {bits}` needs {steps}, but `max_grover_steps` is {cap:,}"
        report.error(Code.CONFLICT, span, message, "raise the cap, or lower `phase_bits`")
    elif cap == 0 and method == "qpe":
        message = "phase estimation needs at least one Grover step"
        report.error(Code.CONFLICT, span, message, "raise the cap, or set `method = direct`")


def _warn_of_unused(given: Given, report: Report) -> None:
    method = given.values.get("method", "qpe")
    causes = dict.fromkeys(_IGNORED_BY[method], f"method = {method}")
    if given.values.get("alpha") == 1:
        causes["mixer"] = "alpha = 1"
    for name, span in given.spans.items():
        if name in causes:
            message = f"`{name}` has no effect with `{causes[name]}`"
            report.warn(Code.NO_EFFECT, span, message, "remove the setting")
