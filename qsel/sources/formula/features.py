"""Finds a formula's narrow features: peaks, spikes, layers and slivers.

A part of the formula that is almost constant on scattered points, but not at the survey's sites,
makes a feature. Holding that part at its usual value leaves the background, so the feature's height
and extent can be measured however small it is beside the rest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qsel.language.analysis.tree import Tree
from qsel.language.formulas.formula import Program, evaluate
from qsel.language.formulas.operations import ARITY, COMPARISONS, OPERATIONS
from qsel.numerics.arrays import Floats, Numbers
from qsel.sources.formula.survey import Survey, lines, shares

_USUAL_POINTS = 128
_MOSTLY, _QUIET = 0.9, 0.02
"""A part is narrow if on this share of the domain it makes less than this share of its height."""
_SWITCHES = frozenset({"step", "sign", "tanh", "erf", "erfc", "atan", *COMPARISONS})
_TOGETHER = 0.99
"""Switches this closely correlated may cancel but for a sliver between them."""
_EFFORT = 20_000
"""The steps of the formula times the parts that are held; about a second."""
_CLIMBS = 2
_PER_OCTAVE = 3

Held = dict[int, complex]
"""The usual values of some parts, by the position of their last step."""


@dataclass(frozen=True, eq=False)
class Feature:
    """The formula less its `background`, which is largest at `top`."""

    survey: Survey
    background: Program
    top: Floats

    def at(self, points: Floats | Sequence[Floats]) -> Floats:
        """The feature's size; 0 where it is undefined."""
        sizes = np.abs(self.survey.trusted(points) - evaluate(self.background, list(points)))
        return np.where(np.isfinite(sizes), sizes, 0.0)

    def profile(self, axis: int) -> tuple[Floats, Floats]:
        """Places along an axis, and the sizes there on the line through the top."""
        places = self.survey.places(axis, self.top[[axis]], _PER_OCTAVE)
        return places, self.at(lines(self.top[:, None], axis, places))[0]

    @property
    def height(self) -> float:
        """The size at the top."""
        return float(self.at(self.top[:, None])[0])

    def fills(self) -> Floats:
        """Per axis, the share of it that a box of the feature's height and mean square takes."""
        return np.array([fill(*self.profile(axis)) for axis in range(len(self.top))])

    @property
    def rms(self) -> float:
        """Over the whole domain, were the feature a product of its profiles."""
        return self.height * math.sqrt(self.fills().prod())


def fill(places: Floats, sizes: Floats) -> float:
    """The mean square of a profile over the square of its height."""
    return float(shares(places) @ (sizes / (sizes.max() or 1.0)) ** 2)


def tops_of(features: Sequence[Feature], dimension: int) -> Floats:
    """The features' tops as columns, of which there may be none."""
    return np.reshape([feature.top for feature in features], (-1, dimension)).T


def find_features(survey: Survey) -> list[Feature]:
    """The narrow features, the highest first. The search is bounded, so it may not find all."""
    usual = survey.background[:, :_USUAL_POINTS]
    points = np.hstack([usual, survey.probes])
    found: list[tuple[float, Feature]] = []
    with np.errstate(all="ignore"):
        for count, held in enumerate(_suspects(survey.steps, points)):
            if count * len(survey.steps) > _EFFORT:
                break
            feature = Feature(survey, _holding(survey.steps, held), survey.lower)
            sizes = feature.at(points)
            if _is_narrow(sizes):
                feature = _climbed(replace(feature, top=points[:, np.argmax(sizes)]))
                found.append((feature.height, feature))
    distinct = {(f"{height:.3g}", *feature.top.round(9)): feature for height, feature in found}
    return sorted(distinct.values(), key=lambda feature: -feature.height)


def _is_narrow(sizes: Floats) -> bool:
    return bool(np.quantile(sizes[:_USUAL_POINTS], _MOSTLY) < _QUIET * sizes.max())


def _suspects(steps: Program, points: Floats) -> Iterator[Held]:
    """Each innermost part that is narrow, and each group of switches that turn together."""
    switches: dict[int, Floats] = {}
    stack: list[tuple[Numbers, bool]] = []
    for end, step in enumerate(steps):
        start = len(stack) - ARITY[step.operation]
        operands, stack = stack[start:], stack[:start]
        if not operands:
            stack.append((evaluate([step], list(points)), False))
            continue
        values = OPERATIONS[step.operation](*(values for values, _ in operands))
        sizes = np.nan_to_num(np.broadcast_to(values, points.shape[1:]) + 0.0, posinf=0, neginf=0)
        usual = sizes[:_USUAL_POINTS]
        typical = usual[np.argsort(np.abs(usual))[_USUAL_POINTS // 2]]
        is_narrow = _is_narrow(np.abs(sizes - typical))
        # A multiple or a sum of narrow parts has nothing new; a function of one may have.
        is_known = step.operation in ("+", "-", "*", "negate") and any(n for _, n in operands)
        if is_narrow and not is_known:
            yield {end: typical}
        elif step.operation in _SWITCHES and not step.is_complex and np.ptp(usual):
            switches[end] = usual
        stack.append((values, is_narrow))
    if len(switches) > 1:
        alike = np.abs(np.corrcoef(list(switches.values()))) > _TOGETHER
        for group in sorted({tuple(np.array(list(switches))[row].tolist()) for row in alike}):
            if len(group) > 1:
                yield {end: switches[end][0] for end in group}


def _holding(steps: Program, held: Held) -> Program:
    tree, kept = Tree(steps), list(steps)
    done = len(steps)
    for end in sorted(held, reverse=True):
        if end < done:
            done = end + 1 - len(tree.part(end))
            kept[done : end + 1] = [replace(steps[end], operation="number", value=held[end])]
    return tuple(kept)


def _climbed(feature: Feature) -> Feature:
    for axis in list(range(len(feature.top))) * _CLIMBS:
        places, sizes = feature.profile(axis)
        top = feature.top.copy()
        # Of a flat top, the middle.
        highest = places[sizes >= sizes.max() * (1 - 1e-9)]
        top[axis] = highest[np.argmin(np.abs(highest - (highest[0] + highest[-1]) / 2))]
        feature = replace(feature, top=top)
    return feature
