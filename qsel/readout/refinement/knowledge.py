"""What the counts so far say of the state. It is worked out afresh at every step."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from qsel.numerics.tensor_train import TensorTrain, combination, overlap
from qsel.readout.protocol import Counts
from qsel.readout.refinement.amplitude_and_phase import amplitude_of
from qsel.readout.refinement.basis.axis import STRIDE, grid_norm
from qsel.readout.refinement.fit import bound
from qsel.readout.refinement.fit.choice import best_fit
from qsel.readout.refinement.fit.joints import Joint, joints_of
from qsel.readout.refinement.fit.low_rank import with_low_rank
from qsel.readout.refinement.fit.pool import Observation, Pool, pool_of
from qsel.readout.refinement.fit.series import Fit, Knots, fit_on, stated_knots
from qsel.readout.refinement.fit.trains import rounded_train
from qsel.readout.refinement.manifest import RefinementManifest
from qsel.storage.manifest import Manifest

_SURVEYED = 150.0
"""The squared score of the whole first fit at which its phase is known to about 5%."""
_UNSEEN_TERMS = 1.12
"""The RMS error against the posterior's, which knows nothing of terms beyond its neighbours."""
_ROUNDING, _ROUNDING_DOUBLINGS = 0.25, 2
"""Of the expected error, for the next round's loader: it adds 3% to the residual."""
_VERIFIED_ROUNDING, _VERIFIED_DOUBLINGS = 0.03, 3
"""The same for the train that is verified. What it loses enters the bound."""
_SURVEY_SLACK = 0.9
"""A survey may seem to lack this much of the norm, as a_ψ is known only roughly."""
_MOST_PEAKED = 20.0
"""Times 2^dimension: the largest error over the RMS error, for an error that is spread out."""
_STILL_MISSED = 0.7
"""So much of what the last round's model missed is likely to be missing still."""
_MOST_MISJUDGED = 2.0
"""A model that was further out than this lacked a part, which `unexplained` counts."""
_IMAGINARY_SCORE, _IMAGINARY_LEAK = 7.0, 0.25
"""An imaginary part counts if it stands out, and is more than a wrong phase leaks into it."""


