"""Array types, and the one operation that lets tensor-product problems go axis by axis."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Complexes = NDArray[np.complex128]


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
    return reduce(np.multiply.outer, vectors)
