"""The pieces that the settings give for a number of Chebyshev terms."""

from __future__ import annotations

import math

from qsel import limits
from qsel.errors import PlanError
from qsel.numerics.grid import Axis
from qsel.numerics.layout import Layout, Piece, Segment, cut
from qsel.settings import Settings

MAX_TERMS = 257
_OVERSAMPLING = 1.5
"""Nodes per term of a least-squares fit."""


def averages(settings: Settings) -> bool:
    return settings.fit in ("least_squares", "ridge", "lasso")


def pinned_terms(settings: Settings, index: int, searchable: bool) -> int | None:
    """The number of terms if the settings decide it, or if no search can."""
    if settings.degree:
        return settings.degree[index] + 1
    if not settings.nodes or (searchable and settings.fit != "interpolate"):
        return None
    nodes = settings.nodes[index]
    return math.ceil(nodes / _OVERSAMPLING) if averages(settings) else nodes


def piece_for(
    settings: Settings, index: int, axis: Axis, segment: Segment, terms: int, spare: int = 0
) -> Piece:
    """`spare` cells beyond the terms show what the fit leaves out."""
    nodes = math.ceil(terms * _OVERSAMPLING) if averages(settings) else terms + spare
    nodes = settings.nodes[index] if settings.nodes else min(nodes, limits.AXIS_NODES)
    paper = settings.cumulative and nodes < segment.size == axis.size
    return cut(segment, nodes, terms - 1, paper)


def stable_pieces(
    settings: Settings, index: int, axis: Axis, segment: Segment, terms: int, spare: int = 0
) -> list[Piece]:
    """Where only grid points are promised, halves a segment too short for so many terms."""
    terms = min(terms, segment.size)
    pinned = settings.degree or settings.nodes
    if terms <= segment.stable_nodes or (pinned and terms**2 <= 32 * segment.size):
        return [piece_for(settings, index, axis, segment, terms, spare)]
    if pinned or not axis.promised_points:
        terms = int(math.sqrt(32 * segment.size)) if pinned else terms
        return [piece_for(settings, index, axis, segment, terms, spare)]
    return [
        piece
        for half in segment.halves(axis)
        for piece in stable_pieces(settings, index, axis, half, math.ceil(terms * 0.6), spare)
    ]


def box_count(layout: Layout) -> int:
    return math.prod(axis.nodes for axis in layout)


def require_few_boxes(layout: Layout) -> None:
    if box_count(layout) > limits.BOXES:
        nodes = " × ".join(str(axis.nodes) for axis in layout)
        raise PlanError(
            f"the function needs {nodes} boxes, more than the limit of {limits.BOXES:,}",
            "ask for less precision, or give `breaks` where it has kinks",
            setting="precision",
        )
