"""The terms of a refined result's error bound. All are fractions of the function's RMS."""

from __future__ import annotations

import cmath
import math
from functools import cached_property

from qsel.numerics.tensor_train import TensorTrain, overlap
from qsel.readout.refinement.amplitude_and_phase import Measured, phase_of
from qsel.readout.refinement.closing import needs_amplitude, needs_phase
from qsel.readout.refinement.knowledge import Knowledge
from qsel.readout.refinement.rounding import rounding_of
from qsel.readout.verification.attempt import scope
from qsel.readout.verification.marks import jobs_named
from qsel.readout.verification.verdict import Verdict, verdict_of
from qsel.settings import Measure

_CHANCE_EXCESS = 1.5
"""The residual may exceed the model's by this factor by chance. More widens the model's bound."""
_SURE_EXCESS = 1.15
"""Beyond this factor, the rest of the residual is also allowed to be noise."""
_NOISY_POINTS = 1 << 16
"""The largest of more independent errors than this is hardly larger."""
_DISCREDITED = 4.0
"""Beyond this factor the model says nothing, and only what was measured counts."""


class Errors:
    """The bound of the present fit, by its verification if the last round was one."""

    def __init__(self, known: Knowledge) -> None:
        self._known, self._manifest = known, known.manifest
        self._is_rms = known.settings.measure == "rms"

    @cached_property
    def verdict(self) -> Verdict | None:
        """The last round's verification."""
        known, manifest = self._known, self._manifest
        if (
            not manifest.attempts
            or manifest.attempts[-1].control not in manifest.rounds[-1].programs
        ):
            return None
        least = max(known.amplitude.value - known.amplitude.doubt, 1e-12) * known.labelled_share
        return verdict_of(manifest, manifest.attempts, known.counts, least, known.peak)

    @cached_property
    def alignment(self) -> Measured:
        """The phase by which the fit must be turned to have the stated global phase."""
        known, manifest = self._known, self._manifest
        if not manifest.aligning:
            # Only the surveys saw the phase.
            seen = sum(one.precision for one in known.observations if one.estimate is None)
            return Measured(0.0, min(6 / math.sqrt(seen + 1), 2.0) * needs_phase(manifest))
        jobs = jobs_named(manifest, manifest.aligning)
        phase, doubt = phase_of(manifest, jobs, known.counts)
        # Estimates differ in phase as their overlap does, up to the product of their errors.
        carried = overlap(self._loaded, manifest.trains[jobs[0].estimate or 0].train)
        return Measured(
            phase + cmath.phase(carried),
            doubt + (math.acos(min(abs(carried), 1)) + known.residual) * known.residual,
        )

    @property
    def trivial(self) -> float:
        """The bound that holds for any two functions of this norm."""
        points = math.prod(float(axis.used) for axis in self._manifest.axes)
        return 2.0 if self._is_rms else math.sqrt(points) + self._known.peak

    @cached_property
    def parts(self) -> dict[str, float]:
        """The terms that add up to the bound in the spec's measure."""
        if self._is_rms:
            parts = self._with_common(self._rms_parts, is_rms=True)
        else:
            parts = self._with_common(self._max_parts, is_rms=False)
        void = self.verdict and self.verdict.fault
        if void or sum(parts.values()) > self.trivial:
            return {"failed_checks" if void else "unmeasured": self.trivial, **self._size(parts)}
        return parts

    @property
    def rms_bound(self) -> float | None:
        """The measured bound on the RMS error."""
        if self.verdict is None or self.verdict.fault:
            return None
        measured = sum(self._with_common(self._rms_parts, is_rms=True).values())
        return min(measured, sum(self.parts.values())) if self._is_rms else measured

    @property
    def is_pointwise(self) -> bool:
        """Whether the bound is the one measured on every grid point, with nothing said between."""
        known = self._known
        if self.verdict is None or not self.verdict.every_point:
            return False
        return not (any(known.between) and known.is_settled and scope(self._manifest) != "points")

    @property
    def widening(self) -> float:
        """By how much the measured residual shows the model's errors to be too small."""
        known = self._known
        if self.verdict is None:
            return known.residual / known.modelled_residual
        seen = self.verdict.rms * known.labelled_share
        ratio = seen / known.modelled_residual
        # The excess may be of the model's own kind, or noise on every grid point.
        excess = math.sqrt(max(ratio**2 - _SURE_EXCESS**2, 0)) * known.modelled_residual
        points = min(math.prod(float(axis.used) for axis in self._manifest.axes), _NOISY_POINTS)
        largest = excess * math.sqrt(2 * math.log(points / (1 - known.settings.confidence)))
        alike = known.widened(seen / (_CHANCE_EXCESS if known.is_settled else 1))
        return max(alike, math.hypot(1, largest * known.unit / known.modelled_bound))

    @property
    def _rms_parts(self) -> dict[str, float]:
        if self.verdict is None:
            return {"unmeasured": 2.0}
        return {"measured": self.verdict.rms_bound, "rounding": self._rounding["rms"]}

    @property
    def _max_parts(self) -> dict[str, float]:
        known, verdict = self._known, self.verdict
        modelled = known.modelled_bound * self.widening
        if verdict is None:
            trusted = (
                known.is_settled and not self._manifest.rounds[-1].ending and not known.imaginary
            )
            return {"sampling": modelled} if trusted else {"unmeasured": math.inf}
        measured = {"measured": verdict.bound, "rounding": self._rounding["max"]}
        # At worst, a block's whole error lies on one of its points.
        axes, blocks = self._manifest.axes, self._manifest.attempts[-1].blocks
        points = math.prod(-(-a.used // count) for a, count in zip(axes, blocks, strict=True))
        certain = measured | {"measured": verdict.bound * math.sqrt(points)}
        gave_up = self._manifest.rounds[-1].ending and not known.is_settled
        if self.is_pointwise or self.widening > _DISCREDITED or known.imaginary or gave_up:
            return certain
        likely = max({"sampling": modelled}, measured, key=_total)
        return likely if verdict.every_point else min(likely, certain, key=_total)

    def _with_common(self, own: dict[str, float], is_rms: bool) -> dict[str, float]:
        """Adds the loader's error, and the errors that lie along the function itself."""
        known, parts = self._known, dict(own)
        hidden = math.sqrt(max(1 - known.labelled_share**2, 0))
        residual = self.verdict.rms_bound if self.verdict else 2 * known.residual
        along = {"phase": self.alignment.doubt, "norm": hidden * residual}
        if needs_amplitude(self._manifest):
            along["scale"] = known.amplitude.doubt / known.kept_amplitude
        for name, doubt in along.items():
            total = sum(parts.values())
            if doubt and total < math.inf:
                parts[name] = math.hypot(total, doubt) - total if is_rms else doubt * known.peak
        return parts | {"loader": self._manifest.loader_error}

    def _size(self, parts: dict[str, float]) -> dict[str, float]:
        """With `scale`, even the trivial bound rests on a_ψ, which is at most 1."""
        known = self._known
        larger = 1 / (known.kept_amplitude * known.labelled_share) - 1
        return {"scale": self.trivial * larger} if known.settings.scale and larger > 0 else {}

    @property
    def _loaded(self) -> TensorTrain:
        """The train of the last closing round, or else the fit's own."""
        manifest = self._manifest
        return (
            manifest.trains[-1].train
            if manifest.rounds[-1].stage == "verify"
            else self._known.train
        )

    @cached_property
    def _rounding(self) -> dict[Measure, float]:
        return rounding_of(self._known, self._loaded)


def _total(parts: dict[str, float]) -> float:
    return sum(parts.values())
