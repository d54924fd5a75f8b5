"""How often refinement's bounds hold: on the reference cases, and on random functions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.common import table
from benchmarks.refinement.families import FAMILIES, Family, wide
from benchmarks.refinement.trials import (
    HEADER,
    SMOOTH,
    Trial,
    as_circuit,
    case_text,
    judged,
    refined,
    trial,
)

SEEDS = 200
_CASES = tuple(name for name in SMOOTH if name != "ring2d")
"""Periodic functions are covered by their random families."""
_STREAM, _STREAMS = 24, {"kinked, 1D": 26, "kinked, 2D": 26, "wide": 25}
"""A family needs a new stream of draws whenever a constant has been set on its last one."""


def drawn(family: Family, runs: int, precision: str, stream: int = _STREAM) -> list[Trial]:
    """One run each of so many random functions."""
    texts = (family(np.random.default_rng([stream, seed])) for seed in range(runs))
    return [trial(refined(f"{t}precision {{ {precision} }}"), seed) for seed, t in enumerate(texts)]


def cases(names: Sequence[str] = _CASES) -> Iterator[list[object]]:
    """Each case as a circuit."""
    for confidence in (0.95, 0.99):
        for name in names:
            formula = refined(case_text(name, "max", confidence))
            circuit = as_circuit(formula)
            yield [name, confidence, *judged([trial(circuit, s, formula) for s in range(SEEDS)])]


def families() -> Iterator[list[object]]:
    """Each random function as a formula."""
    for name, (family, runs) in FAMILIES.items():
        trials = drawn(family, runs, "relative_error = 1e-3", _STREAMS.get(name, _STREAM))
        yield [name, 0.95, *judged(trials)]
    for name in ("real, 1D", "complex, 1D", "real, 2D"):
        family, runs = FAMILIES[name]
        yield [name, 0.99, *judged(drawn(family, runs, "relative_error = 3e-4, confidence = 0.99"))]
    to_rms = "relative_error = 3e-3, measure = rms"
    yield ["5D to 8D, RMS", 0.95, *judged(drawn(wide, 24, to_rms, _STREAMS["wide"]))]
    yield singular_circuits()


def singular_circuits() -> list[object]:
    """The same singular functions, with no formula to mark their ends."""
    family, runs = FAMILIES["singular, 1D"]
    texts = (family(np.random.default_rng([_STREAM, seed])) for seed in range(runs))
    formulas = (refined(text + "precision { relative_error = 1e-3 }") for text in texts)
    trials = [trial(as_circuit(formula), seed, formula) for seed, formula in enumerate(formulas)]
    return ["singular, 1D, as circuits", 0.95, *judged(trials)]


def main() -> None:
    """Prints the two tables."""
    table(("Case", "Confidence", *HEADER), cases())
    table(("Functions", "Confidence", *HEADER), families())
