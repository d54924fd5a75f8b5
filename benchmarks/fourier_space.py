"""The peer: Fourier-space read-out (Huang et al., arXiv:2507.20599).

The state is mirrored along each axis, Fourier transformed and measured, so that n shots give the
size of every cosine coefficient at once, each to 1/(2√n). This is a model built from the
paper's abstract, with the doubts settled in its favour: signs and phases cost nothing, a small
coefficient is no noisier than a large one, and a function that suits plain Fourier waves better is
not mirrored.
"""

from __future__ import annotations

import numpy as np

from benchmarks.expansions import Peer, cheapest, shots_for
from qsel.numerics.arrays import Floats, Numbers


def fourier_readout(table: Numbers, target: float, measure: str, query_cx: int = 0) -> Peer:
    """The cost at which 95% of runs are within `target`, a fraction of the table's RMS.

    `measure` is `max` or `rms`, and `query_cx` is the oracle's CX.
    """
    found = []
    for mirrored, waves in ((1, _cosines), (0, _sines_and_cosines)):
        terms = cheapest(table, [waves(size) for size in table.shape], target, measure, shots_for)
        widths = [size.bit_length() - 1 + mirrored for size in table.shape]
        cx = query_cx + sum((width - 1) * (width + mirrored) for width in widths)
        queries = shots_for(terms)
        found.append(Peer(queries, queries * cx, sum(widths), 1, len(terms.coefficients)))
    return min(found)


def _cosines(size: int) -> Floats:
    basis = np.cos(np.pi * np.outer(np.arange(size) + 0.5, np.arange(size)) / size)
    return basis / np.sqrt(np.mean(basis**2, axis=0))


def _sines_and_cosines(size: int) -> Floats:
    orders = np.arange(size)
    phases = 2 * np.pi * np.outer(orders, (orders + 1) // 2) / size
    basis = np.where((orders % 2 == 0) & (orders > 0), np.sin(phases), np.cos(phases))
    return basis / np.sqrt(np.mean(basis**2, axis=0))
