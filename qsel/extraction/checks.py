"""Checks that can expose a wrong model. Each finding names a symptom and its likely causes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qsel.extraction import calibration
from qsel.extraction.calibration import SIGNIFICANT
from qsel.extraction.readings import Readings
from qsel.extraction.solution import Solution
from qsel.numerics.layout import volume

_FALSE_ALARM = 1e-5
_WRONG_COUNTS = "the counts may come from other programs, or from a noisy device"


@dataclass(frozen=True)
class Finding:
    check: str
    message: str

    @property
    def voids_bound(self) -> bool:
        return self.check != "slightly_low"

    @property
    def more_boxes_may_mend(self) -> bool:
        return self.check in ("probes", "norm")


def findings(solution: Solution) -> list[Finding]:
    found = [*misfits(solution.history), *_total(solution), *_probes(solution)]
    if not solution.manifest.black_box:
        return [*found, *_norm(solution), *_roughness(solution)]
    return [*found, *_phase(solution), *_amplitude(solution), *_lower_bound(solution)]


def misfits(history: Sequence[Readings]) -> Iterator[Finding]:
    """Several shots of one program must follow the law of a single angle."""
    estimates = [pair for readings in history for pair in readings.estimates]
    limit = math.log(len(estimates) / _FALSE_ALARM)
    names = [measurement.programs[0] for measurement, e in estimates if e.surprise > limit]
    if names:
        yield Finding(
            "outcomes",
            f"the outcomes of {len(names)} of {len(estimates)} estimates (first: {names[0]}) "
            f"scatter more than any noiseless run's would: {_WRONG_COUNTS}",
        )


def _total(solution: Solution) -> Iterator[Finding]:
    """The cells must add up to the whole grid's probability, which is measured by itself."""
    shift = solution.readings.noise("shift")
    if not shift.angles.size:
        return
    whole, deviation = math.sin(shift.angles[0]) ** 2, float(shift.deviations()[0])
    deviation *= abs(math.sin(2 * shift.angles[0])) + 3 * deviation
    box = solution.round.of("shift")[0].box
    fitted = float(solution.fit.squares.over_boxes(solution.shifted, [box])[0])
    allowed = 2 * math.sqrt(whole) * solution.scale * solution.bound + SIGNIFICANT * deviation
    if abs(fitted - whole) > allowed + (solution.scale * solution.bound) ** 2:
        yield Finding(
            "total",
            f"the boxes add up to a probability of {fitted:.6g}, but the whole grid measures "
            f"{whole:.6g}: {_WRONG_COUNTS}",
        )


def _probes(solution: Solution) -> Iterator[Finding]:
    """Boxes that took no part in the fit must measure what the fit predicts."""
    probes, noise = solution.round.of("probe"), solution.readings.noise("probe")
    if not probes:
        return
    boxes = [probe.box for probe in probes]
    roots = np.sqrt([volume(box, solution.manifest.axes) for box in boxes])
    predicted = np.sqrt(np.maximum(solution.fit.squares.over_boxes(solution.shifted, boxes), 0))
    misses = np.abs(np.sin(noise.angles) / roots - predicted) / solution.scale
    allowed = solution.bound + SIGNIFICANT * noise.deviations() / roots / solution.scale
    if np.any(misses > allowed):
        worst = int(np.argmax(misses / allowed))
        yield Finding(
            "probes",
            f"{np.count_nonzero(misses > allowed)} of {len(probes)} independent boxes disagree "
            f"with the fit ({probes[worst].programs[0]} by {misses[worst]:.2g} of the RMS): "
            f"the function may be rougher than the fit, or {_WRONG_COUNTS}",
        )


def _norm_tolerance(solution: Solution) -> float:
    """Errors average out in the RMS, so it is far more precise than any one value."""
    noise, fit = solution.noise, solution.fit
    systematic = solution.bound - solution.spread.bound
    if fit.cumulative:
        return solution.bound
    # A cell's error moves the mean square by its volume times ψ, which is at most this.
    weights = np.sqrt(fit.volumes).ravel() * float(np.abs(solution.values).max()) / solution.scale
    deviation = float(np.linalg.norm(weights * noise.deviations()))
    return min(SIGNIFICANT * deviation + systematic, solution.bound)


