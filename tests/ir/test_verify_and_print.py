import pytest

from qsel.ir.nodes import Call, Gate, Module, Multiplexor, Program, Register, Repeat
from qsel.ir.printer import format_program
from qsel.ir.verify import verify

H = Gate("h", (0,))
TURN = Module("turn", (H,))


@pytest.mark.parametrize(
    ("operation", "fault"),
    [
        (Gate("rx", (0,)), "no gate rx"),
        (Gate("cx", (0,)), "takes 2 qubits"),
        (Gate("cx", (1, 1)), "repeat"),
        (Gate("h", (3,)), "not among its 3"),
        (Gate("h", (0,), 1.0), "angle"),
        (Gate("ry", (0,), float("nan")), "angle"),
        (Multiplexor((1,), 0, (1.0,)), "one finite angle"),
        (Multiplexor((1,), 0, (0.0, 1.0), register=(2,)), "needs a step"),
        (Multiplexor((1,), 0, (0.0, 0.5), register=(2,), step=1.0), "do not fit"),
        (Multiplexor((1,), 0, (0.0, 2.0), register=(2,), step=1.0), "do not fit"),
        (Repeat(-1, TURN.call()), "negative"),
        (Repeat(2, Call(TURN, (0, 1))), "turn takes 1"),
        (Module("outer", (Repeat(2, TURN.call()),)).call(), "module outer: a repeat"),
        (Module("turn", (TURN.call(),)).call(), "used twice"),
        (Module("cx", (H,)).call(), "cannot be a name"),
        (Module("a b", (H,)).call(), "cannot be a name"),
    ],
)
def test_a_bad_operation_is_named(operation, fault):
    with pytest.raises(ValueError, match=fault):
        verify(Program("p", 3, (operation,), (0,)))


def test_bad_measurements_and_registers_are_named():
    with pytest.raises(ValueError, match="ascend"):
        verify(Program("p", 3, (), (1, 0)))
    with pytest.raises(ValueError, match="overlap"):
        verify(Program("p", 3, (), (), (Register("a", 0, 2), Register("b", 1, 2))))


def test_printed_form():
    table = Multiplexor((2,), 0, (0.5, 0.0), True, (1,), 0.5)
    load = Module("load", (table, Gate("p", (2,), 0.25)), "oracle")
    body = (Call(load, (3, 1, 2), True), Repeat(9, load.call()))
    program = Program("demo", 4, body, (0, 3), (Register("axis", 0, 4),))
    verify(program)
    assert format_program(program).splitlines() == [
        "module load(q0..q2) part oracle {",
        "  multiplex fresh q0 by q2 through q1 step 0.5 ry[0.5, 0.0]",
        "  p(0.25) q2",
        "}",
        "",
        "program demo on 4 qubits {",
        "  register axis = q0..q3",
        "  undo load(q3, q1, q2)",
        "  repeat 9 call load(q0..q2)",
        "  measure q0, q3",
        "}",
    ]
