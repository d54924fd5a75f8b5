"""How the target is shared among the sources of error. Each share is a fraction of the target.

Queries go as 1/(sampling error), and grow only slowly as the other errors shrink, so sampling gets
the most.
"""

LOADER = 0.02
"""What a tensor train is rounded to. Its rank grows only as log(1/error)."""
AXIS_TRUNCATIONS = (0.5, 0.25, 0.12, 0.06, 0.03, 0.01)
"""What each axis of a formula or samples may leave out. The cheapest of these layouts wins."""
NOISE_TRUNCATIONS = (0.85, 0.8, 0.75, 0.7, 0.6)
"""Tried first on samples. More terms do not follow noise, so it may take most of the target."""
ABSORBED_FEATURE = 0.6
"""A formula's narrow feature up to this height is cheaper to count as truncation than to follow."""
NEGLIGIBLE_TRUNCATION = 0.1
"""Below this, more cells cost more than the room that they win for sampling."""
MOST_TRUNCATION = 0.85
"""A layout that leaves out more is refused, as sampling would cost seven times as much."""
MOST_SYSTEMATIC = 0.92
"""The same limit, for truncation and the loader together."""
PLANNED_SAMPLING = 0.97
"""Of the rest. Extraction's bound comes from measured angles, so it differs from the planner's."""

VERIFIED_KNOWN = 0.7
"""What a formula or samples aim at if verified: a test's cost soars as errors near the target."""

CIRCUIT_SAMPLING = 0.76
CIRCUIT_TRUNCATION = 0.2
CIRCUIT_PHASE = 0.04
"""A circuit's three shares, which add up to 1."""
POINTWISE_SAMPLING = 0.92
"""Where every grid point is measured, nothing is truncated."""
VERIFIED_SAMPLING = 0.84
"""Under verification, whose test needs the errors well below the target. It holds where little is
truncated: with every point measured, or with several axes, which each aim at a part of that."""
SIZE = 0.15
"""With `scale`, the error of a_ψ. It comes off the sampling share."""
ESTIMATE_LOADER = 0.02
"""What verification's copy of the estimate may differ from it by."""
RETRY = 0.85
"""The factor on a circuit's sampling share for each fit that has missed the target."""
PENALISED = 0.5
"""The factor on the sampling share under a penalty, which moves the fit by up to the noise."""
