"""Chebyshev points, transforms, and exact means of polynomials over runs of grid points."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import ArrayLike

from qsel.numerics.arrays import Floats, Integers

_NODES_PER_RADIAN, _SPARE_NODES = 0.75, 16
"""A Gauss rule is converged at so many nodes per radian that a cosine turns, and a few more."""


def roots(count: int, lower: float = -1.0, upper: float = 1.0) -> Floats:
    """The Chebyshev points of the first kind, ascending."""
    return np.asarray(
        lower + (upper - lower) * np.sin(np.pi * (np.arange(count) + 0.5) / (2 * count)) ** 2
    )


def extrema(count: int, lower: float = -1.0, upper: float = 1.0) -> Floats:
    """The Chebyshev points of the second kind, ascending; they include both ends."""
    fractions = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return np.asarray(np.minimum(lower + (upper - lower) * fractions, upper))


def polynomials(points: ArrayLike, degree: int, lower: float = -1.0, upper: float = 1.0) -> Floats:
    """T_0 to T_degree of the interval [lower, upper] at the points, along a new last axis."""
    points = np.asarray(points, dtype=float)
    if degree == 0 or upper == lower:
        return np.asarray(chebvander(np.zeros_like(points), degree))
    return np.asarray(chebvander((points - lower) / (upper - lower) * 2 - 1, degree))


def transform(count: int) -> Floats:
    """The matrix from values at `roots(count)` to the coefficients of their interpolant."""
    angles = np.pi * (count - 0.5 - np.arange(count)) / count
    matrix = np.cos(np.outer(np.arange(count), angles)) * (2 / count)
    matrix[0] /= 2
    return np.asarray(matrix)


def gauss_rule(starts: Integers, stops: Integers, order: int) -> tuple[Floats, Floats]:
    """Per run of whole numbers `start <= j < stop`, nodes and weights for the mean over the run.

    This is Gauss quadrature for the discrete uniform measure (Gram polynomials), so it is exact up
    to degree 2·order − 1 however long the run is, and exact for any function on a short run.
    """
    sizes = (stops - starts).astype(float)[:, None]
    order = min(order, int(sizes.max()))
    k = np.arange(1, order)
    coupling = np.sqrt(k**2 * np.maximum(1 - (k / sizes) ** 2, 0) / (4 * (4 * k**2 - 1)))
    jacobi = np.zeros((len(sizes), order, order))
    jacobi[:, k, k - 1] = coupling
    nodes, vectors = np.linalg.eigh(jacobi)
    nodes = starts[:, None] + (sizes - 1) / 2 + nodes * sizes
    nodes = np.where(sizes <= order, np.rint(nodes), nodes)
    return np.clip(nodes, starts[:, None], stops[:, None] - 1), vectors[:, 0, :] ** 2


def run_means(starts: Integers, stops: Integers, degree: int, lower: float, upper: float) -> Floats:
    """The mean of each polynomial of [lower, upper] over each run, exact to rounding."""
    if degree == 0:
        return np.ones((len(starts), 1))
    order = degree // 2 + 1
    if upper > lower:
        # A short run sees few oscillations of T_degree, so a low order already reaches rounding.
        ends = (np.stack([starts, stops - 1]) - lower) / (upper - lower) * 2 - 1
        sweep = float(np.ptp(np.arccos(np.clip(ends, -1, 1)), axis=0).max())
        order = min(order, math.ceil(_NODES_PER_RADIAN * degree * sweep) + _SPARE_NODES)
    nodes, weights = gauss_rule(starts, stops, order)
    return np.asarray((weights[:, None, :] @ polynomials(nodes, degree, lower, upper))[:, 0])
