"""What a result is compared with in a picture: a spec's formula, or its samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from qsel.api.function import BoundedFunction
from qsel.errors import UsageError
from qsel.language.spec import CircuitReference, SamplesReference, Spec, require_spec
from qsel.numerics.arrays import Floats, Numbers

_UNRELATED = 10.0
"""In bounds, as an RMS. A run that misses its bound does so by little, or in few places."""
_COMPARED_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Reference:
    """`at` gives the values at one array per axis; for samples, those of the nearest ones."""

    at: Callable[[Sequence[Floats]], Numbers]
    is_samples: bool


def reference_of(result: BoundedFunction, spec: Spec, is_own: bool) -> Reference | None:
    """None for a circuit. Raises `UsageError` if the spec is plainly of another function.

    A formula that the result is known to come from is not doubted, however large the error.
    """
    require_spec(spec)
    if not is_own:
        _require_same_problem(result, spec)
    if isinstance(spec.source, CircuitReference):
        return None
    if isinstance(spec.source, SamplesReference):
        reference = _samples(result, spec)
    else:
        formula = spec.source
        reference = Reference(lambda place: formula(*place), is_samples=False)
    if not is_own or reference.is_samples:
        _require_same_values(result, spec, reference)
    return reference


def _samples(result: BoundedFunction, spec: Spec) -> Reference:
    from qsel.sources.samples.reader import read_samples

    values = read_samples(spec).values
    if values.shape != result.record.promised_points:
        _refuse(
            spec, f"its {' × '.join(map(str, values.shape))} samples are not on the same points"
        )

    def nearest(place: Sequence[Floats]) -> Numbers:
        places = zip(place, result.covered, values.shape, strict=True)
        return np.asarray(
            values[tuple(np.rint(np.interp(x, e, (0, n - 1))).astype(int) for x, e, n in places)]
        )

    return Reference(nearest, is_samples=True)


def _require_same_problem(result: BoundedFunction, spec: Spec) -> None:
    theirs = f"{spec.name}({', '.join(spec.variables)})"
    ours = f"{result.record.function}({', '.join(result.variables)})"
    if theirs != ours:
        _refuse(spec, f"it describes {theirs}, and the result {ours}")
    if dict(spec.labels) != result.labels:
        _refuse(spec, "their labels differ")
    if isinstance(spec.source, SamplesReference):
        return  # Their own coordinates and number decide the domain and the grid.
    for name, stated, own in zip(spec.variables, spec.domain, result.domain, strict=True):
        if stated and np.abs(np.subtract(stated, own)).max() > 1e-6 * (own[1] - own[0]):
            _refuse(
                spec,
                f"its {name} runs over [{stated[0]:g}, {stated[1]:g}], "
                f"and the result's over [{own[0]:g}, {own[1]:g}]",
            )
    if isinstance(spec.source, CircuitReference) and not all(result.record.promised_points):
        _refuse(spec, "it reads a circuit, and the result is of a formula")


def _require_same_values(result: BoundedFunction, spec: Spec, reference: Reference) -> None:
    random = np.random.default_rng(0)
    place = [
        random.choice(result.covered_points(axis, _COMPARED_POINTS), _COMPARED_POINTS)
        for axis in range(len(result.variables))
    ]
    ours = result(*place)
    differences = np.abs(ours - reference.at(place))
    distance = float(np.hypot.reduce(differences)) / _COMPARED_POINTS**0.5
    if not distance <= _UNRELATED * result.error_bound + 1e-12 * np.abs(ours).max():
        _refuse(
            spec,
            f"they differ by {distance:.2g} as an RMS, where the bound is {result.error_bound:.2g}",
        )


def _refuse(spec: Spec, cause: str) -> NoReturn:
    raise UsageError(
        f"this is not the spec of the result: {cause}",
        "give the spec that the result came from, or none",
        spec.label,
    )
