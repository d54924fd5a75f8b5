"""Residual programs against Qiskit's state vector, and against the laws that their jobs state."""

import pickle
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm3
from qiskit.quantum_info import Statevector
from qiskit.transpiler.passes import UnrollForLoops
from qiskit_aer import AerSimulator
from scipy.stats import chi2

import qsel
from qsel.emit.options import EmitOptions
from qsel.emit.outputs import render
from qsel.errors import LimitError
from qsel.lowering.tensor_train import tensor_train_loader
from qsel.numerics.tensor_train import TensorTrain, chain_of, combination
from qsel.readout import driver
from qsel.readout.residual import law as law_module
from tests.ir.reference import flat_circuit, full_ranks, loaded, random_train
from tests.residual.cases import JOBS, ORACLES, around, programs_of, train_of


def stated(job, kept, estimate, reference):
    """The marked outcomes' probabilities, as `ResidualJob` gives them."""
    kept, estimate, reference = (table.ravel(order="F") for table in (kept, estimate, reference))
    kept, lift = kept * np.sqrt(1 - job.lift**2), job.lift * np.exp(1j * job.turn)
    if job.method == "overlap":
        start = np.array([np.vdot(estimate, kept) + lift]) / np.sqrt(2)
    else:
        start = kept if job.estimate is None else kept - np.vdot(estimate, kept) * estimate
        other = lift * (kept.size**-0.5 if job.reference is None else reference)
        if job.lift:
            start = np.concatenate([start + other, start - other]) / np.sqrt(2)
    sine = min(np.linalg.norm(start), 1)
    return np.abs(start * np.sin(job.queries_per_shot * np.arcsin(sine)) / sine) ** 2


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("oracle", ORACLES)
def test_the_law_is_that_of_the_gates_and_of_the_job(oracle, job):
    oracle, job = ORACLES[oracle], JOBS[job]
    programs, *tables = around(oracle)
    program, law = programs.decomposed(job), programs.law(job)
    circuit = flat_circuit(program)
    circuit.save_probabilities(program.measured)
    simulator = AerSimulator(method="statevector", max_parallel_threads=1, fusion_enable=False)
    simulated = simulator.run(circuit, shots=1).result().data()["probabilities"]
    np.testing.assert_allclose(law, simulated, atol=1e-12)
    expected = stated(job, loaded(oracle), *tables)
    np.testing.assert_allclose(law[len(law) // 2 :], expected, atol=1e-12)
    assert program.qubit_count <= oracle.width + max(oracle.work, 1) + (job.lift > 0) + 1


@pytest.mark.parametrize("job", ["full", "no_lift", "overlap"])
def test_the_law_is_that_of_the_emitted_text(job):
    programs, job = around(ORACLES["one_ancilla"])[0], JOBS[job]
    assert_is_the_law_of_its_text(programs, job)


def test_the_law_is_that_of_the_text_in_the_last_rounds_of_a_real_run():
    solver = QuantumCircuit(QuantumRegister(2, "x"), QuantumRegister(1, "ok"), global_phase=1.1)
    solver.h([0, 1])
    solver.p(0.8, 0)
    solver.ry(1.0, 2)
    solver.cry(0.9, 1, 2)
    spec = qsel.parse(
        'function u(x) = circuit("solver")\n'
        "oracle { axes = [x], postselect = [ok == 1], values = complex }\n"
        "precision { relative_error = 2e-2 }\nestimation { max_grover_steps = 2 }",
        sources={"solver": solver},
    )
    with patch.object(driver, "advance", wraps=driver.advance) as advance:
        assert qsel.run(spec, seed=0).target_met
    manifest = advance.call_args.args[0]
    programs = driver.programs_of(manifest, qsel.plan(spec).oracle)
    by_depth = sorted(manifest.programs, key=lambda job: (job.grover_steps, job.estimate or 0))
    for has_lift in (True, False):
        job = [job for job in by_depth if bool(job.lift) == has_lift][-1]
        assert job.grover_steps and job.estimate is not None
        assert_is_the_law_of_its_text(programs, job)


def assert_is_the_law_of_its_text(programs, job):
    program = programs.decomposed(job)
    circuit = qasm3.loads(render(program, EmitOptions()).decode())
    circuit.remove_final_measurements()
    expected = Statevector(UnrollForLoops()(circuit)).probabilities(program.measured)
    np.testing.assert_allclose(programs.law(job), expected, rtol=0, atol=1e-11)


def assert_follows(counts, law, shots):
    half = len(law) // 2
    expected = np.concatenate([[law[:half].sum()], law[half:]]) * shots
    seen = np.array([counts.get(outcome, 0) for outcome in (0, *range(half, 2 * half))])
    assert seen.sum() == sum(counts.values()) == shots
    assert min(counts.values()) > 0
    common = expected > 5
    assert seen[~common].sum() <= 2 * expected[~common].sum() + 8
    misfit = ((seen - expected)[common] ** 2 / expected[common]).sum()
    assert misfit < chi2.isf(1e-6, common.sum())


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("way", ["table", "trains", "ancillas"])
def test_shots_follow_the_law(way, job, monkeypatch):
    if way == "trains":
        monkeypatch.setattr(law_module, "_TABLE_QUBITS", 0)
        monkeypatch.setattr("qsel.readout.residual.draws._BATCH", 3)
    oracle = replace(ORACLES["three_ancillas" if way == "ancillas" else "complex_train"])
    (programs, *tables), job = around(oracle), replace(JOBS[job], shots=10**12)
    law = programs.law(job)
    np.testing.assert_allclose(
        law[len(law) // 2 :], stated(job, loaded(oracle), *tables), atol=1e-12
    )
    assert_follows(pickle.loads(pickle.dumps(programs.sampler(job, 1)))(), law, job.shots)


def test_fewer_shots_than_points_follow_the_law():
    programs, job = around(ORACLES["complex_train"])[0], replace(JOBS["full"], shots=10)
    total = {}
    for seed in range(1000):
        for outcome, count in programs.sampler(job, seed)().items():
            total[outcome] = total.get(outcome, 0) + count
    assert_follows(total, programs.law(job), 10_000)
    assert programs.sampler(job, 5)() == programs.sampler(job, 5)()


def test_a_tiny_residual_keeps_its_relative_accuracy():
    rng = np.random.default_rng(0)
    estimate = np.exp(2j * np.pi * rng.random(64)) / 8
    # The loader's gates round amplitudes by some 1e-15, which would swamp an entry near zero.
    sizes = rng.uniform(1, 2, 32)
    across = estimate * rng.permutation([*sizes, *-sizes])
    across /= np.linalg.norm(across)
    oracle = tensor_train_loader(train_of(estimate + 1e-9 * across))
    job = replace(JOBS["no_lift"], grover_steps=0, reference=None)
    law = programs_of(oracle, train_of(estimate)).law(job)
    np.testing.assert_allclose(law[64:], np.abs(1e-9 * across) ** 2, rtol=1e-4)


@pytest.mark.parametrize("axis_qubits", [(30,), (35, 35)])
def test_a_large_grid_is_sampled_where_the_estimate_is_wrong(axis_qubits):
    count, chain = sum(axis_qubits), chain_of(axis_qubits)
    estimate = random_train(np.random.default_rng(0), full_ranks(count, 5), chain, axis_qubits)
    point = (1 << count) // 3
    bits = tuple(np.eye(2)[point >> qubit & 1].reshape(1, 2, 1) for qubit in chain)
    state, _ = combination([(1, estimate), (1e-9j, TensorTrain(bits, chain, axis_qubits))])
    programs = programs_of(tensor_train_loader(state.rounded(1e-15)), estimate)
    steps, shots = 250_000_000, 10**6
    job = replace(JOBS["no_lift"], grover_steps=steps, shots=shots, reference=None)
    counts = programs.sampler(job, 0)()
    assert counts[point + (1 << count)] / shots == pytest.approx(np.sin(0.5) ** 2, abs=2e-3)
    assert counts[0] + counts[point + (1 << count)] >= shots - 2
    with pytest.raises(LimitError, match="too many outcomes"):
        programs.law(job)
    with pytest.raises(LimitError, match="distinct outcomes"):
        programs.sampler(replace(job, lift=0.5, shots=10**12), 0)
