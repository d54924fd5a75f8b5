"""The reference cases as circuits that Qiskit exports, with their global phase lost."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit.library import StatePreparation

import qsel
from benchmarks.common import TARGETS, case, short, table, true_error
from benchmarks.coverage import HEADER, SEEDS, Trial, judge, random_function
from qsel.numerics.arrays import Floats


def exported(spec: qsel.Spec, amplitude: float = 1.0) -> qsel.Spec:
    """The formula as a circuit. The spec states its norm, and a lower bound if it is signed."""
    values = spec.source(*np.ix_(*(np.linspace(-1, 1, 2**n, endpoint=False) for n in spec.qubits)))
    circuit = QuantumCircuit(*map(QuantumRegister, spec.qubits, spec.variables), global_phase=2.2)
    norm = float(np.linalg.norm(values))
    circuit.append(StatePreparation(values.T.ravel() / norm), circuit.qubits)
    if amplitude < 1:
        circuit.add_register(ancilla := QuantumRegister(1, "ancilla"))
        circuit.ry(2 * np.arccos(amplitude), ancilla)
    names, settings = ", ".join(spec.variables), spec.settings
    lowest = -float(np.abs(values).max()) if values.min() < 0 else 0
    text = f"""function u({names}) = circuit("solver")
    oracle {{ axes = [{names}], norm = {norm!r}, lower_bound = {lowest!r} }}
    precision {{ relative_error = {settings.relative_error}
                 confidence = {settings.confidence} }}"""
    return qsel.parse(text, {"solver": circuit})


def trials(spec: qsel.Spec, seeds: range) -> Iterator[Trial]:
    """The overall sign is unobservable, so either counts as right."""
    circuit = exported(spec)
    truths: list[Callable[..., Floats]] = [spec.source, lambda *x: -spec.source(*x)]
    for seed in seeds:
        result = qsel.run(circuit, seed=seed)
        yield result, min(true_error(result, truth) for truth in truths)


def family(dimension: int) -> Iterator[Trial]:
    rng = np.random.default_rng([3, dimension])
    for seed in range(SEEDS // dimension**2):
        grid = f"grid {{ qubits = {rng.integers(6, 10) if dimension == 1 else 5} }}\n"
        text = random_function(dimension, rng) + grid + "precision { relative_error = 1e-3 }"
        yield from trials(qsel.parse(text), range(seed, seed + 1))


def main() -> None:
    def rows() -> Iterator[list[object]]:
        for name, target in TARGETS.items():
            for confidence in (0.95, 0.99) if name != "bump3d" else (0.95,):
                done = list(trials(case(name, confidence=confidence), range(SEEDS)))
                costs = [result.queries for result, _ in done]
                limit = short(3 * target) if confidence == 0.95 else ""
                yield [
                    name,
                    confidence,
                    limit,
                    short(np.mean(costs)),
                    short(max(costs)),
                    *judge(done),
                ]
        for dimension in (1, 2):
            yield [f"random, {dimension}D", 0.95, "", "", "", *judge(family(dimension))]

    table(("Functions", "Confidence", "3 × target", "Mean queries", "Most", *HEADER), rows())
