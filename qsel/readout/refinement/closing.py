"""The round that may end a run: verification, and the amplitude or phase if the answer needs it."""

from __future__ import annotations

import math
from dataclasses import replace

from qsel.readout.refinement.amplitude_and_phase import amplitude_jobs, phase_jobs, phase_of
from qsel.readout.refinement.knowledge import Knowledge
from qsel.readout.refinement.manifest import RefinementManifest, Round
from qsel.readout.refinement.rounding import rounding_of
from qsel.readout.residual.job import ResidualJob
from qsel.readout.verification import attempt
from qsel.readout.verification.attempt import Expectation
from qsel.readout.verification.ladder import odd_depth
from qsel.readout.verification.marks import jobs_named
from qsel.storage.trains import StoredTrain

_NUMBER_SHARE = {"max": 0.13, "rms": 0.35}
"""Of the target, for each of the amplitude and the phase. In the RMS they add in quadrature."""
_AMPLITUDE_SLACK, _PHASE_SLACK = 1.2, 2.0
"""A number is measured again if its doubt exceeds its share by this, as a side lobe can make it."""
_ROUNDING_SHARE = 0.02
"""Of the target, for the train that is verified. One that loses more lowers the goal."""
_LEAST_LEFT = 0.5
"""Of the goal, however much that train loses: a better estimate is also rounded more finely."""
_VERIFIED_AT = {"rms": 0.76, "points": 0.85, "blocks": 1.0, "none": 1.0}
"""The expected error over the goal at which refining on and verifying cost the least together."""
_FEW_TERMS, _LEAST_MARGIN = 100, 0.1
"""With more terms the RMS error is verified nearer to the goal, but no nearer than this."""
_BLOCKS_SHARE = 0.2
"""Of the queries so far, for verifying more blocks than the fewest."""
_TYPICAL_FAILURE = 0.7
"""The chance that the error exceeds what a verification is sized for, which is no bound."""
_WORST_BLOCK = 0.6
"""The worst block's RMS error against the worst point's."""
_UNSETTLED = 0.5
"""Of the goal. An error this small is verified even if the fit's model does not explain it."""
_PLAIN_FLOOR = 2.0
"""Times the model's error. A smaller part that it lacks is more often one bad corner."""
_FLOOR_PATIENCE = 4.0
"""Times the queries so far: what verifying every point may cost. Until then the fit searches on."""
_IMPROVED = 1.3
"""Every point is verified again only once the residual has shrunk by this factor."""
_HEDGED_POINTS, _HEDGE = 1 << 12, 4.0
"""A run that ends short verifies each of so many points, if its bound grows by this at most."""
_LOOSER = 1.15
"""How finely the tightest goal within a budget is found."""
_DEEPEST = 2.8
"""Times 2^dimension/(a_ψ·target). Deeper programs would suit a lucky run, and save it little."""
_PEAKED = 0.5
"""Times the largest error over the RMS error, in place of that where the error is more peaked."""


def needs_phase(manifest: RefinementManifest) -> bool:
    """Whether the answer is complex with a fixed global phase."""
    return manifest.is_complex and manifest.stated_phase is not None


def needs_amplitude(manifest: RefinementManifest) -> bool:
    """Whether the function's size rests on a_ψ."""
    return manifest.settings.scale is not None and manifest.has_ancillas


def goal_of(known: Knowledge) -> float:
    """What the target leaves for the distance from the estimate to the oracle's state."""
    manifest, measure = known.manifest, known.settings.measure
    numbers, share = needs_phase(manifest) + needs_amplitude(manifest), _NUMBER_SHARE[measure]
    left = math.sqrt(1 - numbers * share**2) if measure == "rms" else 1 - numbers * share
    target = min(known.target, 1.0)
    goal = (target - manifest.loader_error) * (left - _ROUNDING_SHARE)
    hidden = math.sqrt(max(1 - known.labelled_share**2, 0))
    return max(goal, 0.01 * target) / (1 + hidden)


