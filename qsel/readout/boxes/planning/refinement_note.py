"""The line with which a plan of boxes says that `method = refine` is much cheaper."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qsel.readout.price import refinement_price
from qsel.storage.manifest import Manifest

_MUCH_CHEAPER = 2.5
"""The price is good to about a factor of two, so a smaller gain is not worth a note."""


def significant_terms(terms: Sequence[int]) -> int:
    """How many coefficients of a tensor series matter, given the terms on each axis.

    They decay along every axis at once, so those with Σ k_i/terms_i < 1 count.
    """
    degrees = np.zeros(1)
    for count in terms:
        degrees = np.add.outer(degrees, np.arange(count) / count).ravel()
        degrees = degrees[degrees < 1 - 1e-9]
    return len(degrees)


def refinement_note(
    manifest: Manifest, terms: int, queries: float, amplitude: float = 1.0
) -> tuple[str, ...]:
    """One line if refinement of so many terms should take far fewer than these queries."""
    if manifest.target is None or manifest.settings.quantity == "probability":
        return ()
    price = refinement_price(manifest, terms, amplitude).queries
    if queries < _MUCH_CHEAPER * price:
        return ()
    return (
        f"`estimation {{ method = refine }}` should take about {queries / price:,.0f} times "
        "fewer queries, in several rounds",
    )
