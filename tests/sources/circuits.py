"""Reads circuits as a user would, and compares them with Qiskit's state vector."""

import numpy as np
from qiskit.quantum_info import Statevector

from qsel.ir.simulate import kept_amplitudes
from qsel.language.reader import parse
from qsel.sources.circuit.reader import read_circuit

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
CX_IN = {"cx": 1, "cz": 1, "cp": 2, "ccx": 6}


def spec_text(name, blocks="", variables="x"):
    return f'function u({variables}) = circuit("{name}")\n{blocks}\nprecision {{ error = 0.1 }}\n'


def read(source, blocks="", variables="x"):
    return read_circuit(parse(spec_text("c", blocks, variables), {"c": source}, label="u.qse"))


def amplitudes(source, blocks="", variables="x"):
    return kept_amplitudes(read(source, blocks, variables).oracle)


def cx_count(source):
    return sum(CX_IN.get(gate.name, 0) for gate in read(source).oracle.module.body)


def assert_state(source, reference=None, tolerance=1e-11):
    expected = Statevector(source if reference is None else reference).data
    np.testing.assert_allclose(amplitudes(source), expected, rtol=0, atol=tolerance)
