import pytest

from qsel import limits
from qsel.errors import LimitError
from qsel.language.reader import load
from tests.language.specs import codes, failure, spec_text

MANY_VARIABLES = ", ".join(f"x{i}" for i in range(13))
LONG_LIST = "oracle { postselect = [" + "q[0:999] == 0, " * 1001 + "] }"
CASES = {
    "nested": (spec_text("(" * 50_000 + "x" + ")" * 50_000), "E802", "the limit of 200"),
    "just too deep": (spec_text("sin(" * 201 + "x" + ")" * 201), "E802", "the limit of 200"),
    "powers": (spec_text("x^" * 1000 + "x"), "E802", "powers nest deeper"),
    "tower": (spec_text("x * 9^9^9^9"), "E106", "`9^9^9` is too large"),
    "literal": (spec_text("x", f"grid {{ qubits = {'9' * 100_000} }}"), "E106", "too large"),
    "zeros": (spec_text("x", f"grid {{ qubits = {'0' * 10_000}41 }}"), "E803", "but is 41"),
    "qubits": (spec_text("x", "grid { qubits = 100000 }"), "E803", "limited to 40"),
    "phase bits": (spec_text("x", "estimation { phase_bits = 1e300 }"), "E803", "limited to 46"),
    "range": (spec_text("circuit('u')", "oracle { axes = q[0:1e15] }"), "E803", "to 1,000"),
    "list": (spec_text("circuit('u')", LONG_LIST), "E803", "1,000 qubits"),
    "variables": (spec_text("1", variables=MANY_VARIABLES), "E803", "13 variables"),
    "tokens": (spec_text("x+" * 30_000 + "x"), "E801", "60,000 words and signs"),
    "text": ("#" * (limits.SPEC_BYTES + 1), "E801", "262,144 characters"),
    "name": (spec_text("a" * 100_000), "E101", "aaa...`"),
}


@pytest.mark.parametrize("case", CASES)
def test_refusals_are_short_and_name_the_limit(case):
    text, code, words = CASES[case]
    error = failure(text)
    assert [diagnostic.code for diagnostic in error.diagnostics] == [code]
    assert words in error.message
    assert len(str(error)) < 600


def test_reading_stops_after_many_errors():
    assert codes("nonsense here\n" * 5000) == ["E008"] * limits.SPEC_ERRORS + ["E804"]


def test_a_huge_file_is_not_read(tmp_path):
    path = tmp_path / "huge.qse"
    with path.open("wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(LimitError, match="larger than the limit"):
        load(path)