def most_steps(known: Knowledge) -> int:
    """The most Grover steps in a shot: the spec's cap, or as many as the goal has use for."""
    useful = _DEEPEST * 2.0 ** len(known.manifest.axes)
    if known.settings.measure == "max":
        useful = max(useful, _PEAKED * known.modelled_bound / known.modelled_residual)
    useful /= known.kept_amplitude * min(known.target, 1.0) * known.labelled_share
    return odd_depth(useful, known.settings.max_grover_steps) // 2


def reachable(known: Knowledge) -> float:
    """The goal that a verification of the present estimate should meet."""
    residual, scope = known.residual / known.labelled_share, attempt.scope(known.manifest)
    if known.settings.measure == "rms":
        # Refining costs as the terms do, and verifying as one over the squared margin.
        fewer = min(_FEW_TERMS / (known.precision * known.residual**2), 1) ** (1 / 3)
        return residual / (1 - max((1 - _VERIFIED_AT["rms"]) * fewer, _LEAST_MARGIN))
    return known.modelled_bound * known.widened(known.residual) / _VERIFIED_AT[scope]


def closing_queries(
    known: Knowledge, goal: float, finer: float = 1.0, every_point: bool = False
) -> int:
    """What the closing round would cost for an estimate that is `finer` times better."""
    manifest = known.manifest
    queries = sum(job.queries for jobs in _number_jobs(known, goal, 0) for job in jobs)
    if attempt.scope(manifest) == "none":
        return queries
    expected = replace(_expectation(known, goal, finer, every_point), queries=0.0)
    return queries + attempt.expected_queries(manifest, len(manifest.attempts), expected)


def is_due(known: Knowledge) -> bool:
    """Whether to verify the estimate now, rather than refine it further."""
    goal = goal_of(known)
    if _is_floor(known, goal):
        return closing_queries(known, goal) < _FLOOR_PATIENCE * known.manifest.queries
    is_trusted = known.is_settled or known.settings.measure == "rms"
    needed = reachable(known) / (1 if is_trusted else _UNSETTLED)
    # The train is built only once it may be needed.
    return needed <= goal and needed <= _less_rounding(known, goal)


def closed(known: Knowledge, round_: Round, room: float) -> RefinementManifest | None:
    """The manifest with a closing round of at most `room` queries, if there is one to run."""
    manifest, goal, every_point = known.manifest, _less_rounding(known, goal_of(known)), False
    if round_.ending:
        goal = max(goal, reachable(known))
    if (goal := _affordable(known, goal, room, every_point)) == math.inf:
        return None
    if round_.ending and known.settings.measure == "max" and known.settings.verify == "auto":
        # A fit that was cut short is the likeliest to lack a narrow feature.
        is_small = math.prod(axis.used for axis in manifest.axes) <= _HEDGED_POINTS
        room = min(room, manifest.queries)
        if is_small and (looser := _affordable(known, goal, room, True)) <= _HEDGE * goal:
            goal, every_point = looser, True
    sizing, aligning = _number_jobs(known, goal, len(manifest.trains))
    train, earlier = known.closing_train, len(manifest.programs)
    if attempt.scope(manifest) != "none":
        expected = _expectation(known, goal, 1.0, every_point)
        spare = room - sum(job.queries for job in (*sizing, *aligning))
        if attempt.expected_queries(manifest, len(manifest.attempts), expected) > spare:
            expected = replace(expected, queries=0.0)
        manifest, added = attempt.first_attempt(manifest, manifest.attempts, train, expected)
        manifest = replace(manifest, attempts=(*manifest.attempts, added))
    elif sizing or aligning:
        manifest = replace(manifest, trains=(*manifest.trains, StoredTrain.of(train)))
    else:
        return None
    programs = (*manifest.programs, *sizing, *aligning)
    round_ = replace(
        round_,
        programs=tuple(job.name for job in programs[earlier:]),
        sizing=tuple(job.name for job in sizing),
        aligning=tuple(job.name for job in aligning),
    )
    return replace(manifest, programs=programs, rounds=(*manifest.rounds, round_))


