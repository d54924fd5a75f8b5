"""Array types, and the one operation that lets tensor-product problems go axis by axis."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Complexes = NDArray[np.complex128]
Numbers = NDArray[Any]
"""Real or complex."""
Histogram = dict[int, int]
"""One program's counts by outcome, with `c[0]` as the outcome's least significant bit."""


def along_axes(matrices: Sequence[Floats], tensor: Floats) -> Floats:
    """Applies one matrix to each leading axis of `tensor`; trailing axes are a batch."""
    shape = list(tensor.shape)
    before = 1
    for axis, matrix in enumerate(matrices):
        block = tensor.reshape(before, shape[axis], -1)
        tensor = block[:, :, 0] @ matrix.T if block.shape[2] == 1 else matrix @ block
        shape[axis] = len(matrix)
        before *= len(matrix)
    return tensor.reshape(shape)


def outer(vectors: Sequence[Floats]) -> Floats:
    """The tensor product, with one axis per vector."""
    return reduce(np.multiply.outer, vectors)


def block_diagonal(blocks: Sequence[Floats]) -> Floats:
    """As SciPy's, whose import would take longer than a small extraction."""
    matrix = np.zeros(np.sum([block.shape for block in blocks], axis=0))
    row = column = 0
    for block in blocks:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix


def batched(factors: Floats, tensor: Floats) -> Floats:
    """`factors` shaped to broadcast over the trailing batch axes of `tensor`."""
    return factors.reshape(factors.shape + (1,) * (tensor.ndim - factors.ndim))
