"""Checks that can expose a wrong model. Each finding names a symptom and its likely causes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qsel.extraction import calibration
from qsel.extraction.readings import Readings
from qsel.extraction.solution import Solution
from qsel.numerics.arrays import Floats
from qsel.numerics.layout import every_point_resolved, volume

_FALSE_ALARM = 1e-3
"""The bound on the tail is loose, so false alarms are some ten times rarer."""
_SPARSE = 1.2
"""With few shots a misfit runs a little high, which would add up over many boxes."""
_DOUBT = 3.5
"""The surprise that about one honest round in two hundred reaches."""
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
    found = [
        *misfits(solution.history),
        *_total(solution),
        *_other_branch(solution),
        *_probes(solution),
    ]
    if not solution.manifest.black_box:
        return [*found, *_norm(solution), *_roughness(solution)]
    return [*found, *_phase(solution), *_amplitude(solution), *_lower_bound(solution)]


def misfits(history: Sequence[Readings]) -> Iterator[Finding]:
    """Several shots of one program must follow the law of a single angle."""
    estimates = [pair for readings in history for pair in readings.estimates]
    limit = math.log(len(estimates) / _FALSE_ALARM)
    repeated = [(measurement, estimate) for measurement, estimate in estimates if estimate.freedom]
    if not repeated:
        return
    worst, estimate = max(repeated, key=lambda pair: _surprise(pair[1].misfit, pair[1].freedom))
    pooled = _surprise(
        sum(e.misfit for _, e in repeated) / _SPARSE, sum(e.freedom for _, e in repeated)
    )
    if _surprise(estimate.misfit, estimate.freedom) > limit or pooled > -math.log(_FALSE_ALARM):
        yield Finding(
            "outcomes",
            "repeated shots scatter more than any noiseless run's would "
            f"(most in {worst.programs[-1]}): {_WRONG_COUNTS}",
        )


def _surprise(misfit: float, freedom: int) -> float:
    """−log of the Chernoff bound on a chi-square tail."""
    ratio = misfit / freedom
    return freedom / 2 * (ratio - 1 - math.log(ratio)) if ratio > 1 else 0.0


def _total(solution: Solution) -> Iterator[Finding]:
    """The cells must add up to the whole grid's probability, which is measured by itself."""
    shift = solution.readings.noise("shift")
    if not shift.angles.size:
        return
    whole, deviation = math.sin(shift.angles[0]) ** 2, float(shift.deviations()[0])
    deviation *= abs(math.sin(2 * shift.angles[0])) + 3 * deviation
    box = solution.round.of("shift")[0].box
    fitted = float(solution.fit.squares.over_boxes(solution.shifted, [box])[0])
    allowed = (
        2 * math.sqrt(whole) * solution.scale * solution.tolerance
        + solution.significance * deviation
    )
    if abs(fitted - whole) > allowed + (solution.scale * solution.tolerance) ** 2:
        yield Finding(
            "total",
            f"the boxes add up to a probability of {fitted:.6g}, but the whole grid measures "
            f"{whole:.6g}: {_WRONG_COUNTS}",
        )


def _other_branch(solution: Solution) -> Iterator[Finding]:
    """Direct sampling also sees the shots whose flag is 1, which the fit predicts unseen."""
    preparation, fit = solution.round.preparation, solution.fit
    if solution.settings.method != "direct" or not preparation.active:
        return
    seen = [solution.readings.estimator.sampled(cell, flag=1) for cell in solution.round.of("cell")]
    weight = preparation.alpha * solution.scale / preparation.gain
    either = weight**2 * fit.squares.over_cells(solution.series) + 1 - preparation.alpha**2
    predicted = np.maximum(either - fit.squares.over_cells(solution.shifted), 0) * fit.volumes
    # The fit's own errors reach this branch in the ratio of the two branches' gains.
    ratio = math.sqrt((preparation.alpha / preparation.gain) ** 2 - 1)
    slack = ratio * solution.scale * solution.excused * np.sqrt(fit.volumes)
    misses = np.abs(np.sin([e.angle for e in seen]) - np.sqrt(predicted).ravel()) - slack.ravel()
    misfit = float(np.sum(np.maximum(misses, 0) ** 2)) * 4 * seen[0].shots / (1 + ratio**2)
    if _surprise(misfit / _SPARSE, len(seen)) > -math.log(_FALSE_ALARM):
        yield Finding("probes", f"the rejected shots disagree with the fit: {_WRONG_COUNTS}")


