"""Between a grid's indices, its coordinates and a formula's values there."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qsel.numerics.arrays import Floats, Integers, Numbers
from qsel.numerics.grid import Axis
from qsel.settings import Measure
from qsel.sources.formula.survey import Survey
from qsel.sources.loaders.tabulated import Tabulated


def grid_points(axes: Sequence[Axis], points: Floats | Sequence[Floats]) -> Integers:
    """The indices of the nearest grid points that belong to the function."""
    rows = [np.rint(a.position(x)).clip(0, a.used - 1) for a, x in zip(axes, points, strict=True)]
    return np.array(rows, dtype=np.int64)


def coordinates_of(axes: Sequence[Axis], indices: Integers) -> Floats:
    """The coordinates of grid points, which are columns."""
    return np.array([axis.coordinate(row) for axis, row in zip(axes, indices, strict=True)])


def on_grid(
    survey: Survey, axes: Sequence[Axis], indices: Integers | Sequence[Integers]
) -> Numbers:
    """The formula at one array of grid indices per axis; 0 beyond an axis's labels."""
    values = survey.at([axis.coordinate(j) for axis, j in zip(axes, indices, strict=True)])
    for axis, own in zip(axes, indices, strict=True):
        if axis.used < axis.size:
            values = np.where(own < axis.used, values, 0)
    return np.asarray(np.nan_to_num(values, copy=False))


def tabulate(survey: Survey, axes: Sequence[Axis], measure: Measure) -> Tabulated:
    """The formula at every grid point. Raises `PlanError` if it is 0 at all of them."""
    indices = np.ix_(*(np.arange(axis.used) for axis in axes))
    return Tabulated(on_grid(survey, axes, indices), axes, measure)
