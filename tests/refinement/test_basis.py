"""The bases, the sparse sums and the trains of an estimate, against dense linear algebra."""

from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsel.readout.refinement.basis import families
from qsel.readout.refinement.basis.axis import STRIDE, AxisBasis, grid_norm
from qsel.readout.refinement.basis.mesh import even_mesh, mesh_around
from qsel.readout.refinement.basis.terms import Terms, distinct
from qsel.readout.refinement.fit.trains import estimate_train
from qsel.readout.refinement.knowledge import Knowledge
from tests.refinement.runs import driven, formula


@given(st.integers(1, 40), st.floats(0, 0.9))
def test_polynomials_are_orthonormal_on_any_piece(qubits, start):
    knot = int(start * 2**qubits)
    mesh = mesh_around(2**qubits, sorted({0, knot, 2**qubits}))
    first, end = mesh.cells_of([knot, 2**qubits]).tolist()
    family = families.polynomials(mesh, first, end, min(families.capacity(mesh, first, end), 40))
    gram = family.values.T * mesh.weights[first:end] @ family.values
    np.testing.assert_allclose(gram, np.eye(len(gram)), atol=1e-8)
    np.testing.assert_allclose(
        family.at(mesh.nodes[first:end] - knot + 0.0), family.values, atol=1e-6
    )


def coarse_basis(size, knot, mesh_knot):
    """Two pieces with all the terms that they can carry, on a mesh laid around `mesh_knot`."""
    mesh = mesh_around(size, (0, mesh_knot, size))
    cells = (0, int(mesh.cells_of([knot])[0]), len(mesh.nodes))
    pieces = [
        families.polynomials(mesh, *piece, families.capacity(mesh, *piece))
        for piece in pairwise(cells)
    ]
    return AxisBasis(mesh, tuple(mesh.edges[list(cells)].tolist()), pieces)


@pytest.mark.parametrize("knot", [300, 5000, 9000])
def test_polynomials_do_not_swing_between_the_nodes_of_a_coarse_mesh(knot):
    basis = coarse_basis(2**14, knot, 5000)
    numbers = basis.lowest(STRIDE)
    values = basis.at(np.arange(2.0**14), numbers)
    np.testing.assert_allclose(basis.gram(numbers), values.T @ values / 2**14, atol=1e-9)
    assert np.linalg.eigvalsh(basis.gram(numbers)).max() < 5


def test_a_series_has_its_norm_on_the_grid_and_not_on_the_mesh():
    rng, bases = np.random.default_rng(0), [coarse_basis(2**13, knot, knot) for knot in (70, 4000)]
    numbers = [basis.lowest(4) for basis in bases]
    coefficients = rng.standard_normal((8, 8)) + 1j * rng.standard_normal((8, 8))
    across, down = (b.at(np.arange(2.0**13), n) for b, n in zip(bases, numbers, strict=True))
    squares = np.vdot(coefficients, (across.T @ across) @ coefficients @ (down.T @ down)).real
    rows = np.array(list(product(*numbers)))
    found = grid_norm(bases, rows, coefficients.ravel())
    assert found == pytest.approx(np.sqrt(squares) / 2**13, rel=1e-12)
    assert found != pytest.approx(np.linalg.norm(coefficients), rel=1e-7)


@pytest.mark.parametrize("size", [2, 16])
def test_waves_are_a_complete_orthonormal_basis(size):
    values = families.waves(even_mesh(size), size).values
    np.testing.assert_allclose(values.T @ values / size, np.eye(size), atol=1e-12)


@given(st.integers(1, 7), st.sampled_from([9, 400]), st.integers(0, 99))
def test_sparse_sums_equal_the_plain_ones(dimension, count, seed):
    rng = np.random.default_rng(seed)
    rows = distinct(rng.integers(4, size=(count, dimension)))[0]
    terms, points = Terms(rows), rng.integers(6, size=(20, dimension))
    full = rng.standard_normal((dimension, 6, 4))
    tables = [table[:, numbers] for table, numbers in zip(full, terms.numbers, strict=True)]
    plain = np.prod([full[a][points[:, a]][:, rows[:, a]] for a in range(dimension)], axis=0)
    values, coefficients = rng.standard_normal(20), rng.standard_normal(len(rows))
    np.testing.assert_allclose(terms.evaluate(tables, points, coefficients), plain @ coefficients)
    found, squares = terms.project(tables, points, values, values**2)
    np.testing.assert_allclose(found, values @ plain, atol=1e-3)
    np.testing.assert_allclose(squares, values**2 @ plain**2, rtol=1e-4)


@pytest.mark.parametrize(
    ("text", "qubits"),
    [("abs(x - 0.3) * exp(i*x)", 24), ("exp(x*y) + abs(y)", 14), ("cos(x + y*z)", 4)],
)
def test_the_train_of_an_estimate_holds_its_series(text, qubits):
    spec = formula(text, "relative_error = 1e-2, measure = rms", qubits=qubits)
    _, manifest, counts = driven(spec)
    fit, dimension = Knowledge(manifest, counts).series, len(manifest.axes)
    places = np.random.default_rng(0).integers(2**qubits, size=(dimension, 200))
    series = fit.at(list(places + 0.0), np.tile(np.arange(200)[:, None], dimension))
    loaded = estimate_train(fit, 1e-7).at(list(places)) * 2 ** (qubits * dimension / 2)
    np.testing.assert_allclose(loaded, series, atol=1e-5)


def test_the_train_of_many_pieces_on_a_long_axis_holds_its_series():
    breaks = f"sampling {{ breaks = {np.linspace(-0.9, 0.9, 40).round(3).tolist()} }}"
    spec = formula("sin(9*x)", "relative_error = 1e-2, measure = rms", qubits=13, more=breaks)
    fit, places = Knowledge(*driven(spec)[1:]).series, np.arange(0, 2**13, 7)
    series = fit.at([places + 0.0], np.arange(len(places))[:, None])
    np.testing.assert_allclose(estimate_train(fit, 1e-7).at([places]) * 2**6.5, series, atol=1e-5)
