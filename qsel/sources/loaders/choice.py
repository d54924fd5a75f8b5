"""Chooses between the tensor-train and Grover–Rudolph loaders, and measures the one chosen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from qsel.errors import PlanError
from qsel.ir.cost import oracle_cx
from qsel.ir.nodes import Oracle
from qsel.ir.simulate import kept_amplitudes
from qsel.lowering.grover_rudolph import grover_rudolph
from qsel.lowering.tensor_train import tensor_train_loader
from qsel.numerics.arrays import Numbers
from qsel.numerics.tensor_train import TensorTrain
from qsel.settings import Settings

TABLE_QUBITS = 16
"""Up to here, working on every grid point takes no noticeable time."""
GROVER_RUDOLPH_QUBITS = 22
"""Its circuit has a gate or two for each grid point."""
MAX_RANK = 64
"""A core between two such bonds takes 4,095 CX."""
PRECISE_RANK = 2 * MAX_RANK
"""What a train may have before it is rounded, so that rounding has something to choose from."""
_TINY_QUBITS = 4
"""On so few qubits no train is cheaper than Grover–Rudolph."""
FINE = 1e-4
"""The part of the tolerance that the train may lose before it is rounded."""
_TIGHTENING = 3
"""Each attempt rounds the train this much more finely than the one before."""
_FAILED = 10
"""A train this many tolerances off gives way to an exact loader, whatever that costs."""


class Loadable(Protocol):
    """A function on a grid, scaled to RMS 1. Errors are in the measure that its target is in."""

    @property
    def qubits(self) -> int:
        """The qubits of all axes."""

    @property
    def table(self) -> Numbers:
        """Every value, with one array axis per grid axis."""

    def precise_train(self, tolerance: float, fine: float) -> TensorTrain:
        """A train well within `tolerance`, whose bonds are cut at `fine` of its norm."""

    def train_error(self, train: TensorTrain) -> float:
        """How far a train of norm 1 is from the function."""

    def table_error(self, amplitudes: Numbers) -> float:
        """How far amplitudes of norm 1 are from the function."""


@dataclass(frozen=True, eq=False)
class Loader:
    """An oracle, the `state` that it prepares, and that state's measured `error`."""

    description: str
    oracle: Oracle
    state: TensorTrain | Numbers
    error: float


def choose_loader(function: Loadable, settings: Settings, tolerance: float) -> Loader:
    """The loader that the settings name, or else the one with fewer CX within the tolerance.

    Raises `PlanError` if the grid or the rank is too large for the loaders allowed.
    """
    if not may_use_train(function.qubits, settings):
        return table_loader(function, settings.angle_bits)
    train, error = rounded_train(function, tolerance)
    return train_or_table(function, settings, train, error, tolerance)


def may_use_train(qubits: int, settings: Settings) -> bool:
    """Whether the settings and the grid's size leave the tensor train in the running."""
    if settings.loader == "grover_rudolph" or settings.angle_bits:
        return False
    return settings.loader != "auto" or qubits > _TINY_QUBITS


def train_or_table(
    function: Loadable, settings: Settings, train: TensorTrain, error: float, tolerance: float
) -> Loader:
    """The train's loader, unless Grover–Rudolph is allowed and is cheaper or is needed."""
    tabulable = function.qubits <= GROVER_RUDOLPH_QUBITS and settings.loader == "auto"
    if train.rank > MAX_RANK:
        if tabulable:
            return table_loader(function, None)
        raise PlanError(
            f"the tensor train needs rank {train.rank}, more than the limit of {MAX_RANK}",
            "ask for less precision, or use `loader = grover_rudolph` on a small grid",
            setting="loader",
        )
    oracle = tensor_train_loader(train)
    if tabulable and (function.qubits <= TABLE_QUBITS or oracle_cx(oracle) >> function.qubits):
        rival = table_loader(function, None)
        if oracle_cx(rival.oracle) <= oracle_cx(oracle) or error > _FAILED * tolerance:
            return rival
    return Loader(f"tensor_train, rank {train.rank}", oracle, train, error)


def table_loader(function: Loadable, angle_bits: int | None) -> Loader:
    """The Grover–Rudolph loader. Raises `PlanError` if the grid is too large for it."""
    if function.qubits > GROVER_RUDOLPH_QUBITS:
        raise PlanError(
            f"Grover–Rudolph on {function.qubits} qubits needs 2^{function.qubits} gates; "
            f"its limit is {GROVER_RUDOLPH_QUBITS} qubits",
            "remove the `encoding` block to use the tensor-train loader, or use fewer qubits",
            setting="angle_bits" if angle_bits else "loader",
        )
    oracle = grover_rudolph(function.table, angle_bits)
    amplitudes: Numbers = kept_amplitudes(oracle)
    if function.table.dtype.kind != "c":
        amplitudes = amplitudes.real
    description = "grover_rudolph" + (f", {angle_bits} angle bits" if angle_bits else "")
    return Loader(description, oracle, amplitudes, function.table_error(amplitudes))


def rounded_train(
    function: Loadable, tolerance: float, fineness: float = FINE
) -> tuple[TensorTrain, float]:
    """A train of low rank and its error, which is within the tolerance if that can be reached.

    Rounding bounds the error in norm only, so it is tightened until the measured error is within,
    down to `fineness` times the tolerance.
    """
    fine = max(tolerance * fineness, 1e-15)
    precise = function.precise_train(tolerance, fine)
    floor, rounding = function.train_error(precise.rounded(fine)), tolerance
    while True:
        train = precise.rounded(rounding)
        error = function.train_error(train)
        if error <= max(tolerance, 2 * floor) or rounding <= fine or train.rank > MAX_RANK:
            return train, error
        rounding /= _TIGHTENING
