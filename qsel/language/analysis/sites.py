"""Finds the sites at which a formula can hide a narrow feature.

Bounds on the whole formula cannot show a small peak on a large background: their slack drowns it.
But a peak, spike or layer is made by one function whose argument reaches an extreme or crosses 0,
or by one product whose factors are all large. Bounds on that part alone lead straight to it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qsel.language.analysis.searching import Effort, scattered, split
from qsel.language.analysis.tree import Tree, axes_of, followed_by
from qsel.language.formulas.enclosure import enclose, enclose_each, ranges
from qsel.language.formulas.formula import Program, evaluate
from qsel.language.formulas.operations import COMPARISONS
from qsel.numerics.arrays import Floats

_PIECES = 8
_ROUNDS_PER_AXIS = 13  # 8^13 pieces are about as fine as the finest grid.
_BEAM = 48
"""The boxes kept in each round; `_PIECES` times as many cost NumPy little more than one."""
_SAMPLES = 64
"""Enough points to tell the parts whose range they show from those that hide something."""
_SHOWN = 0.5
"""A part whose samples span this much of its bounds is searched last."""

Goal = Literal["highest", "lowest", "zero"]
_EXTREMES: tuple[Goal, ...] = ("highest", "lowest")
_GOALS: dict[str, tuple[Goal, ...]] = {
    **dict.fromkeys(["exp"], ("highest", "zero")),
    **dict.fromkeys(["log", "sqrt", "abs", "cosh", "sinc", "/", "besselj"], ("zero",)),
    **dict.fromkeys(["tanh", "atan", "atan2", "erf", "erfc", "sign", "step"], ("zero",)),
    **dict.fromkeys(["min", "max", *COMPARISONS], ("zero",)),
    **dict.fromkeys(["floor", "sinh", "tan", "asin", "acos"], _EXTREMES),
    **dict.fromkeys(["^", "gamma"], ("zero", *_EXTREMES)),
}
"""Where each function's argument makes it peak or turn. `zero` is the value nearest to 0."""
_GENTLE_POWER = 4
"""Powers up to this one make no peak of their own."""


@dataclass(frozen=True)
class Sites:
    """Points, one per column and the best first, whose coordinates matter only along `axes`."""

    points: Floats
    axes: list[int]


def find_sites(steps: Program, lower: Floats, upper: Floats) -> Iterator[Sites]:
    """The sites of each part in turn, those whose samples show least first, while effort lasts."""
    effort = Effort()
    seen: set[tuple[Program, Goal]] = set()
    for target in _targets(steps, lower, upper):
        if effort.is_spent:
            return
        if target not in seen:
            seen.add(target)
            yield Sites(_search(*target, lower, upper, effort), axes_of(target[0]))


def _targets(steps: Program, lower: Floats, upper: Floats) -> Iterator[tuple[Program, Goal]]:
    tree = Tree(steps)
    bounds = ranges(steps, lower, upper)
    points = lower[:, None] + (upper - lower)[:, None] * scattered(len(lower), _SAMPLES)
    shown = [
        min(_SHOWN, np.nan_to_num(np.ptp(sampled) / np.float64(high - low), nan=_SHOWN))
        for (sampled, _), (low, high) in zip(
            enclose_each(steps, points, points), bounds, strict=True
        )
    ]
    # Of equally well hidden parts the innermost is the cheapest to search.
    for end in sorted(range(len(steps)), key=lambda end: (round(shown[end], 1), end)):
        if bounds[end][0] == bounds[end][1]:
            continue
        for part, goal in _aims(tree, end):
            if axes_of(part):
                reduced = "real" if steps[end].operation == "exp" else "abs"
                yield followed_by(part, reduced) if part[-1].is_complex else part, goal


def _aims(tree: Tree, end: int) -> Iterator[tuple[Program, Goal]]:
    operation, operands = tree.steps[end].operation, tree.operands[end]
    goals = _GOALS.get(operation, ())
    is_fixed = [tree.constant(operand) is not None for operand in operands]
    if operation == "*":
        # A whole product, of which at least two factors vary.
        parent = tree.parents.get(end)
        is_whole = parent is None or tree.steps[parent].operation != "*"
        if is_whole and sum(tree.constant(factor) is None for factor in tree.factors(end)) > 1:
            yield followed_by(tree.part(end), "abs"), "highest"
    elif operation == "and":
        yield tree.part(end), "highest"
    elif operation in ("min", "max", *COMPARISONS):
        difference = followed_by((*tree.part(operands[0]), *tree.part(operands[1])), "-")
        yield difference, "zero"
    elif goals:
        exponent = tree.constant(operands[-1]) if operation == "^" else None
        if exponent is not None and exponent.real <= _GENTLE_POWER:
            goals = ("zero",)
        varying = [operand for operand, fixed in zip(operands, is_fixed, strict=True) if not fixed]
        for operand in operands[1:] if operation in ("/", "besselj") else varying:
            for goal in goals:
                yield tree.part(operand), goal


def _search(steps: Program, goal: Goal, lower: Floats, upper: Floats, effort: Effort) -> Floats:
    """A beam search by bounds, which find what is narrow, and by values, where bounds are loose."""
    axes = axes_of(steps)
    lower, upper = lower[:, None], upper[:, None]
    trail: deque[Floats] = deque()
    for axis in axes * _ROUNDS_PER_AXIS:
        lower, upper = split(lower, upper, axis, _PIECES)
        effort.spend(steps, lower.shape[1])
        centres = (lower + upper) / 2
        hope = _distance(goal, *enclose(steps, lower, upper))
        values = np.broadcast_to(evaluate(steps, list(centres)), hope.shape)
        distance = np.fmin(_distance(goal, values, values), np.inf)
        by_value = np.argsort(distance, kind="stable")[: _BEAM // 3]
        by_hope = np.lexsort((scattered(1, len(hope))[0], hope))[: _BEAM - len(by_value)]
        kept = np.union1d(by_value, by_hope)
        kept = kept[np.argsort(distance[kept], kind="stable")]
        lower, upper = lower[:, kept], upper[:, kept]
        if axis == axes[-1]:
            trail.appendleft(centres[:, kept])
        if effort.is_spent:
            break
    # The beam ends on the best site; its earlier rounds hold the others.
    found = np.hstack([(lower + upper) / 2, *trail])
    return _far_apart(found, axes)


def _distance(goal: Goal, low: Floats, high: Floats) -> Floats:
    """How near the goal a value between the bounds may come; less is nearer."""
    if goal == "zero":
        return np.asarray(np.maximum(np.maximum(low, -high), 0.0))
    return low if goal == "lowest" else -high


def _far_apart(points: Floats, axes: list[int]) -> Floats:
    """The first point of each cell of a coarse mesh over them all."""
    used = points[axes]
    spread = np.maximum(np.ptp(used, axis=1, keepdims=True), np.finfo(float).tiny)
    cells = np.rint((used - used[:, :1]) / spread * _PIECES**2)
    return points[:, np.sort(np.unique(cells, axis=1, return_index=True)[1])]
