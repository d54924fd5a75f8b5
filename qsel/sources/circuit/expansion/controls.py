"""One-qubit gates and phases under any number of controls, without extra qubits.

A gate is exp(iφ) times a rotation by θ about some axis. The change of axis needs no control; the
rotation is split by CX gates, which reverse it; exp(iφ) is a phase gate on one control fewer. A
half turn is a multi-controlled X. See Barenco et al., Phys. Rev. A 52, 3457 (1995), sections 5, 7.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence
from functools import cache

from qsel.numerics.gray import gray_code
from qsel.sources.circuit import matrices
from qsel.sources.circuit.expansion.writer import GateWriter
from qsel.sources.circuit.matrices import ROUNDING, is_whole_turn
from qsel.sources.circuit.tree import Matrix

_GRAY_CODE_CONTROLS = 5
"""Up to here the 2^k CX of a Gray code are fewer than those of the linear construction."""


def add_phase(writer: GateWriter, angle: float, controls: Sequence[int]) -> None:
    """Adds exp(i·angle) where all the controls are 1."""
    if not controls:
        writer.add_phase(angle)
    elif not is_whole_turn(angle):
        add_gate(writer, matrices.phase(angle), controls[-1], controls[:-1])


def add_gate(writer: GateWriter, matrix: Matrix, target: int, controls: Sequence[int]) -> None:
    """Adds a one-qubit gate where all the controls are 1."""
    if not controls:
        writer.add_single(matrix, target)
    elif any(map(writer.is_zero, controls)):
        return
    elif matrix == matrices.X:
        _add_flip(writer, target, controls)
    elif len(controls) == 1 and matrices.is_diagonal(matrix) and abs(matrix.a - 1) < ROUNDING:
        angle = cmath.phase(matrix.d)
        if is_whole_turn(angle + math.pi):
            writer.add_controlled("cz", controls, target)
        elif not is_whole_turn(angle):
            writer.add_controlled("cp", controls, target, angle)
    else:
        _add_general(writer, matrix, target, controls)


def _add_general(writer: GateWriter, matrix: Matrix, target: int, controls: Sequence[int]) -> None:
    overall = cmath.phase(matrix.a * matrix.d - matrix.b * matrix.c) / 2
    a, c = (entry * cmath.exp(-1j * overall) for entry in (matrix.a, matrix.c))
    x, y, z = -c.imag, c.real, -a.imag
    angle = 2 * math.atan2(math.hypot(x, y, z), a.real)
    if abs(a.real) < ROUNDING and (len(controls) == 1 or is_whole_turn(2 * overall + math.pi)):
        sign = math.copysign(1, overall)
        frame = matrices.product(_frame(sign * x, sign * y, sign * z), matrices.ry(-math.pi / 2))
        writer.add_single(matrices.adjoint(frame), target)
        _add_flip(writer, target, controls)
        writer.add_single(frame, target)
        overall -= sign * math.pi / 2
    elif math.hypot(x, z) < ROUNDING / 2:
        _add_rotation(writer, matrices.ry, math.copysign(angle, y), target, controls)
    elif math.hypot(x, y) < ROUNDING / 2:
        _add_rotation(writer, matrices.rz, math.copysign(angle, z), target, controls)
    else:
        frame = _frame(x, y, z)
        writer.add_single(matrices.adjoint(frame), target)
        _add_rotation(writer, matrices.rz, angle, target, controls)
        writer.add_single(frame, target)
    add_phase(writer, overall, controls)


def _frame(x: float, y: float, z: float) -> Matrix:
    """The rotation that takes the z axis to this direction."""
    azimuth = math.atan2(y, x) if math.hypot(x, y) > ROUNDING / 2 else 0.0
    return matrices.product(matrices.rz(azimuth), matrices.ry(math.atan2(math.hypot(x, y), z)))


def _add_rotation(
    writer: GateWriter,
    rotation: Callable[[float], Matrix],
    angle: float,
    target: int,
    controls: Sequence[int],
) -> None:
    if abs(angle) < ROUNDING:
        return
    count = len(controls)
    if count <= _GRAY_CODE_CONTROLS:
        for word, changed in gray_code(count):
            writer.add_single(rotation((-1) ** word.bit_count() * angle / 2**count), target)
            writer.add_controlled("cx", (controls[changed],), target)
        return
    for _ in range(2):
        for sign, half in ((1, controls[: count // 2]), (-1, controls[count // 2 :])):
            writer.add_single(rotation(sign * angle / 4), target)
            _add_flip(writer, target, half)


def _add_flip(writer: GateWriter, target: int, controls: Sequence[int]) -> None:
    """Multi-controlled X. It borrows other wires in whatever state they are, and restores them."""
    count = len(controls)
    if count <= 2:
        writer.add_controlled("c" * count + "x", controls, target)
        return
    taken = {target, *controls}
    spare = [wire for wire in writer.wires_in_use() if wire not in taken]
    if count == 3 or not spare:
        writer.add_single(matrices.H, target)
        _add_rotation(writer, matrices.rz, math.pi, target, controls)
        add_phase(writer, math.pi / 2, controls)
        writer.add_single(matrices.H, target)
        return
    wires = (*controls, target, *spare)
    overall, gates = _borrowing_flip(count, len(spare) >= count - 2)
    writer.add_phase(overall)
    for matrix, qubits in gates:
        *first, last = (wires[qubit] for qubit in qubits)
        add_gate(writer, matrix, last, first)


@cache
def _borrowing_flip(count: int, roomy: bool) -> tuple[float, list[tuple[Matrix, list[int]]]]:
    """Qiskit's linear-size circuits, which borrow `count` − 2 qubits if `roomy` and else one."""
    from qiskit.synthesis import synth_mcx_1_dirty_kg24, synth_mcx_n_dirty_i15

    circuit = (synth_mcx_n_dirty_i15 if roomy else synth_mcx_1_dirty_kg24)(count)
    circuit = circuit.decompose(["rccx", "mcx"], reps=2)
    gates = []
    for item in circuit.data:
        gate = getattr(item.operation, "base_gate", item.operation)
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        gates.append((Matrix(*gate.to_matrix().ravel().tolist()), qubits))
    return float(circuit.global_phase), gates