class Knowledge:
    """Errors are fractions of the RMS of the function, which leaves out unlabelled values."""

    def __init__(self, manifest: RefinementManifest, counts: Counts) -> None:
        self.manifest, self.counts, self.settings = manifest, counts, manifest.settings
        self.amplitude = amplitude_of(manifest, counts)
        self.rounds = [r for r in manifest.rounds if r.stage in ("survey", "refine")]
        self.observations = [
            Observation(manifest, round_, counts, self.kept_amplitude) for round_ in self.rounds
        ]
        self.precision = sum(one.precision for one in self.observations)

    @property
    def kept_amplitude(self) -> float:
        """a_ψ, kept away from 0."""
        return max(self.amplitude.value, self.amplitude.doubt / 3, 1e-12)

    @cached_property
    def phase(self) -> float:
        """The oracle's global phase. A real state's coefficients all lie on one line through 0."""
        manifest, stated = self.manifest, self.manifest.stated_phase
        if manifest.is_complex or not manifest.black_box:
            return stated or 0.0
        if self.rounds[-1].stage == "refine":
            return self.rounds[-1].phase
        fit = self._fitted(pool_of(self.observations, 0.0, is_complex=True))
        phase = cmath.phase(complex(np.sum(fit.coefficients**2))) / 2 if fit else 0.0
        return phase if stated is None else stated + math.remainder(phase - stated, math.pi)

    @cached_property
    def fit(self) -> Fit | None:
        """None while no term stands out of the noise."""
        if not self.rounds:
            return None
        return self._fitted(pool_of(self.observations, self.phase, self.manifest.is_complex))

    @property
    def series(self) -> Fit:
        """The fit, once there is one."""
        assert self.fit is not None
        return self.fit

    def _fitted(self, pool: Pool | None) -> Fit | None:
        if pool is None:
            return None
        last, missed = self.rounds[-1], None
        # Only the sparse fit has a model of its largest error.
        if self.settings.measure == "rms" and last.stage == "refine":
            missed = math.sqrt(max(self.observations[-1].least_residual ** 2 - last.residual**2, 0))
        problem = replace(self.manifest, programs=(), trains=(), rounds=(), attempts=())
        return _fit_of(problem, pool, last.knots, missed)

    @property
    def is_surveyed(self) -> bool:
        """Whether there is an estimate worth loading."""
        return self.fit is not None and self.fit.norm**2 > _SURVEYED * self.fit.field.variance

    @cached_property
    def labelled_share(self) -> float:
        """The norm of the part of the estimate that belongs to the function."""
        fit, inside = self.series, np.ones(len(self.series.rows), dtype=bool)
        for axis, numbers in zip(self.manifest.axes, fit.rows.T, strict=True):
            inside &= (numbers // STRIDE < axis.used) | (not axis.labels)
        if inside.all():
            return 1.0
        return max(grid_norm(fit.bases, fit.rows[inside], fit.coefficients[inside]), 1e-9)

    @property
    def unit(self) -> float:
        """What turns a value of the fit into a fraction of the function's RMS."""
        filled = math.prod(axis.used / axis.size for axis in self.manifest.axes)
        return math.sqrt(filled) / self.labelled_share

    @property
    def rms(self) -> float:
        """The function's RMS, in its own units."""
        if self.settings.scale is None:
            return self.manifest.rms
        return self.manifest.rms * self.kept_amplitude * (self.labelled_share if self.fit else 1)

    @property
    def target(self) -> float:
        """The spec's target."""
        return self.settings.target(self.rms) or 1.0

    @property
    def modelled_residual(self) -> float:
        """The distance from the estimate to the state that the fit's model expects."""
        return min(_UNSEEN_TERMS * self.series.rms_error, 1.0)

    @cached_property
    def train(self) -> TensorTrain:
        """The estimate as the next round would load it."""
        return rounded_train(self.series, _ROUNDING * self.modelled_residual, _ROUNDING_DOUBLINGS)

    @cached_property
    def closing_train(self) -> TensorTrain:
        """The estimate as a verification would load it."""
        tolerance = _VERIFIED_ROUNDING * self.modelled_residual
        return rounded_train(self.series, tolerance, _VERIFIED_DOUBLINGS)

    @cached_property
    def unexplained(self) -> float:
        """What the last round measured of the residual, but the fit has not taken up."""
        last, expected = self.observations[-1], self.rounds[-1].residual
        if last.estimate is None:
            return math.sqrt(
                max(_SURVEY_SLACK - self.series.norm**2 - self.modelled_residual**2, 0)
            )
        along = overlap(last.estimate, self.train)
        moved = combination([(1, self.train), (-along, last.estimate)])[1]
        return math.sqrt(max(last.least_residual**2 - max(moved, expected) ** 2, 0))

    @property
    def misjudged(self) -> float:
        """By how much the model understated the last round's residual, at least."""
        ratio = self.observations[-1].least_residual / max(self.rounds[-1].residual, 1e-30)
        return min(max(ratio, 1.0), _MOST_MISJUDGED)

    @property
    def residual(self) -> float:
        """The distance from the estimate to the state that is to be expected."""
        inferred = math.hypot(self.modelled_residual * self.misjudged, self.unexplained)
        # A round does not make the estimate worse.
        return min(inferred, max(self.observations[-1].residual, self.modelled_residual))

    @property
    def is_settled(self) -> bool:
        """Whether the fit's model accounts for the residual that was measured."""
        return self.unexplained <= self.modelled_residual

    @cached_property
    def between(self) -> list[bool]:
        """Per axis, whether the estimate is to hold between the grid points."""
        return bound.serves_between(self.series, self.manifest)

    @cached_property
    def spread(self) -> bound.Spread:
        """The model's error, point by point."""
        watch = bound.watch_of(self.series, self.manifest.axes, self.between)
        return bound.spread_of(self.manifest, self.series, watch, self.joints)

    @cached_property
    def peak(self) -> float:
        """The largest modulus of the estimate."""
        watch = self.spread.watch
        return float(np.abs(self.series.at(watch.positions, watch.points)).max()) * self.unit

    @cached_property
    def joints(self) -> list[Joint]:
        """How the pieces meet at the knots that were found."""
        return list(joints_of(self.series, stated_knots(self.manifest)))

    @cached_property
    def modelled_bound(self) -> float:
        """The largest error by the fit's model, at the spec's confidence."""
        return self._bound_of(self.spread)

    @property
    def tail_excess(self) -> float:
        """By how much the tails of singular ends raise that bound."""
        without = replace(self.spread, tails=np.zeros_like(self.spread.tails))
        return self.modelled_bound / self._bound_of(without)

    def _bound_of(self, spread: bound.Spread) -> float:
        level = spread.level(1 - self.settings.confidence)
        return max([level, *(joint.misplacement for joint in self.joints)]) * self.unit

    def widened(self, residual: float) -> float:
        """By how much the largest error exceeds the model's, if the RMS error is this.

        The excess is taken to be as peaked as the model's own error, within reason: on a narrower
        place it would show as a cluster of marks.
        """
        excess = math.sqrt(max(residual**2 - self.modelled_residual**2, 0)) * self.unit
        most = _MOST_PEAKED * 2.0 ** len(self.manifest.axes) * excess / self.modelled_bound
        return min(residual / self.modelled_residual, math.hypot(1, most))

    @cached_property
    def imaginary(self) -> float:
        """The RMS of the imaginary part of a state that was taken as real, if one shows; or 0."""
        last = self.observations[-1]
        if self.manifest.is_complex or len(last.turns) < 2 or self.fit is None:
            return 0.0
        pool = pool_of([last], self.phase + math.pi / 2, is_complex=False)
        if pool is None:
            return 0.0
        size = fit_on(self.manifest, replace(pool, trains=[]), self.fit.knots).norm
        leak = 0.0 if last.estimate is None else _IMAGINARY_LEAK * last.residual
        return size if size > max(leak, _IMAGINARY_SCORE * math.sqrt(pool.variance)) else 0.0


@lru_cache(maxsize=1)
def _fit_of(problem: Manifest, pool: Pool, knots: Knots, missed: float | None) -> Fit | None:
    """Remembered, since a verification leaves the pool as it was.

    `missed` is what the last round's model lacked of its residual, if a train is to be tried.
    """
    fit = best_fit(problem, pool, knots)
    if fit.norm and missed is not None:
        return with_low_rank(fit, math.hypot(fit.rms_error, _STILL_MISSED * missed))
    return fit if fit.norm else None
