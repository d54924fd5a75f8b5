"""One program's CX and compile time, beside Qiskit's AmplitudeEstimation of the same function."""

from __future__ import annotations

import warnings

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import IntegerComparator, StatePreparation
from qiskit_algorithms import AmplitudeEstimation, EstimationProblem

import qsel
from benchmarks.common import seconds, table

SPEC = """function u(x) = (sin(5*x) + 2) * exp(x)
grid { qubits = 6 }
encoding { loader = grover_rudolph }
precondition { alpha = 0.8 }
sampling { nodes = 12 }
estimation { phase_bits = 5, shots = 1 }
"""


def flat_cx(circuit: QuantumCircuit, level: int) -> int:
    flat = transpile(circuit, basis_gates=["u", "cx"], optimization_level=level, seed_transpiler=0)
    return int(flat.count_ops()["cx"])


def qiskits_cx(values: np.ndarray) -> int:
    """One comparator and no preconditioner: less than qsel's program does."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        comparator = IntegerComparator(6, 37, geq=False)
        preparation = QuantumCircuit(comparator.num_qubits)
        preparation.append(StatePreparation(values / np.linalg.norm(values)), range(6))
        preparation.compose(comparator, inplace=True)
        circuit = AmplitudeEstimation(5).construct_circuit(EstimationProblem(preparation, [6]))
        return flat_cx(circuit, 2)


def main() -> None:
    spec, found = qsel.parse(SPEC), []
    theirs = seconds(lambda: found.append(qiskits_cx(spec.source(np.arange(64) / 32 - 1))))
    rows = [("Qiskit `AmplitudeEstimation`", f"{found[0]:,}", f"{theirs:.1f} s", "")]
    for emit in ("qasm3", "qir"):

        def compile_all(emit: str = emit) -> qsel.Bundle:
            bundle = qsel.compile(qsel.parse(SPEC), emit=emit)
            for program in bundle.programs:
                bundle.content(program.name)
            return bundle

        bundle = compile_all()  # Imports are left out of both sides' times.
        ours = seconds(compile_all) / len(bundle.programs)
        cx = max(flat_cx(bundle.to_qiskit(f"cell_{k:02}"), 0) for k in range(1, 11))
        rows.append(
            (f"qsel, `--emit {emit}`", f"{cx:,}", f"{ours * 1000:.1f} ms", f"{theirs / ours:,.0f}×")
        )
    table(("Compiler", "CX, flattened", "Time per program", "Faster by"), rows)
