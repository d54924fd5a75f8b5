"""The cosine-sine decomposition (Paige and Wei, Linear Algebra Appl. 208, 303 (1994))."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from qsel.numerics.arrays import Floats, Numbers


def phases_of(values: Numbers) -> Numbers:
    """The signs of real values, or the phase factors of complex ones."""
    return np.asarray(np.exp(1j * np.angle(values)) if np.iscomplexobj(values) else np.sign(values))


def cosine_sine(stack: Numbers) -> tuple[Numbers, Floats, Numbers]:
    """Each unitary matrix of a stack as (L0 ⊕ L1)·[[cos, −sin], [sin, cos]]·(R0 ⊕ R1).

    Returns all L0 and then all L1 as one stack, the angles, and the R likewise.
    """
    count, size, _ = stack.shape
    if size == 2 and np.iscomplexobj(stack):
        upper, lower = phases_of(stack[:, :1, :1]), phases_of(stack[:, 1:, :1])
        rest = phases_of(np.linalg.det(stack))[:, None, None] / (upper * lower)
        angles = np.arctan2(np.abs(stack[:, 1, :1]), np.abs(stack[:, 0, :1]))
        return np.concatenate([upper, lower]), angles, np.concatenate([np.ones_like(rest), rest])
    if size == 2:
        ones = np.ones((count, 1, 1))
        determinants = np.sign(np.linalg.det(stack))[:, None, None]
        angles = np.arctan2(stack[:, 1, :1], stack[:, 0, :1])
        return np.concatenate([ones, ones]), angles, np.concatenate([ones, determinants])

    half = size // 2
    left, right = np.empty((2, 2, count, half, half), stack.dtype)
    angles = np.empty((count, half))
    routine = _lapack_routine(half, np.iscomplexobj(stack))
    quarters = stack.reshape(count, 2, half, 2, half).swapaxes(2, 3)
    for index, (upper, lower) in enumerate(quarters):
        *_, angles[index], l0, l1, r0, r1, failure = routine(*upper, *lower)
        if failure:
            raise np.linalg.LinAlgError("the cosine-sine decomposition did not converge")
        left[:, index], right[:, index] = (l0, l1), (r0, r1)
    return left.reshape(-1, half, half), angles, right.reshape(-1, half, half)


@cache
def _lapack_routine(half: int, is_complex: bool) -> Callable[..., tuple[Any, ...]]:
    """What `scipy.linalg.cossin` calls. Its checks take longer than a small matrix does."""
    from scipy.linalg import get_lapack_funcs

    name, kind = ("uncsd", complex) if is_complex else ("orcsd", float)
    found: Any = get_lapack_funcs([name, f"{name}_lwork"], dtype=np.dtype(kind))
    routine, room_for = found
    *sizes, _ = room_for(2 * half, half, half)
    room = {key: int(size.real) for key, size in zip(("lwork", "lrwork"), sizes, strict=False)}
    return partial(routine, trans=False, signs=False, **room)
