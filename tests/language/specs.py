"""Builds small specs and collects what the reader says about them."""

import pytest

from qsel.language.diagnostics import SpecError
from qsel.language.reader import parse

TARGET = "precision { error = 1e-3 }"
SOURCES = {"solver": object(), "u": object()}

EVERYTHING = """\
# A heat pulse — naïve width.
dimension 2

const width = 0.8
const bits = 2 + 1
function u(x, y) = exp(-((x - 0.2)² + y^2) / width)

domain       { x = [-1, 1], y = [0, pi] }
grid         { qubits = [2 * bits, 5], points = midpoint }
precision    { error = 1e-3, confidence = 0.99, smoothness = 4 }
encoding     { loader = grover_rudolph, angle_bits = 9 }
precondition { alpha = 1 / 2, mixer = hadamard }
sampling {
    boxes = cumulative
    nodes = [9, 7]
    comparator = qft
    breaks = [[0.5, -0.25], []]
}
estimation {
    method = qpe, window = none, combine = majority
    phase_bits = 5, shots = 11, max_grover_steps = 16, max_queries = 1e9
}
extraction   { fit = ridge, degree = 4 }
"""


def spec_text(body, *lines, variables="x"):
    return "\n".join([f"function u({variables}) = {body}", TARGET, *lines])


def formula(body, *lines, variables="x"):
    return parse(spec_text(body, *lines, variables=variables)).source


def failure(text):
    with pytest.raises(SpecError) as caught:
        parse(text, SOURCES)
    return caught.value


def codes(text):
    return [diagnostic.code for diagnostic in failure(text).diagnostics]


def meaning(spec):
    return spec.variables, spec.source, spec.domain, spec.qubits, spec.points, spec.settings
