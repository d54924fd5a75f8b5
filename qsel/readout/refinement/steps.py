"""Which round comes next: the amplitude, surveys, refinements, and at last the closing."""

from __future__ import annotations

import math
from dataclasses import replace

from qsel.errors import CountsError, PlanError
from qsel.numerics.arrays import Integers
from qsel.readout.refinement import closing
from qsel.readout.refinement.amplitude_and_phase import amplitude_jobs
from qsel.readout.refinement.fit.selection import MOST_TERMS
from qsel.readout.refinement.fit.series import stated_knots
from qsel.readout.refinement.fit.trains import reference_train
from qsel.readout.refinement.knowledge import Knowledge
from qsel.readout.refinement.manifest import RefinementManifest, Round, Stage
from qsel.readout.refinement.rounds import design_for, with_round
from qsel.readout.verification.verdict import NOISY, Verdict

_FAINTEST_AMPLITUDE = 1e-6
_GUESSED_AMPLITUDE, _FAINTER = 0.5, 30.0
"""The a_ψ that the first round expects, and how much less the next does if it saw nothing."""
_AMPLITUDE_DOUBTS, _AMPLITUDE_SLACK = (0.03, 0.12), 1.7
"""The range of the relative doubt to aim at, and by how much it may be missed."""
_FIRST_PRECISION = 400.0
"""One over a coefficient's variance: enough for the largest terms to stand out."""
_SURVEY_SHARE = 0.06
"""Of the 1/error that the run must cost at least. A finer survey saves a round."""
_MOST_FIRST_PRECISION = 4000.0
_STRIDE, _LONGEST_STRIDE, _SHORTEST_STRIDE = 2.0, 7.0, 1.15
"""By how much a round shrinks the error. Longer strides save rounds, and cost more queries."""
_SHORTENING = 1.05
"""How finely the longest stride within a budget is found."""
_SEARCHING_STRIDE = 1.5
"""At least, while a part of the residual is yet to be found."""
_EARLY_SHARE = 0.3
"""An early round may cost this much of what one halving costs at the end."""
_LAST_STRIDE, _OVERSHOOT = 2.5, 1.08
"""The last round aims a little further, since new terms come to light in it."""
_THRIFTY_STRIDE, _THRIFTY_ROUNDS = 1.75, 8
"""Two short strides cost less than one long one, and are taken while the rounds are few."""
_IMPATIENCE, _MOST_IMPATIENCE = 1.12, 2.0
"""Per round that failed to be the last, and in all: a round costs as the square of its stride."""
_CHANCE_TAIL, _SECOND_LOOK = 4.0, 1.2
"""Noise can look like a tail that raises the bound so many times. A short stride shows which."""
_REPAIR_AIM, _REPAIR_STRIDES = 0.65, (1.3, 1.8)
"""After a failed verification: the part of the goal to aim at, and the range of the stride. The
reference then follows the marks, which does more than a long stride."""
_MOST_MARKS = 1e5
"""Where terms are many, strides are shortened to keep a round's counts of a handy size."""
_NOISY_SURPRISE = 14.0
"""−log of a chance: one honest round in a million fits its angle so poorly."""
_STALLED = 60.0
"""A residual has stalled if it would stand out this far even when spread over every term."""
_UNSEEN = 4.0
"""Times the expected residual: more than chance or the loader's rounding would add to it."""
_MOST_ROUNDS = 60
_NEEDLESS = 0.02
"""Of the goal. If so small a measured error still misses it, no further round would help."""

_OVER_BUDGET = "the rounds ended at `max_queries`: raise it to go on"
_NOT_REAL = (
    "the state is not real up to one phase: about {:.2g} of its RMS is imaginary. Set "
    "`oracle {{ values = complex }}`, or check `axes` and `postselect`"
)
_AT_ROUNDING = "its other parts do not fall with more rounds: raise the target"
_NO_PROGRESS = "the fit stopped improving: the function is too rough for its grid{}, or " + NOISY


def first_round(manifest: RefinementManifest) -> RefinementManifest:
    """Raises `PlanError` if `max_queries` does not allow a first estimate."""
    guess = manifest.settings.amplitude or _GUESSED_AMPLITUDE
    if manifest.has_ancillas:
        planned = _amplitude_round(manifest, guess)
        needed = _survey(planned, guess, _FIRST_PRECISION, ()).queries
    else:
        planned = _survey(manifest, 1.0, _first_precision(manifest), ())
        needed = planned.queries
    if needed > (manifest.settings.max_queries or math.inf):
        raise PlanError(
            f"even a first estimate takes {needed:,} queries, more than `max_queries`",
            f"raise `max_queries` to {10 * needed:,} or more",
            setting="max_queries",
        )
    return planned


