"""Finds the places where a part of a formula may leave the finite real numbers.

Interval bounds over the whole domain clear most operations at once. For each of the others, a
branch-and-bound search keeps the boxes that the bounds cannot clear, down to the width of a float.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from qsel.language.analysis.searching import scattered, split
from qsel.language.analysis.tree import Tree, axes_of, followed_by
from qsel.language.diagnostics import Span
from qsel.language.formulas.enclosure import enclose, ranges
from qsel.language.formulas.formula import Program, evaluate
from qsel.language.formulas.intervals import Bounds, Mask
from qsel.numerics.arrays import Floats, Integers

_BEAM = 256
"""The boxes kept in each round: as many as NumPy handles for the price of one."""
_PIECES = 8
_ROUNDS_PER_AXIS = 18  # 8^18 pieces are finer than the floats of the domain.
_LARGEST = float(np.finfo(np.float64).max)

_POLES: dict[str, tuple[str | float, ...]] = {
    "tan": ("cos",),
    "tanh": ("cosh",),
    "atan": (2, "^", 1, "+"),
    "gamma": (np.pi, "*", "sin"),
}
"""For each function with poles, what to do to its argument to get a zero at each of them."""

Kind = Literal["zero", "negative", "overflow"]


@dataclass(frozen=True)
class Hazard:
    """The operation at `span` fails where `margin` is 0 (kind `zero`) or below 0 (the others)."""

    kind: Kind
    margin: Program
    span: Span = field(compare=False)

    @property
    def axes(self) -> list[int]:
        """The axes on which the margin depends."""
        return axes_of(self.margin)

    @property
    def search_cost(self) -> int:
        """The number of steps that `locate` runs at most, with its own work as ten per round."""
        return _ROUNDS_PER_AXIS * len(self.axes) * (len(self.margin) + 10)

    def may_occur(self, bounds: Bounds) -> Mask:
        """Whether bounds on the margin allow the failure."""
        low, high = bounds
        return np.asarray((low <= 0) & (high >= 0) if self.kind == "zero" else low < 0)


def hazards(steps: Program, lower: Floats, upper: Floats) -> Iterator[Hazard]:
    """The ways to fail that bounds over the box do not exclude, innermost first."""
    bounds = ranges(steps, lower, upper)
    tree = Tree(steps)
    for end, step in enumerate(steps):
        for kind, margin in _margins(tree, end, bounds) if tree.operands[end] else ():
            real = followed_by(margin, "abs") if margin[-1].is_complex else margin
            yield Hazard(kind, tree.where_chosen(end, real), step.span)


def _margins(
    tree: Tree, end: int, bounds: Sequence[tuple[float, float]]
) -> Iterator[tuple[Kind, Program]]:
    step, operands = tree.steps[end], tree.operands[end]
    operation = step.operation
    argument, parameter = operands[0], operands[-1]
    if operation in ("/", "besselj"):
        argument, parameter = parameter, argument
    low, high = bounds[argument]
    is_whole = tree.is_whole(parameter)
    is_power = operation == "^" or (operation == "besselj" and not is_whole)
    may_invert = bounds[parameter][0] < 0 or tree.steps[parameter].is_complex
    divides = operation in ("/", "log") or (is_power and may_invert)
    for factor in tree.factors(argument) if divides else ():
        if bounds[factor][0] <= 0 <= bounds[factor][1]:
            yield "zero", tree.part(factor)
    if not step.is_complex:
        if low < 0 and (operation in ("sqrt", "log") or (is_power and not is_whole)):
            yield "negative", tree.part(argument)
        if operation in ("asin", "acos") and max(-low, high) > 1:
            yield "negative", _room_below(1.0, tree.part(argument))
    if np.isfinite(bounds[end]).all():
        return
    if operation in _POLES and (step.is_complex or operation != "atan"):
        yield "zero", followed_by(tree.part(argument), *_POLES[operation])
    is_steep = operation in ("exp", "sinh", "cosh", "gamma") or (operation == "^" and not is_whole)
    is_first = not divides and np.isfinite([bounds[operand] for operand in operands]).all()
    if operation != "tan" and (is_steep or is_first):
        yield "overflow", _room_below(_LARGEST, tree.part(end))


def _room_below(limit: float, part: Program) -> Program:
    """The program of `limit - abs(part)`."""
    return followed_by(part, "abs", "negate", limit, "+")


def locate(hazard: Hazard, lower: Floats, upper: Floats) -> Bounds:
    """Corners of boxes, one per column, in which the hazard may occur.

    The boxes are as thin as floats allow along the hazard's axes, and whole along the others.
    """
    lower, upper = lower[:, None], upper[:, None]
    for axis in hazard.axes * _ROUNDS_PER_AXIS:
        lower, upper = split(lower, upper, axis, _PIECES)
        has_width = upper[axis] > lower[axis]
        kept = np.flatnonzero(has_width & hazard.may_occur(enclose(hazard.margin, lower, upper)))
        if len(kept) > _BEAM:
            kept = kept[np.sort(_most_promising(hazard, lower[:, kept], upper[:, kept]))]
        lower, upper = lower[:, kept], upper[:, kept]
        if not len(kept):
            break
    return lower, upper


def _most_promising(hazard: Hazard, lower: Floats, upper: Floats) -> Integers:
    fractions = scattered(len(lower), 5)[:, :, None]
    points = lower[:, None] + (upper - lower)[:, None] * fractions
    margins = evaluate(hazard.margin, list(points))
    if hazard.kind == "zero":
        # The distance to the zero in box widths, which does not favour flat zeros over steep ones.
        with np.errstate(all="ignore"):
            distance = np.abs(margins).min(axis=0) / np.ptp(margins, axis=0)
        score = np.where((margins == 0).any(axis=0), 0.5, np.maximum(distance, 0.5))
    else:
        score = margins.min(axis=0)
    return np.lexsort((scattered(1, len(score))[0], score))[:_BEAM]
