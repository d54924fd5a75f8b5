"""Plans one attempt to confirm an estimate. Errors are fractions of the function's RMS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from qsel import limits
from qsel.errors import PlanError
from qsel.numerics.tensor_train import TensorTrain
from qsel.readout.residual.job import ResidualJob
from qsel.readout.verification import blocks
from qsel.readout.verification.ladder import odd_depth, rungs_below
from qsel.readout.verification.marks import jobs_named
from qsel.storage.manifest import Manifest
from qsel.storage.trains import StoredTrain

Own = TypeVar("Own", bound=Manifest)

SCOPE_WORDS = {"points": "every grid point", "blocks": "blocks of the grid", "none": "nothing"}
"""What is verified, for people."""
ANGLE_SHARE = 0.15
"""Of an attempt's failure rate, for θ; the rest is for the blocks."""
_FIRST_SHARES = (0.4, 0.25, 0.15)
"""Of the allowed failure rate, by attempt. Later attempts share what is left."""
MOST_POINTS = 1 << 20
"""That can each be a block: their marks fill about a hundred megabytes."""
_FEWEST_BLOCKS, _MOST_BLOCKS = 32, 1 << 14
_BLOCK_TURN = 0.62
"""Lθ for counting marks. 1.17 would save a quarter of these queries, at twice the depth."""
_GOAL_TURN = 1.3
"""Lθ for an error at the goal, when only θ matters: as deep as keeps the rate rising with θ."""
_RMS_MARGIN = 0.6
"""Standard deviations by which a good estimate should clear the RMS test."""
_RUNG_SHOTS, _RUNG_GROWTH = 1.3, 0.25
"""Per factor e of the failure rate: so many shots without a mark, on a rung where most would mark,
rule that angle out. Cheaper rungs get more, by this power of their saving."""
_FEWEST_SHOTS, _MOST_RUNG_SHOTS = 21, 40
_CONTROL_SHOTS, _CONTROL_SHARE = 5, 0.04
_MOST_RMS_SHOTS = 120
_HIGHEST_LIFT = 0.9


@dataclass(frozen=True)
class Attempt:
    """`programs` have no lift. `control` has a known one, whose marks must be seen.

    `blocks` holds their number along each axis, and is empty if only the RMS is bounded.
    """

    programs: tuple[str, ...]
    control: str
    blocks: tuple[int, ...]
    angle: float
    """The θ that was expected."""
    goal: float
    repeats: bool = False
    """Whether its shots add to those of the attempt before."""

    def __post_init__(self) -> None:
        if not (self.programs and 1e-30 < self.angle < 2 and 0 < self.goal < math.inf):
            raise ValueError("a verification lacks its programs, its angle or its goal")

    @property
    def names(self) -> tuple[str, ...]:
        """All of its programs."""
        return (*self.programs, self.control)

    def require_sound(self, manifest: Manifest) -> None:
        """Raises `ValueError` unless the manifest holds the programs and trains that it needs."""
        jobs = jobs_named(manifest, (name for name in self.names if name in manifest.by_name))
        fitting = not self.blocks or all(
            0 < count <= axis.used for count, axis in zip(self.blocks, manifest.axes, strict=True)
        )
        if len(jobs) != len(self.names) or not fitting:
            raise ValueError("a verification does not suit its programs or the grid")
        for job in jobs:
            job.require_trains(manifest)


@dataclass(frozen=True)
class Expectation:
    """What a method expects of its estimate. It sizes the attempt, and enters no bound."""

    amplitude: float
    rms: float
    """The RMS error."""
    worst: float
    """The likely largest error, not a bound on it."""
    goal: float
    """What the bound should stay below."""
    queries: float = 0.0
    """What may be spent on more blocks than the fewest."""
    every_point: bool = False
    """Whether each grid point is to be a block, whatever `verify` says."""
    most_steps: int | None = None
    """A cap on the Grover steps that is at most the spec's; None for the spec's own."""


def scope(manifest: Manifest) -> str:
    """`points`, `blocks` or `none`: what `verify` means for a run that goes in rounds.

    Raises `PlanError` for `points` on a grid too large for it.
    """
    verify, points = manifest.settings.verify, math.prod(axis.used for axis in manifest.axes)
    if verify == "points" and points > MOST_POINTS:
        raise PlanError(
            f"`verify = points` takes at most {MOST_POINTS:,} grid points, not {points:,}",
            "use `verify = blocks`",
            setting="verify",
        )
    return (
        verify if verify != "auto" else "points" if points <= limits.POINTS_VERIFIED else "blocks"
    )


def failure_rate(manifest: Manifest, number: int) -> float:
    """What attempt `number`, from 0, may use of the allowed failure rate. They sum to the whole."""
    later = number - len(_FIRST_SHARES) + 1
    share = (1 - sum(_FIRST_SHARES)) / (later * (later + 1)) if later > 0 else _FIRST_SHARES[number]
    return share * (1 - manifest.settings.confidence)


