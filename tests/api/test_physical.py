"""What physical costs rest on, and their refusals. QDK's part is in the conformance suite."""

import math
import sys
from types import ModuleType

import pytest

import qsel
from qsel.ir.nodes import Gate, Module, Program, Repeat
from qsel.ir.non_clifford import NonClifford, non_clifford
from tests.support import EXAMPLES, TARGET, WAVE


def test_only_gates_outside_the_clifford_group_count():
    gates = (
        Gate("ry", (0,), math.pi / 2),
        Gate("p", (0,), -3 * math.pi / 4),
        Gate("ry", (0,), 0.3),
        Gate("ry", (1,), 0.3),
        Gate("cp", (0, 1), math.pi / 2),
        Gate("cp", (0, 1), 0.3),
        Gate("ccx", (0, 1, 2)),
    )
    program = Program("p", 3, (Repeat(10**12, Module("m", gates).call()),), (0, 2))
    assert non_clifford(program) == NonClifford(4 * 10**12, 5 * 10**12, 3 * 10**12, 10**12, 2)


def test_an_unknown_model_is_refused_with_the_choices(qselc):
    status, output, messages = qselc("plan", EXAMPLES / "small.qse", "--qubit-model", "ions")
    assert status and not output
    assert "no qubit model 'ions'" in messages and "gate_us_e3" in messages


@pytest.mark.parametrize("module", [None, ModuleType("qdk.estimator")], ids=["gone", "emptied"])
def test_without_qdks_estimator_the_extra_is_named(monkeypatch, module):
    monkeypatch.setitem(sys.modules, "qdk", ModuleType("qdk"))
    monkeypatch.setitem(sys.modules, "qdk.estimator", module)
    with pytest.raises(qsel.UsageError, match=r"qsel\[physical\]"):
        qsel.physical_costs(qsel.parse(WAVE + TARGET))
