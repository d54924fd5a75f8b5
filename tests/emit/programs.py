"""Decomposed programs for the emitters' tests, and their laws by plain linear algebra."""

import numpy as np
from scipy import stats

from qsel.ir.gates import GATES
from qsel.ir.nodes import Call, Gate, Module, Program, Register, Repeat
from tests.ir.reference import flat_gates


def every_gate(rng, wires):
    """Each gate of the table once, on random wires, between rotations that expose its phase."""
    for name, kind in GATES.items():
        qubits = tuple(int(wire) for wire in rng.permutation(wires)[: kind.qubit_count])
        yield Gate("ry", qubits[-1:], rng.uniform(-7, 7))
        yield Gate(name, qubits, rng.uniform(-7, 7) if kind.has_angle else 0.0)


def tangled_program(seed=1, turns=3, name="tangled"):
    """Nested calls on permuted qubits, two loops, an idle qubit and a partial measurement.

    The modules are named after a keyword of OpenQASM and QIR's entry point. The default law
    is lopsided, so that a wrong bit order shows.
    """
    rng = np.random.default_rng(seed)
    inner = Module("box", tuple(every_gate(rng, [0, 2, 3])))
    nothing = Module("nothing", ())
    outer = Module("main", (Call(inner, (4, 0, 2)), nothing.call(), *every_gate(rng, [0, 2, 3, 4])))
    body = (
        Gate("x", (0,)),
        Repeat(turns, Call(outer, (3, 0, 4, 2))),
        Repeat(2, inner.call()),
        Repeat(5, nothing.call()),
        Repeat(0, inner.call()),
        Repeat(1, outer.call()),
    )
    return Program(name, 5, body, (0, 3, 4), (Register("x", 0, 4), Register("flag", 4, 1)))


def basis_program(outcome, width):
    """A program that always measures `outcome`."""
    flips = tuple(Gate("x", (bit,)) for bit in range(width) if outcome >> bit & 1)
    return Program("basis", width, flips, tuple(range(width)))


def law_of(program):
    count = program.qubit_count
    state = np.zeros((2,) * count, complex)
    state[(0,) * count] = 1
    for gate in flat_gates(program):
        size, axes = len(gate.qubits), gate.qubits[::-1]
        matrix = GATES[gate.name].matrix(gate.angle).reshape((2,) * 2 * size)
        state = np.tensordot(matrix, state, (range(size, 2 * size), axes))
        state = np.moveaxis(state, range(size), axes)
    others = tuple(set(range(count)) - set(program.measured))
    return (abs(state) ** 2).sum(others).transpose().ravel()


def follows(histogram, law):
    """Whether every outcome's count, and that of every initial run of outcomes, is plausible.

    Counts drawn from `law` fail with probability below 1e-6.
    """
    counts = np.zeros(len(law), int)
    counts[list(histogram)] = list(histogram.values())
    seen = np.concatenate([counts, np.cumsum(counts)])
    chances = np.clip(np.concatenate([law, np.cumsum(law)]), 0, 1)
    shots = stats.binom(counts.sum(), chances)
    return bool(min(shots.cdf(seen).min(), shots.sf(seen - 1).min()) > 1e-6 / (2 * len(seen)))
