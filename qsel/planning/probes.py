"""Boxes that take no part in the fit, and so can contradict it. The layout alone places them."""

from __future__ import annotations

import math

import numpy as np

from qsel.numerics.layout import AxisLayout, Layout
from qsel.recipe import Box


def probe_boxes(layout: Layout, black_box: bool) -> list[Box]:
    """A fit's error is largest at the cells' edges, so each probe lies at an edge.

    Most run from one cell's middle to the next. Every third is narrow and on one side, to see a
    wrong slope, or detail that cancels within a cell.
    """
    cells = math.prod(axis.nodes for axis in layout)
    count = min(3 + cells // 24, 32) * (2 if black_box else 1)
    rng = np.random.default_rng(0)
    places = [(rng.permutation(count) + rng.random(count)) / count for _ in layout]
    boxes = [
        tuple(
            _run(axis, float(place[number]), narrow=number % 3 == 1)
            for axis, place in zip(layout, places, strict=True)
        )
        for number in range(count)
    ]
    return list(dict.fromkeys(boxes))


def _run(layout: AxisLayout, place: float, narrow: bool) -> tuple[int, int]:
    bounds = layout.bounds.tolist()
    if layout.nodes == 1:
        low = int(place * bounds[1] / 2)
        return low, low + max(bounds[1] // 2, 1)
    edge = 1 + int(place * (layout.nodes - 1))
    low, high = (bounds[edge - 1] + bounds[edge]) // 2, (bounds[edge] + bounds[edge + 1] + 1) // 2
    if narrow:
        # An odd width keeps detail that alternates from point to point.
        return bounds[edge], bounds[edge] + (high - bounds[edge]) // 4 * 2 + 1
    return low, high