def next_round(
    known: Knowledge, verdict: Verdict | None, shortfall: float
) -> RefinementManifest | str:
    """The manifest with one more round, or else why there is none.

    After a closing round, `shortfall` is the bound over the target, and `verdict` its verification.
    """
    manifest, last = known.manifest, known.manifest.rounds[-1]
    room = (known.settings.max_queries or math.inf) - manifest.queries
    if last.stage != "verify" and not known.is_surveyed:
        planned = _calibration(known)
        if isinstance(planned, str) or planned.queries - manifest.queries <= room:
            return planned
        return _close(known, _OVER_BUDGET, room) if known.fit else _OVER_BUDGET
    if last.stage == "verify":
        if last.ending or (verdict and verdict.fault) or len(manifest.rounds) >= _MOST_ROUNDS:
            return last.ending or _no_progress(known)
        if verdict and verdict.bound < _NEEDLESS * closing.goal_of(known):
            return _AT_ROUNDING
        if verdict and _is_out_of_reach(known, verdict.rms * known.labelled_share):
            return _no_progress(known)
        if verdict and verdict.worth_repeating:
            planned = closing.repeated(manifest)
            return planned if planned.queries - manifest.queries <= room else _OVER_BUDGET
        seen = verdict.worst / closing.goal_of(known) / _REPAIR_AIM if verdict else shortfall
        stride = min(max(seen, _REPAIR_STRIDES[0]), _REPAIR_STRIDES[1])
        return _refinement(known, stride, room, verdict) or _OVER_BUDGET
    if ending := _ending(known):
        return _close(known, ending, room)
    if closing.is_due(known):
        return _close(known, "", room)
    return _refinement(known, _next_stride(known), room) or _close(known, _OVER_BUDGET, room)


def _first_precision(manifest: RefinementManifest) -> float:
    wanted = _SURVEY_SHARE * _FIRST_PRECISION**0.5 / (manifest.target or 1)
    wanted = min(wanted, (manifest.settings.max_queries or math.inf) / 20, _MOST_FIRST_PRECISION)
    return max(wanted, _FIRST_PRECISION)


def _amplitude_doubt(manifest: RefinementManifest) -> float:
    """Relative. Verification divides by a lower limit of a_ψ, which matters more in a long run."""
    return min(max(math.sqrt(manifest.target or 1), _AMPLITUDE_DOUBTS[0]), _AMPLITUDE_DOUBTS[1])


def _amplitude_round(manifest: RefinementManifest, guess: float) -> RefinementManifest:
    jobs = amplitude_jobs(manifest, _amplitude_doubt(manifest) * guess)
    names = tuple(job.name for job in jobs)
    round_ = Round("amplitude", names, sizing=names)
    return replace(
        manifest, programs=(*manifest.programs, *jobs), rounds=(*manifest.rounds, round_)
    )


def _survey(
    manifest: RefinementManifest,
    amplitude: float,
    precision: float,
    knots: tuple[tuple[int, ...], ...],
) -> RefinementManifest:
    turns = 2 if manifest.is_complex or manifest.black_box else 1
    design = design_for(amplitude, 1.0, precision, turns, manifest.settings.max_grover_steps)
    return with_round(manifest, design, turns, Round("survey", knots=knots))


def _calibration(known: Knowledge) -> RefinementManifest | str:
    """Measures a_ψ until it is known to a few per cent, then surveys until there is an estimate."""
    manifest, (value, doubt) = known.manifest, known.amplitude
    if not known.rounds and doubt > _AMPLITUDE_SLACK * _amplitude_doubt(manifest) * value:
        if value + doubt < _FAINTEST_AMPLITUDE:
            raise CountsError(
                f"the post-selection never succeeds: a_ψ is below {_FAINTEST_AMPLITUDE:g}",
                "check `axes` and `postselect`: every qubit not named there is post-selected on 0",
            )
        if len(manifest.rounds) < _MOST_ROUNDS // 4:
            return _amplitude_round(manifest, max(value - doubt / 3, doubt / _FAINTER * 3))
    if known.rounds and (_is_noisy(known) or _has_stalled(known, 1.0)):
        return _no_progress(known)
    precision = max(_first_precision(manifest), (_STRIDE**4 - 1) * known.precision)
    return _survey(manifest, known.kept_amplitude, precision, known.fit.knots if known.fit else ())


def _is_noisy(known: Knowledge) -> bool:
    return known.observations[-1].surprise > _NOISY_SURPRISE


def _has_stalled(known: Knowledge, unexplained: float) -> bool:
    terms = min(2.0**known.manifest.data_qubits, MOST_TERMS / 4)
    rounds = len(known.manifest.rounds)
    return known.precision * unexplained**2 > _STALLED * terms or rounds >= _MOST_ROUNDS - 1


def _is_out_of_reach(known: Knowledge, measured: float) -> bool:
    """Whether verification keeps finding a residual that lies within the cells of a coarse mesh."""
    return measured > _UNSEEN * known.residual and _has_stalled(known, measured)