def _probes(solution: Solution) -> Iterator[Finding]:
    """Boxes that took no part in the fit must measure what the fit predicts."""
    probes, noise = solution.round.of("probe"), solution.readings.noise("probe")
    if not probes:
        return
    boxes = [probe.box for probe in probes]
    roots = np.sqrt([volume(box, solution.manifest.axes) for box in boxes])
    predicted = np.sqrt(np.maximum(solution.fit.squares.over_boxes(solution.shifted, boxes), 0))
    misses = np.abs(np.sin(noise.angles) / roots - predicted) / solution.scale
    deviations = noise.deviations() / roots / solution.scale
    scores = misses / (solution.tolerance + solution.significance * deviations)
    if scores.max() > 1 or _doubtful(solution, misses, deviations):
        worst = int(np.argmax(scores))
        yield Finding(
            "probes",
            f"independent boxes disagree with the fit ({probes[worst].programs[-1]} by "
            f"{misses[worst]:.2g} of the RMS): the function may be rougher than the fit, or "
            f"{_WRONG_COUNTS}",
        )


def _doubtful(solution: Solution, misses: Floats, deviations: Floats) -> bool:
    """A far stricter test for a circuit, where a false alarm costs only another round."""
    settings = solution.settings
    can_grow = not (
        settings.nodes or settings.degree or every_point_resolved(solution.round.layout)
    )
    if not (solution.manifest.black_box and solution.manifest.target and can_grow):
        return False
    unexplained = np.maximum(misses - solution.excused, 0)
    variances = deviations**2 + float(np.mean(solution.spread.at_points**2))
    return _surprise(float(np.sum(unexplained**2 / variances)), len(misses)) > _DOUBT


def _norm_tolerance(solution: Solution) -> float:
    """Errors average out in the RMS, so it is far more precise than any one value."""
    deviation = solution.spread.of_amplitude * solution.round.preparation.gain / solution.scale
    return solution.significance * deviation + solution.excused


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
    if np.any(np.abs(means.along(measured.value).imag) > solution.significance):
        yield Finding(
            "complex",
            "the state is not real up to one phase: its means over different boxes have "
            "different phases. Check `axes` and `postselect`, or have the circuit prepare the "
            "real and imaginary parts separately",
        )
        return
    offset = math.remainder(measured.value - solution.round.preparation.phase, math.pi)
    if stated is not None and abs(offset) > solution.significance * measured.deviation:
        yield Finding(
            "phase",
            f"the counts contradict `phase = {stated:g}`: they measure "
            f"{math.remainder(stated + offset, 2 * math.pi):.4f} ± {measured.deviation:.1g}, up to "
            "π. Correct the setting, or remove it to have it measured",
        )


def _amplitude(solution: Solution) -> Iterator[Finding]:
    measured = calibration.amplitude(solution.readings) or calibration.Measured(1.0, 0.0)
    stated, slack = solution.settings.amplitude, solution.significance * measured.deviation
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
        solution.significance * measured.deviation,
    )
    amplitude = measured.value + slack if stated <= 0 else max(measured.value - slack, 1e-30)
    if not fit.cumulative:
        highest = np.sin(
            np.minimum(noise.angles + solution.significance * noise.deviations(), np.pi / 2)
        )
        level = float(np.min(highest / np.sqrt(fit.volumes).ravel()))
        lowest = (level - preparation.lift) / preparation.gain / max(amplitude, 1e-30)
    if (means := solution.box_means) is not None:
        signed = (means.along(preparation.phase).real + solution.significance) * means.deviations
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
