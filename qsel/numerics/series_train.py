"""The tensor train of a piecewise Chebyshev series, built without tabulating the grid.

Fixing the high bits of an index leaves a run of grid points, on which the series is one polynomial.
The bond holds that polynomial's values at the run's Chebyshev points, and each further bit maps
them to one half of the run. The few runs that straddle a break keep all coefficients instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from qsel.numerics.arrays import Floats, Numbers, along_axes, block_diagonal
from qsel.numerics.chebyshev import polynomials, roots, transform
from qsel.numerics.tensor_train import TensorTrain, chain_of, split

Runs = Sequence[tuple[int, int]]
"""The grid indices `start <= j < stop` of each smooth piece of an axis."""

_MAX_TERMS = 1 << 22
"""The coefficients of all axes together, which keeps their array to 32 MiB."""
_MAX_DEGREE = 400
"""A run that needs more is not smooth, and more terms would not mend that."""
_FIRST_TERMS, _FEWEST_TERMS, _MANY_AXES = 12, 3, 5
"""The terms per axis to begin with. On more axes, 12 each would come near `_MAX_TERMS` at once."""
_ROUNDING = 2e-15
"""No coefficient of a function of size 1 can be told from 0 below this."""


def from_function(
    function: Callable[[Sequence[Floats]], Floats],
    runs: Sequence[Runs],
    tail: float,
    tolerance: float,
) -> TensorTrain:
    """`function` takes one list of grid indices per axis, which need not be whole."""
    coefficients = _interpolate(function, runs, tail)
    blocks, rest, rank = [], coefficients, 1
    for size in reversed(coefficients.shape[1:]):
        isometry, rest = split(rest.reshape(-1, size * rank).T, tolerance)
        blocks.append(isometry.T.reshape(-1, size, rank))
        rest, rank = rest.T, len(rest)
    first = rest.reshape(1, len(coefficients), rank).T
    cores = [core.T for core in reversed(bit_cores(first, runs[0], tolerance))]
    # The weights sit in the first block; carrying them along keeps each truncation meaningful.
    weights = np.linalg.norm(first.reshape(rank, -1), axis=1)
    for block, axis_runs in zip(reversed(blocks), runs[1:], strict=True):
        weighted = block * weights[:, None, None]
        expanded = bit_cores(weighted, axis_runs, tolerance)
        cores += [expanded[0] / weights[:, None, None], *expanded[1:]]
        weights = np.linalg.norm(weighted, axis=(0, 1))
    axis_qubits = tuple(axis_runs[-1][1].bit_length() - 1 for axis_runs in runs)
    return TensorTrain(tuple(cores), chain_of(axis_qubits), axis_qubits)


def _interpolate(
    function: Callable[[Sequence[Floats]], Floats], runs: Sequence[Runs], tail: float
) -> Floats:
    """The interpolant's coefficients, grown on each axis until its last two are below `tail`."""
    counts = [_FIRST_TERMS if len(runs) <= _MANY_AXES else _FEWEST_TERMS] * len(runs)
    while True:
        nodes, matrices, grown = [], [], []
        for count, axis_runs in zip(counts, runs, strict=True):
            nodes.append(np.concatenate([roots(count, low, high - 1) for low, high in axis_runs]))
            matrices.append(block_diagonal([transform(count)] * len(axis_runs)))
        series = along_axes(matrices, function(nodes))
        for axis, count in enumerate(counts):
            highest = np.moveaxis(series, axis, 0).reshape(len(runs[axis]), count, -1)[:, -2:]
            unresolved = np.abs(highest).max() > max(tail, _ROUNDING) and count < _MAX_DEGREE
            grown.append(count + count // 2 if unresolved else count)
        if grown == counts or series.size * math.prod(grown) > _MAX_TERMS * math.prod(counts):
            return series
        counts = grown


def bit_cores(block: Numbers, runs: Runs, tolerance: float) -> list[Numbers]:
    """Turns a block (left, coefficient, right) into one core per bit, highest bit first.

    The block may be complex. It holds equally many Chebyshev coefficients for each run.
    """
    count, right = block.shape[1] // len(runs), block.shape[2]
    qubits, to_series = runs[-1][1].bit_length() - 1, transform(count)
    smooth: Numbers = np.zeros((len(block), count, right), np.result_type(block, float))
    straddling = {0: block}
    cores: list[Numbers] = []
    for level in range(qubits):
        half = 1 << (qubits - level - 1)
        nodes = [roots(count, start, start + half - 1) for start in (0, half)]
        halves = [polynomials(x, count - 1, 0, 2 * half - 1) @ to_series @ smooth for x in nodes]
        children = {}
        for start, held in straddling.items():
            for bit in (0, 1):
                low = start + bit * half
                piece = next(i for i, (_, stop) in enumerate(runs) if low < stop)
                first, stop = runs[piece]
                if low + half > stop:
                    children[low] = np.stack([held * (bit == 0), held * (bit == 1)], axis=1)
                else:
                    values = polynomials(start + nodes[bit], count - 1, first, stop - 1)
                    halves[bit] += values @ held[:, piece * count : (piece + 1) * count]
        joined = np.concatenate([np.stack(halves, axis=1), *children.values()], axis=2)
        if half == 1:
            return [*cores, joined[:, :, 0]]
        isometry, rest = split(joined.reshape(2 * len(joined), -1), tolerance)
        cores.append(isometry.reshape(len(joined), 2, -1))
        ends = count + block.shape[1] * np.arange(len(children))
        smooth, *kept = np.split(rest.reshape(len(rest), -1, right), ends, axis=1)
        straddling = dict(zip(children, kept, strict=True))
    return cores