def _norm(solution: Solution) -> Iterator[Finding]:
    if abs(solution.amplitude - 1) > _norm_tolerance(solution) + 1e-12:
        yield Finding(
            "norm",
            f"the fitted function has {solution.amplitude:.6g} times the norm that the oracle "
            f"loads: {_WRONG_COUNTS}",
        )


def _roughness(solution: Solution) -> Iterator[Finding]:
    """One wrong box rings through the highest coefficients, which the plan made small."""
    if not solution.round.roughness:
        return
    for found, axis in zip(solution.decays, solution.manifest.axes, strict=True):
        if any(decay.top > solution.round.roughness + 2 * decay.floor for decay in found):
            yield Finding(
                "roughness",
                f"the fit is rougher along {axis.name} than the function that was planned for: "
                f"{_WRONG_COUNTS}",
            )
            return


def _phase(solution: Solution) -> Iterator[Finding]:
    means, stated = solution.box_means, solution.settings.phase
    if means is None:
        return
    measured = means.phase
    if np.any(np.abs(means.along(measured.value).imag) > SIGNIFICANT):
        yield Finding(
            "complex",
            "the state is not real up to one phase: its means over different boxes have "
            "different phases. Check `axes` and `postselect`, or have the circuit prepare the "
            "real and imaginary parts separately",
        )
        return
    offset = math.remainder(measured.value - solution.round.preparation.phase, math.pi)
    if stated is not None and abs(offset) > SIGNIFICANT * measured.deviation:
        yield Finding(
            "phase",
            f"the counts contradict `phase = {stated:g}`: they measure "
            f"{math.remainder(stated + offset, 2 * math.pi):.4f} ± {measured.deviation:.1g}, up to "
            "π. Correct the setting, or remove it to have it measured",
        )


def _amplitude(solution: Solution) -> Iterator[Finding]:
    measured = calibration.amplitude(solution.readings) or calibration.Measured(1.0, 0.0)
    stated, slack = solution.settings.amplitude, SIGNIFICANT * measured.deviation
    # A stated value is taken as rounded, since it only sizes the programs.
    if stated is not None and abs(stated - measured.value) > slack + 0.01 * stated:
        yield Finding(
            "amplitude",
            f"the counts contradict `amplitude = {stated:g}`: they measure {measured.value:.5g}. "
            "Correct the setting, or remove it to have it measured",
        )
    if abs(solution.amplitude - measured.value) > slack + measured.value * _norm_tolerance(
        solution
    ):
        yield Finding(
            "norm",
            f"the fitted function has {solution.amplitude / max(measured.value, 1e-30):.5g} times "
            "the norm of the state: the function may fall below `lower_bound`, or have the "
            "opposite sign to `phase`, or be rough or not real; or " + _WRONG_COUNTS,
        )


def _lower_bound(solution: Solution) -> Iterator[Finding]:
    """Rests on measured boxes alone, since a coarse fit may undershoot."""
    noise, fit, preparation = solution.noise, solution.fit, solution.round.preparation
    measured = calibration.amplitude(solution.readings) or calibration.Measured(1.0, 0.0)
    stated, lowest, slack = (
        solution.settings.lower_bound,
        math.inf,
        SIGNIFICANT * measured.deviation,
    )
    amplitude = measured.value + slack if stated <= 0 else max(measured.value - slack, 1e-30)
    if not fit.cumulative:
        highest = np.sin(np.minimum(noise.angles + SIGNIFICANT * noise.deviations(), np.pi / 2))
        level = float(np.min(highest / np.sqrt(fit.volumes).ravel()))
        lowest = (level - preparation.lift) / preparation.gain / max(amplitude, 1e-30)
    if (means := solution.box_means) is not None:
        signed = (means.along(preparation.phase).real + SIGNIFICANT) * means.deviations
        lowest = min(lowest, float(signed.min()) / max(amplitude, 1e-30))
    if lowest * solution.manifest.rms < stated:
        # While g stays clear of zero the result is right all the same.
        folded = lowest < -0.6 * preparation.lift / solution.scale
        sign = "" if solution.settings.phase is None else ", or add π to `phase`"
        yield Finding(
            "lower_bound" if folded else "slightly_low",
            f"the counts contradict `lower_bound = {stated:g}`: the function falls to "
            f"{lowest * solution.manifest.rms:.3g} or below. Lower the setting{sign}",
        )
