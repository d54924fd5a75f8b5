"""Compiles `==`, which compares only labels, their variables, and whole constants."""

from __future__ import annotations

from collections.abc import Sequence

from qsel.language.codes import Code
from qsel.language.diagnostics import Span
from qsel.language.formulas.names import Names
from qsel.language.formulas.parts import Joiner, Part, number
from qsel.language.syntax.grammar import Node
from qsel.language.words import did_you_mean, listing, shorten


def equality(sides: Sequence[Part | Node], span: Span, names: Names, joiner: Joiner) -> Part:
    """The condition |a − b| < 1/2. A side that is a node is a label in quotes."""
    parts = [side for side in sides if isinstance(side, Part)]
    if names.labels is None or not all(part.steps for part in parts):
        return Part([], span)
    labels = [found for part in parts if (found := _labels_of(part, names))]
    if not all(_is_whole(part, names) for part in parts) or (len(parts) < 2 and not labels):
        message = "`==` compares only labelled variables, their labels and whole constants"
        remedy = "compare with `<`, `<=`, `>` or `>=` inside `where`"
        return joiner.fail(Code.NOT_A_NUMBER, span, message, remedy)
    parts += [_index(side, labels[0], joiner) for side in sides if isinstance(side, Node)]
    distance = joiner.join("abs", [joiner.join("-", parts, span, False)], span, False)
    return joiner.join("<", [distance, number(0.5, span)], span, False)


def _labels_of(part: Part, names: Names) -> tuple[str, ...]:
    is_variable = [step.operation for step in part.steps] == ["variable"]
    variable = names.variables[part.steps[0].index] if is_variable else ""
    return (names.labels or {}).get(variable, ())


def _is_whole(part: Part, names: Names) -> bool:
    is_whole_number = isinstance(part.value, float) and part.value.is_integer()
    return is_whole_number or bool(_labels_of(part, names))


def _index(label: Node, labels: Sequence[str], joiner: Joiner) -> Part:
    if label.text in labels:
        return number(float(labels.index(label.text)), label.span)
    advice = did_you_mean(label.text, label.span.unquoted, labels, f"write {listing(labels, 'or')}")
    return joiner.fail(
        Code.UNKNOWN_NAME, label.span, f"unknown label `{shorten(label.text)}`", advice
    )
