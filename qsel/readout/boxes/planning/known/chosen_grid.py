"""The grids that qsel may choose for a formula: how fine, and with both ends of each axis."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from qsel import limits
from qsel.language.analysis.searching import scattered
from qsel.language.analysis.singularities import require_finite
from qsel.language.codes import Code
from qsel.language.diagnostics import SpecError
from qsel.language.formulas.formula import Formula
from qsel.language.spec import Spec
from qsel.numerics.arrays import Floats
from qsel.numerics.grid import resolves
from qsel.sources.axes import axis_of

FINE_QUBITS = 17
"""A grid on which the longest series is as good as on the continuum."""
_PIECE_QUBITS = 12
"""The same for the narrowest piece between breaks."""
_LINES = 64
"""The lines along which an axis's upper end is looked at."""
_ULPS = 16
"""How far inside the end the formula is looked at, beyond any rounding of its arguments."""
_FAR = 1 << 16
"""So many times further in, a continuous formula has moved far more, and a jump has not."""
_JUMP = 0.9
"""The part of that move which, made within the first step, is a jump."""
_ROUNDING = 1e-9
"""Of the largest value: a smaller jump may be rounding."""


def interval_of(spec: Spec, index: int) -> tuple[float, float]:
    """The domain of one of a formula's variables."""
    return spec.domain[index] or (-1.0, 1.0)


def corners_of(spec: Spec) -> Floats:
    """A row of the lower ends of a formula's variables, and a row of their upper ends."""
    return np.array([interval_of(spec, index) for index in range(spec.dimension)]).T


def most_qubits(spec: Spec, index: int) -> int:
    """The finest grid of a formula's axis whose points floats can tell apart."""
    interval = interval_of(spec, index)
    return next((q for q in range(limits.AXIS_QUBITS, 0, -1) if resolves(interval, q)), 1)


def fine_qubits(spec: Spec) -> tuple[int, ...]:
    """A grid that stands for the continuum in every piece of a formula, as far as floats allow."""
    qubits = []
    for index in range(spec.dimension):
        lower, upper = interval_of(spec, index)
        knots = (lower, *spec.settings.breaks_along(index), upper)
        narrowest = min(b - a for a, b in pairwise(knots)) / (upper - lower)
        wanted = max(FINE_QUBITS, _PIECE_QUBITS - math.floor(math.log2(max(narrowest, 1e-30))))
        qubits.append(min(wanted, most_qubits(spec, index)))
    return tuple(qubits)


def with_both_ends(spec: Spec) -> Spec:
    """The spec with `points = closed`, if it leaves the grid to qsel.

    An axis keeps `left` if the formula jumps or is undefined at its very end, as `floor(x)` does
    on [0, 1]: no series serves that point.
    """
    if spec.qubits or spec.points or not isinstance(spec.source, Formula):
        return spec
    ends = [_has_end(spec, spec.source, index) for index in range(spec.dimension)]
    return replace(spec, points=tuple("closed" if end else "left" for end in ends))


def require_no_pole_on_edge(spec: Spec) -> None:
    """Raises `SpecError` for a pole at an end that a chosen grid left out: it is the true cause."""
    closed = with_both_ends(spec)
    if closed is spec or "left" not in (closed.points or ()):
        return
    closed = replace(spec, points=tuple("closed" for _ in spec.variables))
    try:
        require_finite(closed, [axis_of(closed, i, q) for i, q in enumerate(fine_qubits(spec))])
    except SpecError as error:
        if error.diagnostics[0].code != Code.UNDEFINED_ON_GRID:
            raise


def _has_end(spec: Spec, formula: Formula, index: int) -> bool:
    lower, upper = corners_of(spec)
    points = list(lower[:, None] + (upper - lower)[:, None] * scattered(spec.dimension, _LINES))
    size = np.nan_to_num(np.abs(formula(*points)), posinf=0.0).max()
    step = _ULPS * np.spacing(max(abs(lower[index]), abs(upper[index])))
    points[index] = upper[index] - step * np.array([[0], [1], [_FAR]])
    end, near, far = formula(*points)
    if not np.isfinite(end).all():
        return False
    return not np.any(np.abs(end - near) > _JUMP * np.abs(end - far) + _ROUNDING * size)
