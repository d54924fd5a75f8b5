"""What one program does: the contract between planning, lowering and extraction."""

from __future__ import annotations

from dataclasses import dataclass

from qsel.settings import Comparator, Method, Mixer, Window

SMALLEST_ALPHA = 1e-7
"""Below this, the function is lost in the rounding of the lift."""

Box = tuple[tuple[int, int], ...]
"""Per axis, the grid indices `low <= j < high`."""

Histogram = dict[int, int]
"""One program's counts by outcome, with `c[0]` as the outcome's least significant bit."""


@dataclass(frozen=True)
class Preparation:
    """The constant-shift preconditioner around the oracle U; `alpha == 1` leaves U bare.

    With ψ scaled to RMS 1 and U|0⟩ = a_ψ·exp(iφ)|ψ⟩ + (rejected part), the kept branch holds
    `gain·a_ψ·exp(i(φ − phase))·ψ + lift`.
    """

    alpha: float = 1.0
    mixer: Mixer = "matched"
    phase: float = 0.0

    def __post_init__(self) -> None:
        if not (SMALLEST_ALPHA <= self.alpha <= 1 and abs(self.phase) < 1e6):
            raise ValueError("alpha or phase is out of range")

    @property
    def active(self) -> bool:
        return self.alpha < 1

    @property
    def gain(self) -> float:
        if self.active and self.mixer == "hadamard":
            return float(self.alpha / 2**0.5)
        return self.alpha**2

    @property
    def lift(self) -> float:
        beta_squared = (1 - self.alpha) * (1 + self.alpha)
        return float((beta_squared / 2) ** 0.5) if self.mixer == "hadamard" else beta_squared


@dataclass(frozen=True)
class Recipe:
    """One program. The prepared state is marked with probability sin²θ: kept, and in `box`.

    - `qpe` measures `phase_bits` bits; the outcome is near 2^K·θ/π or its mirror image.
    - `mlae` runs `grover_steps` steps and measures one bit, which is 1 where the state is marked.
    - `direct` measures the axes' qubits, first axis lowest, then the oracle's ancillas, then the
      preconditioner's flag if it is active. A shot is kept when all bits above the axes are 0.
    """

    name: str
    shots: int
    method: Method
    preparation: Preparation
    box: Box
    phase_bits: int = 0
    grover_steps: int = 0
    window: Window = "hann"
    comparator: Comparator = "ripple"

    @property
    def queries_per_shot(self) -> int:
        steps: int = 2 ** (self.phase_bits - 1) if self.method == "qpe" else self.grover_steps
        return 2 * steps + 1

    @property
    def queries(self) -> int:
        return self.shots * self.queries_per_shot

    def measured_bits(self, oracle_qubits: int) -> int:
        if self.method == "direct":
            return oracle_qubits + self.preparation.active
        return self.phase_bits if self.method == "qpe" else 1
