import numpy as np
import pytest

from qsel.ir.gates import GATES, expand, invert
from qsel.ir.nodes import Gate
from qsel.ir.toffoli import RELATIVE_TOFFOLI
from tests.ir.reference import circuit_of, unitary

CORE = {"x", "h", "ry", "p", "cx"}


def sample(name):
    kind = GATES[name]
    return Gate(name, tuple(range(kind.qubit_count)), 0.7 if kind.has_angle else 0.0)


@pytest.mark.parametrize("name", GATES)
def test_matrix_is_qiskits(name):
    gate = sample(name)
    expected = unitary(circuit_of([gate], len(gate.qubits)))
    np.testing.assert_allclose(GATES[name].matrix(gate.angle), expected, atol=1e-15)


@pytest.mark.parametrize("name", GATES)
def test_inverse_undoes_the_gate(name):
    gate, inverse = sample(name), invert(sample(name))
    product = GATES[inverse.name].matrix(inverse.angle) @ GATES[name].matrix(gate.angle)
    np.testing.assert_allclose(product, np.eye(len(product)), atol=1e-15)


@pytest.mark.parametrize("name", GATES)
def test_expansion_is_exact_on_any_qubits(name):
    gate = sample(name)._replace(qubits=(2, 0, 3)[: GATES[name].qubit_count])
    parts = list(expand(gate, CORE))
    assert {part.name for part in parts} <= CORE
    expected = unitary(circuit_of([gate], 4))
    np.testing.assert_allclose(unitary(circuit_of(parts, 4)), expected, atol=1e-14)


def test_expansion_stops_at_allowed_gates_and_refuses_the_impossible():
    assert list(expand(sample("ccx"), GATES)) == [sample("ccx")]
    with pytest.raises(ValueError, match="cx has no decomposition"):
        list(expand(sample("cz"), {"h"}))


def test_relative_toffoli_is_a_toffoli_up_to_phases_and_its_own_inverse():
    matrix = unitary(circuit_of(RELATIVE_TOFFOLI.body, 3))
    np.testing.assert_allclose(abs(matrix), abs(GATES["ccx"].matrix(0)), atol=1e-15)
    np.testing.assert_allclose(matrix @ matrix, np.eye(8), atol=1e-15)
