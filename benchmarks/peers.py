"""The published read-outs and direct sampling on the reference cases, tuned knowing the answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

import qsel
from benchmarks.common import ROOT, case, short, table
from benchmarks.expansions import Peer, cheapest, polynomials, shots_for
from benchmarks.fourier_space import fourier_readout
from benchmarks.hadamard import hadamard_readout
from qsel.ir.cost import oracle_cx
from qsel.numerics.arrays import Numbers
from qsel.sources.problem import problem_of

_MOST_FOURIER_AXES = 3
"""With more, the cosines of a function that is not periodic fill most of the grid."""


def direct_readout(table: Numbers, target: float, measure: str, query_cx: int = 0) -> Peer:
    """Measuring the state as it stands, and fitting polynomials as well as any estimator could.

    Signs cost nothing. Raises `ValueError` for a complex table, whose phases no such shot shows.
    """
    if np.iscomplexobj(table):
        raise ValueError("direct sampling does not see phases")
    terms = cheapest(table, [polynomials(size) for size in table.shape], target, measure, shots_for)
    shots = shots_for(terms)
    return Peer(shots, shots * query_cx, table.size.bit_length() - 1, 1, len(terms.coefficients))


PEERS: dict[str, Callable[..., Peer]] = {
    "Direct sampling": direct_readout,
    "Hadamard tests": hadamard_readout,
    "Hadamard tests, amplified": partial(hadamard_readout, amplified=True),
    "Fourier space": fourier_readout,
}


def peers_of(spec: qsel.Spec, measure: str, names: Iterable[str] = PEERS) -> dict[str, Peer]:
    """The cost of each named peer that can serve a formula, for its target in `max` or `rms`.

    CX counts the oracle that qsel builds for the formula.
    """
    problem = problem_of(spec)
    points = (axis.coordinate(np.arange(axis.size)) for axis in problem.manifest.axes)
    values, cx = spec.source(*np.ix_(*points)), oracle_cx(problem.oracle)
    unable = {
        "Direct sampling": np.iscomplexobj(values),
        "Fourier space": values.ndim > _MOST_FOURIER_AXES,
    }
    return {
        name: PEERS[name](values, problem.manifest.target, measure, query_cx=cx)
        for name in names
        if not unable.get(name)
    }


def main() -> None:
    """Prints one row per case, measure and peer."""
    rows = (
        (path.stem, measure, name, *map(short, (p.queries, p.cx)), p.qubits, f"{p.deepest:,.0f}")
        for path in sorted((ROOT / "benchmarks" / "cases").glob("*.qse"))
        for measure in ("max", "rms")
        for name, p in peers_of(case(path.stem), measure).items()
    )
    table(("Case", "Measure", "Read-out", "Queries", "CX", "Qubits", "Deepest"), rows)


if __name__ == "__main__":
    main()
