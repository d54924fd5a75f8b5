"""Qiskit's view of the IR, as the independent check, and random inputs."""

from itertools import pairwise

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, Statevector

from qsel.ir.decompose import decompose
from qsel.ir.gates import GATES
from qsel.ir.nodes import Gate, Module, Oracle, Program
from qsel.ir.verify import verify
from qsel.ir.walk import repeated_module
from qsel.numerics.tensor_train import TensorTrain

STANDARD = get_standard_gate_name_mapping()


def circuit_of(gates, qubit_count):
    circuit = QuantumCircuit(qubit_count)
    for gate in gates:
        angles = [gate.angle] * len(STANDARD[gate.name].params)
        getattr(circuit, gate.name)(*angles, *gate.qubits)
    return circuit


def flat_circuit(program):
    verify(program)
    return circuit_of(flat_gates(program), program.qubit_count)


def compiled(body, qubit_count):
    return flat_circuit(decompose(Program("test", qubit_count, tuple(body), ())))


def unitary(circuit):
    return Operator(circuit).data


def on_grid(vector, axis_qubits):
    """The start of a state vector, where all higher qubits are 0, with one axis per grid axis."""
    return vector[: 2 ** sum(axis_qubits)].reshape([2**n for n in axis_qubits], order="F")


def loaded(oracle):
    circuit = compiled([oracle.module.call()], oracle.width + oracle.work)
    vector = Statevector(circuit).data * np.exp(1j * oracle.global_phase)
    return on_grid(vector, oracle.axis_qubits)


def random_gates(rng, qubit_count, length):
    names = [name for name, kind in GATES.items() if kind.qubit_count <= qubit_count]
    gates = []
    for name in rng.choice([*names, "h", "ry"], length).tolist():
        kind = GATES[name]
        qubits = tuple(rng.permutation(qubit_count)[: kind.qubit_count].tolist())
        gates.append(Gate(name, qubits, rng.uniform(-7, 7) if kind.has_angle else 0.0))
    return gates


def random_oracle(rng, axis_qubits, ancillas, length=40):
    module = Module("solver", tuple(random_gates(rng, sum(axis_qubits) + ancillas, length)))
    return Oracle(module, axis_qubits, ancillas, global_phase=rng.uniform(-3, 3))


def random_train(rng, ranks, chain=None, axis_qubits=None):
    """A right-canonical train of norm 1 with the given inner ranks."""
    bonds = [1, *ranks, 1]
    cores = []
    for left, right in pairwise(bonds):
        columns = np.linalg.qr(rng.normal(size=(2 * right, left))).Q
        cores.append((columns * rng.choice([-1, 1], left)).T.reshape(left, 2, right))
    count = len(cores)
    return TensorTrain(tuple(cores), tuple(chain or range(count)), axis_qubits or (count,))


def full_ranks(qubits, rank):
    return [min(rank, 2**cut, 2 ** (qubits - cut)) for cut in range(1, qubits)]


def dense(train):
    tensor = np.ones(1)
    for core in train.cores:
        tensor = np.tensordot(tensor, core, 1)
    by_qubit = tensor[..., 0].transpose(np.argsort(train.chain))
    return on_grid(by_qubit.ravel(order="F"), train.axis_qubits)


def flat_gates(program):
    """A decomposed program's gates on its own qubits, with calls inlined and repeats unrolled."""
    return _inlined(program.body, range(program.qubit_count))


def _inlined(body, place):
    for operation in body:
        qubits = tuple(place[qubit] for qubit in operation.qubits)
        if isinstance(operation, Gate):
            yield Gate(operation.name, qubits, operation.angle)
            continue
        count, module = repeated_module(operation)
        for _ in range(count):
            yield from _inlined(module.body, dict(zip(module.wires, qubits, strict=True)))
