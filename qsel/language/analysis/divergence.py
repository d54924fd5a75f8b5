"""Tells a pole from a removable singularity by the formula's values on the way towards it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qsel.language.analysis.searching import scattered
from qsel.language.formulas.enclosure import enclose
from qsel.language.formulas.formula import Step
from qsel.language.formulas.intervals import Bounds, Mask
from qsel.numerics.arrays import Floats

_APPROACH = 0.25 ** np.arange(1, 27)
"""Distances from the box, as fractions of the domain, down to the resolution of floats."""
_BLURS = (1e-4, 1e-2)
"""A weak pole shows only in very sharp probes, and a badly rounded one has none that close."""
_UNDIMINISHED = 0.97
"""A logarithm's rises are all equal, and this leaves room for their rounding."""


def diverges(steps: Sequence[Step], boxes: Bounds, domain: Bounds) -> Mask:
    """For each tiny box, whether the values run away along some path from the domain into it.

    Each probe is four times closer than the one before. Only probes that rounding leaves sharp
    are believed, because the noise of (exp(x) - 1 - x)/x^2 grows just like a pole.
    """
    low, high = (corner[:, :, None, None] for corner in boxes)
    lower, upper = (corner[:, None] for corner in domain)
    # The corners lie on either side of every point; the others avoid the diagonal between them.
    fractions = np.hstack([np.tile([0, 1], (len(lower), 1)), scattered(len(lower), 2)])
    origins = lower + (upper - lower) * fractions
    shift = (origins[:, None, :, None] - low) * _APPROACH
    least, most = enclose(steps, low + shift, high + shift)
    return np.asarray(np.any([_runs_away(least, most, blur) for blur in _BLURS], axis=0))


def _runs_away(least: Floats, most: Floats, blur: float) -> Mask:
    sharp = np.isfinite(most - least) & (most - least < blur * np.abs(least - least[..., :1]))
    last = len(_APPROACH) - 1 - np.argmax(sharp[..., ::-1], axis=-1)
    latest = np.maximum(last[..., None] + np.arange(-11, 1), 0)
    least, most = np.take_along_axis(least, latest, -1), np.take_along_axis(most, latest, -1)
    grows = _keeps_rising(least, most) | _keeps_rising(-most, -least) | _swells(least, most)
    return np.asarray((sharp.any(axis=-1) & grows).any(axis=-1))


def _keeps_rising(least: Floats, most: Floats) -> Mask:
    """The last four rises do not shrink, which holds even near a logarithmic pole."""
    smallest, largest = least[..., -4:] - most[..., -5:-1], most[..., -4:] - least[..., -5:-1]
    undiminished = smallest[..., 1:] >= _UNDIMINISHED * largest[..., :-1]
    return np.asarray((smallest > 0).all(axis=-1) & undiminished.all(axis=-1))


def _swells(least: Floats, most: Floats) -> Mask:
    """The envelope over each three probes grows fivefold, as it does for sin(1/x)/x."""
    shape = (*least.shape[:-1], 4, 3)
    smallest = np.maximum(least, -most).reshape(shape).max(axis=-1)
    largest = np.maximum(-least, most).reshape(shape).max(axis=-1)
    return np.asarray((smallest[..., 1:] > 5 * largest[..., :-1]).all(axis=-1))