def first_attempt(
    manifest: Own, earlier: Sequence[Attempt], estimate: TensorTrain, expected: Expectation
) -> tuple[Own, Attempt]:
    """The manifest with a new estimate and the programs that test it; the caller adds the round.

    `estimate` is right-canonical with norm 1. `earlier` are all attempts of the run so far.
    """
    depth, shots, along = _sizes(manifest, len(earlier), expected)
    place, angle = len(manifest.trains), _angle(expected)
    rungs = [(depth, shots), *_rungs(manifest, len(earlier), depth)]
    prefix = f"{manifest.next_prefix}verify_"
    jobs = [
        ResidualJob(f"{prefix}{number:02}", count, "residual", rung // 2, place)
        for number, (rung, count) in enumerate(rungs)
    ]
    # With the residual, this lift turns the state by a right angle, so that every shot marks.
    right_angle = math.sin(math.pi / 2 / depth)
    lift = min(math.sqrt(max(right_angle**2 - angle**2, right_angle**2 / 4)), _HIGHEST_LIFT)
    controls = max(_CONTROL_SHOTS, round(_CONTROL_SHARE * shots))
    jobs.append(replace(jobs[0], name=f"{prefix}control", shots=controls, lift=lift))
    attempt = Attempt(tuple(j.name for j in jobs[:-1]), jobs[-1].name, along, angle, expected.goal)
    trains = (*manifest.trains, StoredTrain.of(estimate))
    return replace(manifest, trains=trains, programs=(*manifest.programs, *jobs)), attempt


def repeated_attempt(manifest: Own, earlier: Sequence[Attempt]) -> tuple[Own, Attempt]:
    """Doubles the last estimate's shots. A size fixed beforehand keeps the pooled test exact."""
    factor, last = 2 ** (len(pooled(earlier)) - 1), pooled(earlier)[0]
    jobs = [
        replace(
            job,
            name=manifest.next_prefix + job.name[job.name.index("verify_") :],
            shots=min(job.shots * factor, limits.SHOTS),
            file="",
        )
        for job in jobs_named(manifest, last.names)
    ]
    names = tuple(job.name for job in jobs)
    attempt = replace(last, programs=names[:-1], control=names[-1], repeats=True)
    return replace(manifest, programs=(*manifest.programs, *jobs)), attempt


def pooled(attempts: Sequence[Attempt]) -> Sequence[Attempt]:
    """The last attempt, after those to whose shots it adds."""
    first = max((i for i, attempt in enumerate(attempts) if not attempt.repeats), default=0)
    return attempts[first:]


def expected_queries(manifest: Manifest, number: int, expected: Expectation) -> int:
    """What `first_attempt` would cost as attempt `number`."""
    depth, shots, _ = _sizes(manifest, number, expected)
    controls = max(_CONTROL_SHOTS, round(_CONTROL_SHARE * shots))
    return depth * (shots + controls) + sum(map(math.prod, _rungs(manifest, number, depth)))


def _rungs(manifest: Manifest, number: int, depth: int) -> list[tuple[int, int]]:
    """The depths below the deepest, with their shots."""
    share = 1 if manifest.settings.measure == "rms" else ANGLE_SHARE
    least = -_RUNG_SHOTS * math.log(share * failure_rate(manifest, number))
    return [
        (rung, math.ceil(min(least * (depth / rung) ** _RUNG_GROWTH, max(least, _MOST_RUNG_SHOTS))))
        for rung in rungs_below(depth)
    ]


def _angle(expected: Expectation) -> float:
    return math.asin(min(max(expected.amplitude * expected.rms, 1e-15), 0.99))


def _sizes(
    manifest: Manifest, number: int, expected: Expectation
) -> tuple[int, int, tuple[int, ...]]:
    """The deepest rung, its shots, and the blocks along each axis."""
    from scipy.special import ndtri

    cap, failure = manifest.settings.max_grover_steps, failure_rate(manifest, number)
    cap = cap if expected.most_steps is None else expected.most_steps
    angle, goal = _angle(expected), math.asin(min(expected.amplitude * expected.goal, 0.99))
    if manifest.settings.measure == "rms":
        depth = odd_depth(_GOAL_TURN / max(goal, angle), cap)
        # One shot resolves θ to 1/2L.
        gap = depth * max(goal - angle, 0.1 * goal)
        shots = ((_RMS_MARGIN - float(ndtri(failure))) / (2 * gap)) ** 2
        shots = max(shots, -2 * math.log(failure) / math.sin(min(depth * goal, 1.5)) ** 2)
        most = _MOST_RMS_SHOTS * max(_GOAL_TURN / (depth * goal), 1) ** 2
        return depth, math.ceil(min(shots, most, limits.SHOTS)), ()

    depth = odd_depth(_BLOCK_TURN / angle, cap)
    typical, worst = (min(e / expected.goal, 0.85) for e in (expected.rms, expected.worst))
    # θ's own upper limit takes a little off the gain that the bound may count on.
    marks_per_shot = 0.9 * (math.sin(depth * angle) / math.sin(angle) * math.sin(goal)) ** 2

    def shots_for(along: tuple[int, ...]) -> float:
        marks = blocks.marks_at_goal(typical, worst, math.prod(along), failure * (1 - ANGLE_SHARE))
        return marks / blocks.smallest_share(manifest.axes, along) / marks_per_shot

    wanted = math.inf if expected.every_point or scope(manifest) == "points" else _FEWEST_BLOCKS
    while wanted < _MOST_BLOCKS and (
        depth * shots_for(blocks.partition(manifest.axes, 2 * wanted)) <= expected.queries
    ):
        wanted *= 2
    along = blocks.partition(manifest.axes, wanted)
    return depth, math.ceil(min(max(shots_for(along), _FEWEST_SHOTS), limits.SHOTS)), along
