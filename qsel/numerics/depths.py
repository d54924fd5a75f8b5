"""A ladder of Grover depths, and the angle that its counts make likeliest."""

from __future__ import annotations

import math

import numpy as np

from qsel.numerics.arrays import Floats

DEPTH_TENTHS = 7
"""Each depth of a ladder in tenths of the next. A depth cannot tell θ from its mirror image where
(2m + 1)θ is near a multiple of π/2, and halving the depth would keep it there."""
_BEAM = 96
"""The candidates for θ that survive each refinement."""
_FINEST = 0.02
"""The search for θ ends at about this fraction of its standard deviation."""
_RESOLVED = 0.3
"""Only depths whose fringes move by less than this between candidates may judge them."""


def grover_schedule(deepest: int, shots: int, graded: bool) -> list[tuple[int, int]]:
    """The Grover steps and shots of a ladder of programs, shallowest first.

    If `graded`, shallower programs take more shots, as a slip there would cost the most.
    """
    steps = [deepest]
    while steps[-1]:
        steps.append(steps[-1] * DEPTH_TENTHS // 10)
    return [(m, shots + 2 * level * graded) for level, m in enumerate(steps)][::-1]


def likeliest_angle(turns: Floats, seen: Floats) -> float:
    """Maximum likelihood for P(marked) = sin²(turns·θ), by a beam search of ever finer candidates.

    `turns` are the ascending 2m + 1; `seen` has a row of unmarked and a row of marked counts.
    """
    angles, width = np.array([math.pi / 4]), math.pi / 2
    finest = _FINEST / (turns[-1] * math.sqrt(seen.sum(axis=0).max()))
    while width > finest:
        width /= 4
        angles = (angles[:, None] + width * np.array([-1.5, -0.5, 0.5, 1.5])).ravel()
        levels = max(int(np.count_nonzero(turns * width <= _RESOLVED)), 1)
        phases = np.multiply.outer(angles, turns[:levels])
        law = np.stack([np.cos(phases) ** 2, np.sin(phases) ** 2], axis=-2)
        scores = (np.log(law + 1e-300) * seen[:, :levels]).sum(axis=(1, 2))
        angles = angles[np.argsort(-scores)[:_BEAM]]
    return float(angles[0])