def _no_progress(known: Knowledge) -> str:
    settings = known.settings
    pins = " with this `degree`" if settings.degree else " as `periodic`" * bool(settings.periodic)
    return _NO_PROGRESS.format(pins)


def _ending(known: Knowledge) -> str:
    """Why more rounds would not reach the target, if they would not."""
    if known.imaginary > closing.goal_of(known) / 2:
        return _NOT_REAL.format(known.imaginary)
    if _is_noisy(known):
        return f"the marks of round {len(known.manifest.rounds)} fit no single angle: {NOISY}"
    looked = known.manifest.is_complex or len(known.observations[-1].turns) > 1
    stalled = _has_stalled(known, known.unexplained) and (looked or not known.manifest.black_box)
    too_many = (
        len(known.series.selection.rows) > 2 * MOST_TERMS
        or len(known.manifest.rounds) >= _MOST_ROUNDS
    )
    return _no_progress(known) if stalled or too_many else ""


def _next_stride(known: Knowledge) -> float:
    """Towards the goal, as if a slight tail will turn out to be chance."""
    distance = closing.reachable(known) / closing.goal_of(known)
    if known.settings.measure == "rms" or (excess := known.tail_excess) > _CHANCE_TAIL:
        return _stride(known, distance)
    stride = _stride(known, max(distance / excess, min(distance, _SECOND_LOOK)))
    if known.settings.max_grover_steps is not None and distance / excess < _SECOND_LOOK < distance:
        # At a capped depth one more round wastes nothing, and going too far costs its square.
        return min(stride, _SECOND_LOOK * _OVERSHOOT)
    return stride


def _stride(known: Knowledge, distance: float) -> float:
    """`distance` is the factor by which the error must still shrink."""
    last = _THRIFTY_STRIDE if len(known.manifest.rounds) < _THRIFTY_ROUNDS else _LAST_STRIDE
    if known.is_settled and distance * _OVERSHOOT <= last:
        return max(distance * _OVERSHOOT, _SHORTEST_STRIDE) * _impatience(known)
    # What the model does not explain may be a single term, after which little is left to do.
    explained = known.modelled_residual / known.residual
    ahead = distance * explained**2
    affordable = math.sqrt(1 + _EARLY_SHARE * ahead * (_STRIDE**2 - 1) / _STRIDE)
    handy = math.sqrt(_MOST_MARKS / (known.precision * known.residual**2 + 1))
    stride = max(min(affordable, handy, _LONGEST_STRIDE), _STRIDE)
    if not known.is_settled:
        return min(stride, max(distance * explained, _SEARCHING_STRIDE))
    return min(stride, max(distance * _OVERSHOOT / last, math.sqrt(distance * _OVERSHOOT)))


def _impatience(known: Knowledge) -> float:
    """Each round that was meant to be the last, and was not, lengthens the next stride."""
    near = _THRIFTY_STRIDE / _OVERSHOOT * closing.goal_of(known)
    failures = sum((round_.error or math.inf) <= near for round_ in known.rounds)
    return min(float(_IMPATIENCE**failures), _MOST_IMPATIENCE)


def _refinement(
    known: Knowledge, stride: float, room: float, verdict: Verdict | None = None
) -> RefinementManifest | None:
    """A round with this stride, or with the longest that leaves room for a closing."""
    manifest, last, residual = known.manifest, known.observations[-1], known.residual
    suspects: Integers | None = None if known.is_settled else last.marks.places
    if verdict:
        residual = max(residual, min(verdict.rms * known.labelled_share, 1))
        suspects = verdict.marks.places
    # A residual that the real part does not explain may be imaginary.
    in_doubt = manifest.black_box and residual > 2 * known.modelled_residual and len(last.turns) < 2
    turns, goal = 2 if manifest.is_complex or in_doubt else 1, closing.goal_of(known)
    while True:
        precision, cap = (stride**2 - 1) * known.precision, closing.most_steps(known)
        design = design_for(known.kept_amplitude, min(residual, 0.99), precision, turns, cap)
        if room == math.inf:
            break
        after = max(goal, closing.reachable(known) / stride * _OVERSHOOT)
        if (
            design.queries + turns + _OVERSHOOT**2 * closing.closing_queries(known, after, stride)
            <= room
        ):
            break
        if (stride := stride / _SHORTENING) < _SHORTEST_STRIDE:
            return None
    reference = reference_train(known.series, stated_knots(manifest), suspects)
    round_ = replace(_round(known, "refine"), expected=residual)
    return with_round(manifest, design, turns, round_, (known.train, reference))


def _close(known: Knowledge, ending: str, room: float) -> RefinementManifest | str:
    return closing.closed(known, replace(_round(known, "verify"), ending=ending), room) or ending


def _round(known: Knowledge, stage: Stage) -> Round:
    return Round(
        stage,
        phase=known.phase,
        knots=known.series.knots,
        residual=known.modelled_residual,
        error=closing.reachable(known),
    )
