"""A function whose every value is at hand, so that a loader's error is measured everywhere."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qsel.errors import PlanError
from qsel.numerics.arrays import Numbers
from qsel.numerics.grid import Axis
from qsel.numerics.tensor_train import TensorTrain, from_table
from qsel.settings import Measure
from qsel.sources.loaders.choice import PRECISE_RANK


class Tabulated:
    """A `Measured` function of the values at the axes' filled points; the rest holds 0."""

    def __init__(self, values: Numbers, axes: Sequence[Axis], measure: Measure) -> None:
        largest = float(np.abs(values).max())
        self.rms = largest * math.sqrt(np.mean(np.abs(values / (largest or 1.0)) ** 2))
        require_nonzero(self.rms)
        self.table: Numbers = np.pad(values / self.rms, [(0, a.size - a.used) for a in axes])
        self.qubits = sum(axis.qubits for axis in axes)
        self._filled, self._measure = values.size, measure
        self._train: tuple[float, TensorTrain] | None = None

    def precise_train(self, tolerance: float, fine: float) -> TensorTrain:
        """The table's train, whose bonds are cut at the least `fine` yet of its norm."""
        if self._train is None or fine < self._train[0]:
            self._train = fine, from_table(self.table, fine, PRECISE_RANK)
        return self._train[1]

    def train_error(self, train: TensorTrain) -> float:
        """How far a train of norm 1 is from the function."""
        return self.table_error(train.table())

    def confirmed_error(self, train: TensorTrain) -> float:
        """The same as `train_error`, which looks at every point."""
        return self.train_error(train)

    def rms_error(self, train: TensorTrain) -> float:
        """The RMS error, whatever the spec's measure."""
        return distance(train.table(), self.table, self._filled, "rms")

    def table_error(self, amplitudes: Numbers) -> float:
        """How far amplitudes of norm 1 are from the function, the padding included."""
        return distance(amplitudes, self.table, self._filled, self._measure)


def distance(amplitudes: Numbers, table: Numbers, filled: float, measure: Measure) -> float:
    """From amplitudes of norm 1 to a table whose `filled` points have RMS 1."""
    errors = np.abs(amplitudes * math.sqrt(filled) - table)
    return float(errors.max() if measure == "max" else np.linalg.norm(errors) / math.sqrt(filled))


def require_nonzero(rms: float) -> None:
    """Raises `PlanError` unless a function of this RMS can be normalised."""
    if not rms > 1e-300:
        raise PlanError(
            "the function is zero at every grid point, so no state holds it",
            "check the function and its domain, or use more qubits",
            setting="source",
        )
