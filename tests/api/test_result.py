import numpy as np
import pytest
from numpy.polynomial import chebyshev

import qsel
from tests.support import EXAMPLES


@pytest.fixture(scope="module")
def line():
    text = "function u(x) = exp(x)\ndomain { x = [0, 2] }\ngrid { qubits = 12 }\n"
    return qsel.run(qsel.parse(text + "precision { error = 1e-7 }"), seed=0)


@pytest.fixture(scope="module")
def plane():
    text = "function u(x, y) = x^2 * y + 1\ndomain { y = [0, 3] }\nprecision { error = 1e-7 }"
    return qsel.run(qsel.parse(text), seed=0)


def test_calls_broadcast(line, plane):
    assert isinstance(line(1), float) and line([]).shape == (0,)
    x, y = np.array([[-0.5], [0.25]]), np.array([0.0, 1.0, 2.0])
    np.testing.assert_allclose(plane(x, y), x**2 * y + 1, atol=2e-7)
    assert plane.uncertainty(x, y).shape == (2, 3)


def test_derivatives_and_integrals(line, plane):
    assert line.derivative()(1.0) == pytest.approx(np.e, abs=1e-5)
    assert line.integral() == pytest.approx(np.e**2 - 1, abs=3e-7)
    assert plane.derivative("y")(0.5, 1) == pytest.approx(0.25, abs=1e-5)
    assert plane.derivative("x", 2)(0.5, 1) == pytest.approx(2, abs=1e-5)
    assert plane.integral((0, 1), (0, 2)) == pytest.approx(2 / 3 + 2, abs=1e-6)


def test_numpy_forms(line, plane):
    assert line.to_numpy()(1.3) == pytest.approx(line(1.3), abs=1e-13)
    assert chebyshev.chebval2d(0.3, 0.0, plane.to_numpy()) == pytest.approx(plane(0.3, 1.5))


def test_a_piecewise_result_has_one_series_per_piece():
    result = qsel.run(qsel.load(EXAMPLES / "call.qse"), seed=0)
    assert [tuple(piece.domain) for piece in result.to_numpy()] == [(50, 105), (105, 150)]
    assert result.integral() == pytest.approx(45**2 / 2, abs=0.1)
    np.testing.assert_allclose(result.derivative()([80, 120]), [0, 1], atol=1e-3)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda r: r(3.0),
        lambda r: r(np.nan),
        lambda r: r(1, 1),
        lambda r: r("one"),
        lambda r: r.derivative("y"),
        lambda r: r.integral(1),
        lambda r: r.integral(np.array(1.0)),
        lambda r: r.integral((0, [1, [2]])),
        lambda r: r.covered_points("x", 3),
        lambda r: r.covered_points(1, 3),
        lambda r: r.covered_points(0, -1),
        lambda r: r.covered_points(0, 2.5),
        lambda r: r.to_xarray([[0, [0, 0]]]),
        lambda r: r.plot(slice={"x": [0, [0]]}),
        lambda r: r.plot(slice=np.zeros(2)),
        lambda r: r.plot("u.xyz"),
    ],
)
def test_misuse_is_a_qsel_error(line, misuse):
    with pytest.raises(qsel.UsageError):
        misuse(line)


def test_a_saved_result_is_the_same_result(plane, tmp_path):
    plane.save(tmp_path / "u.json")
    assert qsel.load_result(tmp_path / "u.json").record == plane.record


def test_a_notebook_shows_the_figures_and_a_picture(line):
    page = line._repr_html_()
    assert f"{line.queries:,}" in page and "data:image/png;base64,iVBOR" in page


@pytest.mark.parametrize(("name", "panels"), [("wave", 4), ("heat", 6), ("plume", 6)])
def test_the_true_error_is_drawn_only_with_a_formula_at_hand(name, panels):
    spec = qsel.load(EXAMPLES / f"{name}.qse")
    result = qsel.run(spec, seed=0)
    for given in (None, spec):
        axes = [a for a in result.plot(spec=given).axes if a.get_title()]
        labels = [a.get_title() for a in axes] + [
            line.get_label() for a in axes for line in a.lines
        ]
        assert len(axes) == panels
        assert any("true error" in label.lower() for label in labels) == (given is not None)
