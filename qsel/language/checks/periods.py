"""Checks that a formula repeats along the axes that `periodic` lists."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qsel.language.analysis.searching import scattered
from qsel.language.analysis.tree import on_labels
from qsel.language.checks.blocks import Given
from qsel.language.codes import Code
from qsel.language.formulas.formula import Formula
from qsel.language.report import Report
from qsel.language.words import shorten
from qsel.numerics.grid import Axis

_LINES = 64
"""The lines along an axis whose two ends are compared."""
_INSET = 1e-11
"""The ends are approached to this fraction of the axis, as a jump or a 0/0 may lie on them."""
_ROUNDING = 1e-7
"""A gap below this fraction of the function's RMS may come from that inset."""


def warn_of_gaps(formula: Formula, given: Given, axes: Sequence[Axis], report: Report) -> None:
    """Warns of each periodic axis whose ends differ by more than the precision target."""
    periodic = [index for index, listed in enumerate(given.values.get("periodic", ())) if listed]
    if not periodic:
        return
    formula = Formula(formula.variables, on_labels(formula.steps, axes))
    lower, upper = np.array([(axis.lower, axis.upper) for axis in axes], float).T[:, :, None]
    fractions = scattered(len(axes), _LINES)
    with np.errstate(all="ignore"):
        rms = np.sqrt(np.mean(np.abs(formula(*(lower + (upper - lower) * fractions))) ** 2))
        target = given.values.get("error") or rms * given.values.get("relative_error", 0)
        for index in periodic:
            ends = np.stack([fractions, fractions])
            ends[:, index] = [[_INSET], [1 - _INSET]]
            first, last = (formula(*(lower + (upper - lower) * end)) for end in ends)
            gap, name = np.abs(last - first).max(), shorten(axes[index].name)
            if gap > max(target, _ROUNDING * rms):
                message = (
                    f"the formula does not repeat along `{name}`: its ends differ by {gap:.3g}"
                )
                remedy = f"take `{name}` out of `periodic`, or make its domain one period"
                report.warn(Code.NOT_PERIODIC, given.spans["periodic"], message, remedy)
