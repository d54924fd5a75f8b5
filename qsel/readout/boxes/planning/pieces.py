"""The pieces that the settings give for a number of Chebyshev terms."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qsel import limits
from qsel.errors import PlanError
from qsel.numerics.grid import Axis
from qsel.numerics.segments import Segment
from qsel.readout.boxes.cells import AxisLayout, Layout, Piece, cut
from qsel.settings import Settings

MAX_TERMS = 257
"""Of one piece. Beyond that, halves are cheaper and better conditioned."""
_OVERSAMPLING = 1.5
"""Nodes per term of a least-squares fit."""
_PINNED_TERMS_SQUARED = 32
"""Per grid point. With more terms, rounding swamps a fit on equally spaced points."""
HALF_TERMS = 0.6
"""The share of a piece's terms that each of its halves needs."""


def _averages(settings: Settings) -> bool:
    """Whether the fit takes more cells than terms."""
    return settings.fit == "least_squares" or settings.penalised


def pinned_terms(settings: Settings, index: int, searchable: bool) -> int | None:
    """The number of terms if the settings decide it, or if no search can."""
    if settings.degree:
        return settings.degree[index] + 1
    if not settings.nodes or (searchable and settings.fit != "interpolate"):
        return None
    nodes = settings.nodes[index]
    return math.ceil(nodes / _OVERSAMPLING) if _averages(settings) else nodes


def piece_for(
    settings: Settings, index: int, axis: Axis, segment: Segment, terms: int, spare: int = 0
) -> Piece:
    """`spare` cells beyond the terms show what the fit leaves out."""
    nodes = math.ceil(terms * _OVERSAMPLING) if _averages(settings) else terms + spare
    nodes = settings.nodes[index] if settings.nodes else min(nodes, limits.AXIS_NODES)
    paper = settings.cumulative and nodes < segment.size == axis.size
    return cut(segment, nodes, terms - 1, paper)


def stable_pieces(
    settings: Settings, index: int, axis: Axis, segment: Segment, terms: int, spare: int = 0
) -> list[Piece]:
    """Where only grid points are promised, halves a segment too short for so many terms."""
    terms = min(terms, segment.size)
    pinned = settings.degree or settings.nodes
    if terms <= segment.stable_nodes or (
        pinned and terms**2 <= _PINNED_TERMS_SQUARED * segment.size
    ):
        return [piece_for(settings, index, axis, segment, terms, spare)]
    if pinned or not axis.promised_points:
        terms = int(math.sqrt(_PINNED_TERMS_SQUARED * segment.size)) if pinned else terms
        return [piece_for(settings, index, axis, segment, terms, spare)]
    return [
        piece
        for half in segment.halves(axis)
        for piece in stable_pieces(
            settings, index, axis, half, math.ceil(terms * HALF_TERMS), spare
        )
    ]


def axis_layout(axis: Axis, pieces: Iterable[Piece], most: int = limits.AXIS_CELLS) -> AxisLayout:
    """Stops drawing pieces, and raises `TooManyBoxes`, as soon as they have over `most` cells."""
    taken, cells = [], 0
    for piece in pieces:
        taken.append(piece)
        if (cells := cells + piece.nodes) > most:
            raise TooManyBoxes(f"more than the limit of {most:,} cells along {axis.name}")
    return AxisLayout(axis, tuple(taken))


def require_few_boxes(layout: Layout) -> None:
    """Raises `TooManyBoxes` if the layout exceeds the limit."""
    if math.prod(axis.nodes for axis in layout) > limits.BOXES:
        nodes = " × ".join(str(axis.nodes) for axis in layout)
        raise TooManyBoxes(f"{nodes} boxes, more than the limit of {limits.BOXES:,}")


class TooManyBoxes(PlanError):
    """The function needs more cells than a plan may have."""

    def __init__(self, needed: str) -> None:
        super().__init__(
            f"the function needs {needed}",
            "ask for less precision, smooth noisy samples, or give `breaks` where it has kinks",
            setting="function",
        )
