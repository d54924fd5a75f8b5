"""The outcome laws of noiseless phase estimation.

Time and memory are independent of 2^K.
With N = 2^K, an angle θ sits at the position N·θ/π, in bins. Outcome y has probability
(F(y − position) + F(y + position))/2, where F is the squared Fourier transform of the window.
"""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import ArrayLike

from qsel.numerics.arrays import Floats, Histogram
from qsel.settings import Window

_FIRST_SHELL = 32
"""The bins either side of the peak that nearly all shots fall in."""
_LISTED_OUTCOMES = 1 << 16
"""Further from the peak, outcomes are drawn by rejection instead of being listed."""
_SHELL_GROWTH = 16
"""Each shell is so much wider than the last, and nearly always the last one needed."""
_CEILING, _BATCH = 2.5, 64
"""The far tail's envelope, (π/2)² rounded up, and the candidates drawn at once."""


def kernel(offsets: ArrayLike, size: ArrayLike, window: Window) -> Floats:
    """F at offsets from the position, for a register with `size` outcomes."""
    offsets, size = np.asarray(offsets, dtype=float), np.asarray(size, dtype=float)
    offsets = offsets - size * np.rint(offsets / size)
    plain = _dirichlet(offsets, size)
    if window == "none":
        return plain**2
    sides = _dirichlet(offsets - 1, size) + _dirichlet(offsets + 1, size)
    # With two outcomes the Hann window is flat.
    return np.asarray(np.where(size > 2, (plain + sides / 2) ** 2 / 1.5, plain**2))


def _dirichlet(offsets: Floats, size: Floats) -> Floats:
    whole = np.rint(offsets)
    sine = np.sin(np.pi * (offsets - whole)) * (1 - 2 * (whole % 2))
    below = size * np.sin(np.pi * offsets / size)
    centre = np.abs(offsets) < 1e-9
    return np.asarray(np.where(centre, 1.0, sine / np.where(centre, 1.0, below)))


def probabilities(
    outcomes: ArrayLike, position: ArrayLike, size: ArrayLike, window: Window
) -> Floats:
    """The probability of each outcome, for a register with `size` outcomes."""
    outcomes, position = np.asarray(outcomes, dtype=float), np.asarray(position, dtype=float)
    return (
        kernel(outcomes - position, size, window) + kernel(outcomes + position, size, window)
    ) / 2


def folded_probabilities(
    outcomes: ArrayLike, position: ArrayLike, size: ArrayLike, window: Window
) -> Floats:
    """The law of min(y, N − y); zero for outcomes outside 0 to N/2."""
    outcomes, half = np.asarray(outcomes, dtype=float), np.asarray(size, dtype=float) / 2
    images = 1.0 * ((outcomes >= 0) & (outcomes <= half)) + ((outcomes > 0) & (outcomes < half))
    return np.asarray(images * probabilities(outcomes, position, size, window))


def draw_from(law: Floats, shots: int, rng: np.random.Generator) -> Histogram:
    """Counts from the probabilities of all outcomes."""
    counts = rng.multinomial(shots, law / law.sum())
    return {outcome: int(counts[outcome]) for outcome in np.flatnonzero(counts).tolist()}


def draw_outcomes(
    angle: float, bits: int, window: Window, shots: int, rng: np.random.Generator
) -> Histogram:
    """The counts of phase estimation of `angle` with so many phase `bits`."""
    size = 1 << bits
    nearest = round(angle / np.pi * size)
    counts: Counter[int] = Counter()
    for offset, count in _draw_offsets(angle / np.pi * size - nearest, size, window, shots, rng):
        mirrored = int(rng.binomial(count, 0.5))
        counts[(nearest + offset) % size] += count - mirrored
        counts[-(nearest + offset) % size] += mirrored
    return {outcome: count for outcome, count in sorted(counts.items()) if count}


def _draw_offsets(
    fraction: float, size: int, window: Window, shots: int, rng: np.random.Generator
) -> list[tuple[int, int]]:
    """Deals the shots to ever wider shells around the peak, then to the far tail."""
    drawn: list[tuple[int, int]] = []
    inner, outer, left = 0, _FIRST_SHELL, 1.0
    while shots and inner < _LISTED_OUTCOMES:
        outer = min(outer, size // 2)
        offsets = np.concatenate([np.arange(-outer, -inner), np.arange(inner, outer)])
        weights = kernel(offsets - fraction, size, window)
        left = 0.0 if outer == size // 2 else max(left - float(weights.sum()), 0.0)
        shares = np.append(weights, left) + 1e-300
        counts = rng.multinomial(shots, shares / shares.sum())
        drawn += [(int(offsets[i]), int(counts[i])) for i in np.flatnonzero(counts[:-1])]
        if outer == size // 2:
            return [*drawn, (0, int(counts[-1]))]  # Only rounding can leave a shot over.
        shots, inner, outer = int(counts[-1]), outer, outer * _SHELL_GROWTH
    return drawn + _draw_tail(fraction, size, window, shots, inner, rng)


def _draw_tail(
    fraction: float, size: int, window: Window, shots: int, inner: int, rng: np.random.Generator
) -> list[tuple[int, int]]:
    """Rejection sampling: this far out, F·offset² lies below a multiple of its value at `inner`."""
    drawn: list[tuple[int, int]] = []
    ceiling = _CEILING * float(kernel(inner - fraction, size, window)) * inner**2 if shots else 0.0
    while len(drawn) < shots:
        distances = np.floor(inner / (1 - rng.random(_BATCH)))
        offsets = np.where(rng.random(_BATCH) < 0.5, distances, -distances - 1)
        heights = kernel(offsets - fraction, size, window) * distances * (distances + 1)
        kept = (distances < size // 2) & (rng.random(_BATCH) * ceiling <= heights)
        drawn += [(int(offset), 1) for offset in offsets[kept]]
    return drawn[:shots]
