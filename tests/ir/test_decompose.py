import gc
import weakref

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UCRYGate

from qsel.ir.cost import cost
from qsel.ir.decompose import decompose
from qsel.ir.inverse import undo
from qsel.ir.multiplexor import multiplexor_cx
from qsel.ir.nodes import Call, Gate, Module, Multiplexor, Program, Repeat
from qsel.ir.peephole import cancel_neighbours
from qsel.ir.walk import flat_size, modules_of
from tests.ir.reference import circuit_of, compiled, flat_gates, random_gates, unitary


def ideal(multiplexor, qubit_count):
    circuit = QuantumCircuit(qubit_count)
    circuit.append(UCRYGate(list(multiplexor.angles)), [multiplexor.target, *multiplexor.controls])
    return unitary(circuit)


@pytest.mark.parametrize("controls", [(), (1,), (3, 1), (2, 3, 1)])
@pytest.mark.parametrize("fresh", [False, True])
def test_multiplexor_is_qiskits(controls, fresh):
    angles = np.random.default_rng(0).uniform(-7, 7, 2 ** len(controls))
    multiplexor = Multiplexor(controls, 0, tuple(angles), fresh)
    circuit = compiled([multiplexor], 4)
    promised = slice(None, None, 2 if fresh else 1)
    expected = ideal(multiplexor, 4)[:, promised]
    np.testing.assert_allclose(unitary(circuit)[:, promised], expected, atol=1e-14)
    cx = len(angles) - fresh if controls else 0
    assert circuit.count_ops().get("cx", 0) == multiplexor_cx(multiplexor) == cx


@pytest.mark.parametrize("words", [(0, 7, 2, 5), (-3, 4, 0, 1), (9, 9, 9, 9), (4, 0, 0, 4)])
def test_lookup_rotates_and_leaves_its_register_clean(words):
    angles = tuple(0.3 * word for word in words)
    multiplexor = Multiplexor((2, 0), 1, angles, register=(3, 4, 5), step=0.3)
    circuit = compiled([multiplexor], 6)
    np.testing.assert_allclose(unitary(circuit)[:8, :8], ideal(multiplexor, 3), atol=1e-14)
    assert circuit.count_ops().get("cx", 0) == multiplexor_cx(multiplexor)


@pytest.mark.parametrize("seed", range(5))
def test_cancellation_keeps_the_unitary(seed):
    gates = random_gates(np.random.default_rng(seed), 3, 300)
    fewer = cancel_neighbours(gates)
    assert len(fewer) < len(gates)
    expected = unitary(circuit_of(gates, 3))
    np.testing.assert_allclose(unitary(circuit_of(fewer, 3)), expected, atol=1e-13)


def test_cancellation_cascades_but_does_not_pass_a_gate():
    gates = random_gates(np.random.default_rng(0), 4, 10)
    steps = [*cancel_neighbours(gates), Module("inner", tuple(gates)).call()]
    assert cancel_neighbours([*steps, *undo(steps)]) == []
    apart = [Gate("cx", (0, 1)), Gate("h", (1,)), Gate("cx", (0, 1)), Gate("cx", (1, 0))]
    assert cancel_neighbours(apart) == apart


def test_nested_inverse_calls_on_permuted_qubits():
    rng = np.random.default_rng(1)
    inner = Module("inner", tuple(random_gates(rng, 3, 20)))
    outer = Module("outer", (Call(inner, (5, 1, 3), True), Gate("t", (3,)), Call(inner, (1, 3, 5))))
    small = circuit_of(inner.body, 3)
    expected = QuantumCircuit(3).compose(small.inverse(), [2, 0, 1])
    expected.t(1)
    expected.compose(small, inplace=True)
    expected = QuantumCircuit(4).compose(expected.inverse(), [3, 0, 2])
    actual = unitary(compiled([Repeat(3, Call(outer, (3, 0, 2), True))], 4))
    np.testing.assert_allclose(actual, np.linalg.matrix_power(unitary(expected), 3), atol=1e-13)


def test_wires_and_modules_that_cancel_away_are_dropped():
    idle = Module("idle", (Gate("x", (0,)), Gate("x", (0,))))
    half = Module("half", (idle.call(), Gate("h", (1,))))
    program = decompose(Program("p", 3, (Repeat(5, idle.call()), Call(half, (1, 2), True)), ()))
    assert [module.name for module in modules_of(program)] == ["half"]
    assert list(flat_gates(program)) == [Gate("h", (2,))]
    assert flat_size(program) == 1


def test_walks_refuse_a_structured_program():
    with pytest.raises(ValueError, match="not decomposed"):
        flat_size(Program("p", 1, (Multiplexor((), 0, (1.0,)),), ()))


def test_caches_do_not_keep_modules_alive():
    module = Module("inner", (Gate("t", (0,)),) * 9)
    program = decompose(Program("p", 1, (Repeat(4, module.call(True)),), ()))
    assert cost(program).gates == 36
    references = [weakref.ref(each) for each in (module, *modules_of(program))]
    del module, program
    gc.collect()
    assert [reference() for reference in references] == [None, None]