def repeated(manifest: RefinementManifest) -> RefinementManifest:
    """The manifest with twice the shots on the estimate that was last verified."""
    manifest, added = attempt.repeated_attempt(manifest, manifest.attempts)
    round_ = replace(manifest.rounds[-1], programs=added.names, sizing=(), aligning=())
    return replace(
        manifest, attempts=(*manifest.attempts, added), rounds=(*manifest.rounds, round_)
    )


def _less_rounding(known: Knowledge, goal: float) -> float:
    """What is left of the goal if the closing train loses more than its share."""
    if attempt.scope(known.manifest) == "none":
        return goal
    lost = rounding_of(known, known.closing_train)[known.settings.measure]
    return max(goal - max(lost - _ROUNDING_SHARE * goal, 0), _LEAST_LEFT * goal)


def _affordable(known: Knowledge, goal: float, room: float, every_point: bool) -> float:
    """The least goal from this one up that can be verified within `room`; infinite if none."""
    while closing_queries(known, goal, 1.0, every_point) > room:
        if goal > 1:
            return math.inf
        goal *= _LOOSER
    return goal


def _is_floor(known: Knowledge, goal: float) -> bool:
    """Whether the fit lacks a part that would stay within the goal if it were noise.

    Verifying every point then costs far less than fitting every point, and assumes nothing.
    """
    manifest, residual = known.manifest, known.residual / known.labelled_share
    is_plain = known.unexplained > _PLAIN_FLOOR * known.modelled_residual
    if not is_plain or known.settings.measure == "rms" or known.settings.verify != "auto":
        return False
    used = tuple(axis.used for axis in manifest.axes)
    angle = _IMPROVED * known.kept_amplitude * known.residual
    tried = any(one.blocks == used and one.angle < angle for one in manifest.attempts)
    fits = residual * _largest_of_noise(known) < goal and reachable(known) > goal * _UNSETTLED
    return fits and not tried and math.prod(used) <= attempt.MOST_POINTS


def _largest_of_noise(known: Knowledge) -> float:
    """The largest of as many normal values as there are grid points, in standard deviations."""
    return math.sqrt(2 * sum(math.log(axis.used) for axis in known.manifest.axes))


def _expectation(known: Knowledge, goal: float, finer: float, every_point: bool) -> Expectation:
    rms = worst = known.residual / known.labelled_share / finer
    if _is_floor(known, goal):
        every_point, worst = True, rms * _largest_of_noise(known)
    elif known.settings.measure == "max":
        typical = known.spread.level(_TYPICAL_FAILURE) * known.unit / finer
        is_pointwise = every_point or attempt.scope(known.manifest) == "points"
        worst = max(rms, typical * (1 if is_pointwise else _WORST_BLOCK))
    amplitude = (known.kept_amplitude - known.amplitude.doubt / 2) * known.labelled_share
    spare = _BLOCKS_SHARE * known.manifest.queries
    return Expectation(
        max(amplitude, 1e-12), rms, worst, goal, spare, every_point, most_steps(known)
    )


def _number_jobs(
    known: Knowledge, goal: float, estimate: int
) -> tuple[list[ResidualJob], list[ResidualJob]]:
    """The programs for the amplitude and for the phase. Each is measured to the goal."""
    manifest, measure = known.manifest, known.settings.measure
    if not (needs_amplitude(manifest) or needs_phase(manifest)):
        return [], []
    doubt = _NUMBER_SHARE[measure] * goal / (known.peak if measure == "max" else 1)
    amplitude, sizing, aligning = known.kept_amplitude, [], []
    if needs_amplitude(manifest) and known.amplitude.doubt > _AMPLITUDE_SLACK * doubt * amplitude:
        sizing = amplitude_jobs(
            manifest, doubt * amplitude / math.sqrt(max(1 - amplitude**2, 0.01))
        )
    earlier = jobs_named(manifest, manifest.aligning)
    if needs_phase(manifest) and (
        not earlier or phase_of(manifest, earlier, known.counts).doubt > _PHASE_SLACK * doubt
    ):
        aligning = phase_jobs(manifest, estimate, amplitude, doubt)
    return sizing, aligning
