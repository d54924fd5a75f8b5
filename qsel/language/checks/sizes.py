"""Checks that the nodes and degrees of the box methods suit each other, the grid and the limits.

Each remedy gives values for all axes that pass all of these checks together, so that following
one never leads to another.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from qsel import limits
from qsel.language.advice import either, setting
from qsel.language.checks.blocks import Given
from qsel.language.codes import Code
from qsel.language.diagnostics import Fix
from qsel.language.report import Report
from qsel.language.words import counted, shorten


def check_sizes(given: Given, variables: Sequence[str], kind: str, report: Report) -> None:
    """Reports sizes that cannot be had. `kind` is the kind of source."""
    sizes, spans = _Sizes(given, len(variables)), given.spans
    nodes, degree = sizes.nodes, sizes.degree
    for variable, count, order in zip(variables, nodes or (), degree or (), strict=False):
        if order >= count:
            message = f"degree {order} along `{shorten(variable)}` needs more than {count} nodes"
            remedy = either(*sizes.more_nodes(), sizes.fewer())
            report.error(Code.CONFLICT, spans["degree"], message, remedy)
            break
    cells = sizes.cells(sizes.per_piece)
    notes = ["`nodes` and `degree` count per piece between breaks"] if max(sizes.pieces) > 1 else []
    if math.prod(cells) > limits.BOXES:
        name = "nodes" if nodes else "degree" if degree else "breaks"
        message = f"`{name}` asks for {math.prod(cells):,} boxes; the limit is {limits.BOXES:,}"
        report.error(Code.OVER_LIMIT, spans[name], message, either(sizes.fewer()), *notes)
    for variable, count, points in zip(variables, cells, sizes.points, strict=False):
        if count > points:
            held = counted(points, "grid point")
            message = f"{count:,} cells do not fit the {held} of `{shorten(variable)}`"
            # A circuit's qubits are what they are.
            remedy = either(sizes.fewer(), *(sizes.more_qubits() if kind != "circuit" else ()))
            report.error(Code.CONFLICT, spans["nodes"], message, remedy, *notes)
            break


class _Sizes:
    def __init__(self, given: Given, dimension: int) -> None:
        values = given.values
        self.pieces = [len(axis) + 1 for axis in given.breaks or [()] * dimension]
        self.nodes: tuple[int, ...] = values.get("nodes", ())
        self.degree: tuple[int, ...] = values.get("degree", ())
        self.per_piece = self.nodes or tuple(order + 1 for order in self.degree or [0] * dimension)
        has_cells = values.get("boxes") != "cumulative" and not given.is_faulty("boxes")
        self.qubits: tuple[int, ...] = values.get("qubits", ()) if self.nodes and has_cells else ()
        self.points = [1 << qubits for qubits in self.qubits]
        """The most cells of each axis; empty if the grid sets no limit."""

    def cells(self, per_piece: Sequence[int]) -> list[int]:
        return [count * pieces for count, pieces in zip(per_piece, self.pieces, strict=True)]

    def more_nodes(self) -> list[Fix]:
        wanted = [max(pair[0], pair[1] + 1) for pair in zip(self.nodes, self.degree, strict=True)]
        return [setting(nodes=wanted)] if self._lowered(wanted) == wanted else []

    def more_qubits(self) -> list[Fix]:
        needed = [(count - 1).bit_length() for count in self.cells(self.per_piece)]
        return [setting(qubits=[max(pair) for pair in zip(self.qubits, needed, strict=True)])]

    def fewer(self) -> Fix | str:
        most = self._lowered(self.per_piece)
        if not all(most):
            return "give fewer breaks"
        changes = {"nodes": most} if self.nodes and tuple(most) != self.nodes else {}
        degree = [min(order, count - 1) for order, count in zip(self.degree, most, strict=False)]
        return setting(**changes, **({"degree": degree} if tuple(degree) != self.degree else {}))

    def _lowered(self, per_piece: Sequence[int]) -> list[int]:
        """Counts that fit the grid and the limit, the largest lowered first; 0 if none do."""
        most = list(per_piece)
        for axis, points in enumerate(self.points):
            most[axis] = min(most[axis], points // self.pieces[axis])
        while math.prod(self.cells(most)) > limits.BOXES:
            cap = max(most) - 1
            most = [min(count, cap) for count in most]
        return most
