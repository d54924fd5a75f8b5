"""Circuits from Python give Qiskit's state, phase included, in few gates."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary

from qsel.errors import LimitError, SourceError
from qsel.ir.gates import GATES
from tests.sources.circuits import amplitudes, assert_state, cx_count, read

STANDARD = [
    gate for gate in library.get_standard_gate_name_mapping().values() if isinstance(gate, Gate)
]


def after_entangling(operation, spare=0):
    """The operation on a generic state, so that its whole matrix matters."""
    width = max(operation.num_qubits + spare, 1)
    circuit = QuantumCircuit(width)
    for layer in range(2):
        for qubit in range(width):
            circuit.u(0.7 + 0.3 * qubit, 0.2 + layer, 1.1 * qubit, qubit)
        for qubit in range(width - 1):
            circuit.cx(qubit, qubit + 1)
    circuit.append(operation, range(operation.num_qubits))
    return circuit


def custom_gate(angle=0.4):
    circuit = QuantumCircuit(2, global_phase=0.3)
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    circuit.swap(0, 1)
    circuit.sx(1)
    return circuit.to_gate()


def unit(values):
    return np.asarray(values) / np.linalg.norm(values)


@pytest.mark.parametrize("gate", STANDARD, ids=lambda gate: gate.name)
def test_standard_gates_alone_and_under_controls(gate):
    gate = gate.base_class(*[0.9, -2.3, 4.1, 0.6][: len(gate.params)])
    assert_state(after_entangling(gate))
    for count, state in ((1, 1), (2, 1)):
        assert_state(after_entangling(gate.control(count, ctrl_state=state, annotated=False)))


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits(seed):
    circuit = random_circuit(5, 12, seed=seed)
    circuit.global_phase = seed
    assert_state(circuit)
    body = read(circuit).oracle.module.body
    assert {gate.name for gate in body} <= set(GATES)
    assert body == read(circuit).oracle.module.body


@pytest.mark.parametrize(("count", "spare"), [(3, 0), (4, 0), (4, 2), (5, 1), (6, 0), (8, 0)])
@pytest.mark.parametrize(
    "base",
    [
        library.XGate(),
        library.HGate(),
        library.RYGate(0.7),
        library.RYGate(2 * np.pi),
        library.PhaseGate(-2.0),
        library.UGate(1, 2, 3),
    ],
    ids=lambda gate: gate.name,
)
def test_many_controls(base, count, spare):
    operation = AnnotatedOperation(base, ControlModifier(count, ctrl_state=5))
    assert_state(after_entangling(operation, spare))


@pytest.mark.parametrize(
    "operation",
    [
        library.QFTGate(4),
        library.QFTGate(3).inverse(),
        library.PermutationGate([2, 0, 3, 1]),
        library.DiagonalGate(np.exp(1j * np.arange(8) ** 2)),
        library.UCRYGate([0.1, 0.5, -0.3, 2.0]),
        library.MCXGate(4, ctrl_state=6),
        library.MCMTGate(library.RYGate(0.4), 2, 2),
        library.LinearPauliRotationsGate(3, 0.2, 0.1),
        library.ModularAdderGate(2),
        library.PauliEvolutionGate(SparsePauliOp("XYZ"), 0.3),
        library.HamiltonianGate(np.arange(16.0).reshape(4, 4) % 5 * np.eye(4) + 1, 0.3).control(),
        library.StatePreparation(unit([1, 2j, 3, -4])),
        library.StatePreparation(unit([1, 2, 3, -4])).inverse(),
        library.StatePreparation("+1"),
        library.UnitaryGate(random_unitary(4, seed=1)),
        library.UnitaryGate(random_unitary(8, seed=2)),
        library.UnitaryGate(random_unitary(4, seed=3)).control(2, ctrl_state=1, annotated=False),
        library.UnitaryGate(random_unitary(4, seed=3)).control(1, ctrl_state=0, annotated=False),
        random_clifford(3, seed=4),
        custom_gate().control(2, ctrl_state=2, annotated=False),
        custom_gate().control(1, annotated=False).inverse(),
        AnnotatedOperation(custom_gate(), [InverseModifier(), ControlModifier(1, 0)]),
        AnnotatedOperation(custom_gate(), [ControlModifier(1), PowerModifier(-3)]),
        AnnotatedOperation(custom_gate(), [ControlModifier(1), PowerModifier(0.3)]),
    ],
    ids=lambda operation: operation.name,
)
def test_library_and_annotated_operations(operation):
    circuit = after_entangling(operation)
    assert_state(circuit, Operator(circuit).data[:, 0], 1e-10)


def test_a_controlled_gate_that_was_bound_later():
    angle = Parameter("t")
    circuit = after_entangling(custom_gate(angle).control(1, annotated=False))
    with pytest.raises(SourceError, match="unbound parameters: t"):
        read(circuit)
    expected = after_entangling(custom_gate(0.8).control(1, annotated=False))
    assert_state(circuit.assign_parameters([0.8]), expected)


@pytest.mark.parametrize(
    "values",
    [
        np.exp(-(np.linspace(-1, 1, 512) ** 2)),
        np.sin(np.arange(32.0)) * np.exp(0.7j),
        np.exp(1j * np.arange(16.0) ** 2) * np.arange(16),
        np.ones(8),
        np.eye(8)[5],
        np.array([1, 1, -1, 1.0]),
        np.array([1, 0, 0, 1.0]),
    ],
)
def test_initialize_on_fresh_qubits_is_exact(values):
    circuit = QuantumCircuit(len(values).bit_length() - 1)
    circuit.initialize(unit(values))
    assert_state(circuit, unit(values), 1e-13)


def test_prepare_select_unprepare():
    weights = unit([1, 2, 3, 4])
    circuit = QuantumCircuit(QuantumRegister(1, "x"), QuantumRegister(2, "index"))
    circuit.append(library.StatePreparation(weights), [1, 2])
    circuit.cx(2, 0)
    circuit.append(library.StatePreparation(weights).inverse(), [1, 2])
    np.testing.assert_allclose(amplitudes(circuit), [5 / 30, 25 / 30], atol=1e-12)


@pytest.mark.parametrize("controls", [1, 2])
def test_a_long_gate_on_two_qubits_is_controlled_through_its_matrix(controls):
    def repeated(times):
        modifiers = [PowerModifier(times), ControlModifier(controls, ctrl_state=controls - 1)]
        return after_entangling(AnnotatedOperation(custom_gate(), modifiers))

    assert_state(repeated(64), Operator(repeated(64)).data[:, 0])
    assert cx_count(repeated(64)) < 2 * cx_count(repeated(4))


def test_small_angles_survive():
    circuit = QuantumCircuit(3)
    circuit.ry(2e-12, 0)
    circuit.x(1)
    circuit.cry(2e-10, 1, 2)
    state = amplitudes(circuit)
    np.testing.assert_allclose(state[[3, 6]], [1e-12, 1e-10], rtol=1e-3)
    for width in (2, 3):
        weak = Operator(library.PauliEvolutionGate(SparsePauliOp("X" * width), 1e-7))
        assert_state(after_entangling(library.UnitaryGate(weak)), tolerance=1e-12)


def test_static_loops_and_boxes():
    circuit, unrolled = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.for_loop(range(1, 4)) as turn:
        circuit.ry(0.2 * turn, 1)
        with circuit.for_loop(range(3)):
            circuit.crx(0.3, 1, 0)
    with circuit.box():
        circuit.h(1)
    for turn in range(1, 4):
        unrolled.ry(0.2 * turn, 1)
        unrolled.crx(0.9, 1, 0)
    unrolled.h(1)
    assert_state(circuit, unrolled)


def test_a_transpiled_circuit_keeps_its_registers():
    circuit = QuantumCircuit(QuantumRegister(3, "x"))
    circuit.prepare_state(unit(np.arange(8.0)))
    circuit.append(library.QFTGate(3), range(3))
    line = [[0, 1], [1, 2], [2, 3], [3, 4]]
    for device in ({}, {"coupling_map": line, "initial_layout": [3, 1, 2]}):
        routed = transpile(circuit, basis_gates=["u", "cx"], seed_transpiler=1, **device)
        assert_state(routed, circuit, 1e-7)


@pytest.mark.parametrize(
    "operation",
    [
        library.CRYGate(0.3),
        library.CHGate(),
        library.CUGate(1, 2, 3, 4),
        library.QFTGate(5),
        library.MCXGate(3),
        library.MCXGate(5),
        library.MCPhaseGate(0.3, 4),
        library.RYGate(0.3).control(4, annotated=False),
        library.RYGate(0.3).control(7, annotated=False),
        library.UnitaryGate(random_unitary(8, seed=2)),
        library.UnitaryGate(random_unitary(4, seed=3)).control(1, annotated=False),
    ],
    ids=lambda operation: f"{operation.name}{operation.num_qubits}",
)
def test_no_more_cx_than_qiskit(operation):
    circuit = after_entangling(operation, spare=1)
    theirs = transpile(
        circuit, basis_gates=["u", "cx"], optimization_level=1, qubits_initially_zero=False
    )
    assert cx_count(circuit) <= theirs.count_ops()["cx"]


def test_neighbours_cancel_and_a_real_state_takes_57_cx():
    circuit = QuantumCircuit(6)
    circuit.prepare_state(unit(np.cos(np.arange(64.0) ** 2)))
    plain = read(circuit).oracle.module.body
    circuit.cx(0, 1)
    circuit.h(2)
    circuit.h(2)
    circuit.cx(0, 1)
    assert cx_count(circuit) == 57
    assert len(read(circuit).oracle.module.body) == len(plain) == 57 + 63


def test_what_is_not_unitary_is_refused_by_instruction():
    def circuit_with(add):
        circuit = QuantumCircuit(2, 1)
        circuit.h(0)
        add(circuit)
        circuit.x(0)
        return circuit

    def branch(circuit):
        with circuit.if_test((0, 1)):
            circuit.x(1)

    for add, cause in (
        (lambda circuit: circuit.reset(0), "a reset"),
        (lambda circuit: circuit.initialize([0, 1], 0), "a reset"),
        (lambda circuit: circuit.measure(0, 0), "mid-circuit measurement"),
        (lambda circuit: circuit.append(Gate("secret", 1, []), [0]), "cannot decompose 'secret'"),
        (lambda circuit: circuit.ry(np.inf, 0), "NaN or infinite"),
        (branch, "classical control"),
    ):
        with pytest.raises(SourceError, match=rf"circuit 'c', instruction 1 .*{cause}"):
            read(circuit_with(add))
    with pytest.raises(SourceError, match=r"u\.qse:1:.*is a list, not a circuit"):
        read([1, 2])


def test_absurd_circuits_are_refused_unexpanded():
    gate = library.XGate()
    for level in range(60):
        twice = QuantumCircuit(1)
        twice.append(gate, [0])
        twice.append(gate, [0])
        gate = Gate(f"g{level}", 1, [])
        gate.definition = twice
    doubling, looping, power = (QuantumCircuit(1) for _ in range(3))
    doubling.append(gate, [0])
    with looping.for_loop(range(10**12)):
        looping.x(0)
    power.append(AnnotatedOperation(library.HGate(), PowerModifier(10**9)), [0])
    for circuit in (doubling, looping, power, QuantumCircuit(100_000)):
        with pytest.raises(LimitError, match="than the limit"):
            read(circuit)
