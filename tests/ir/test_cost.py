import numpy as np
import pytest
from qiskit import transpile

from qsel.ir.cost import cost, oracle_cx
from qsel.ir.decompose import decompose
from qsel.ir.nodes import Call, Gate, Module, Program, Repeat
from qsel.ir.toffoli import relative_toffoli
from tests.ir.reference import flat_circuit, random_gates, random_oracle


@pytest.mark.parametrize("seed", range(20))
def test_cost_is_qiskits_count_of_the_unrolled_gates(seed):
    rng = np.random.default_rng(seed)
    body = []
    for index in range(4):
        module = Module(f"m{index}", tuple(random_gates(rng, 5, rng.integers(1, 14))))
        qubits = tuple(rng.permutation(7)[: len(module.wires)].tolist())
        body += [Repeat(int(rng.integers(30)), Call(module, qubits)), *random_gates(rng, 7, 3)]
    program = decompose(Program("p", 7, tuple(body), ()))
    circuit = flat_circuit(program)
    names = circuit.count_ops()
    flattened = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    found = cost(program)
    assert (found.qubits, found.gates, found.depth) == (7, circuit.size(), circuit.depth())
    assert found.cx == flattened.count_ops().get("cx", 0)
    assert found.toffolis == names.get("ccx", 0)
    assert found.rotations == sum(names.get(name, 0) for name in ("ry", "p", "cp"))


def test_huge_repeats_are_counted_exactly():
    serial = Module("serial", (Gate("cx", (0, 1)), Gate("t", (1,)), Gate("t", (1,))) * 667)
    turns = 2**45 + 1
    found = cost(Program("p", 2, (Gate("h", (0,)), Repeat(turns, serial.call())), ()))
    assert found.depth == found.gates == 2001 * turns + 1
    assert found.cx == 667 * turns


def test_depth_of_wires_that_never_meet():
    apart = Module("apart", (Gate("t", (0,)), Gate("t", (1,)), Gate("h", (1,))))
    assert cost(Program("p", 2, (Repeat(10**12 + 3, apart.call()),), ())).depth == 2 * 10**12 + 6


def test_a_module_without_a_part_counts_for_its_caller():
    shared = relative_toffoli(0, 1, 2)
    inner = Module("inner", (shared, Gate("ccx", (0, 1, 2))), "comparators")
    outer = Module("outer", (inner.call(), shared, Gate("cz", (0, 1))), "reflections")
    found = cost(Program("p", 3, (Repeat(10, outer.call()), Gate("cp", (0, 1), 1.0)), ()))
    assert found.toffolis == 30
    assert found.cx_by_part == {
        "oracle": 0,
        "preconditioner": 0,
        "comparators": 90,
        "reflections": 40,
        "estimation": 2,
    }


def test_oracle_cx_is_counted_after_cancellation():
    oracle = random_oracle(np.random.default_rng(0), (3,), 0, 2000)
    whole = cost(Program("p", 3, oracle.module.body, ())).cx
    assert oracle_cx(oracle) == cost(decompose(Program("p", 3, (oracle.module.call(),), ()))).cx
    assert oracle_cx(oracle) < whole
