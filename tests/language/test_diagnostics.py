"""Each file of expected/ holds a bad spec, a ruler, and all that the reader prints about it."""

import json
import pickle
import re
from pathlib import Path

import pytest

from qsel.language.codes import Code
from qsel.language.diagnostics import SpecError
from qsel.language.reader import parse
from qsel.language.render import render, to_json
from tests.language.specs import SOURCES, failure, spec_text

RULER = "\n" + "=" * 20 + "\n"
CASES = sorted(Path(__file__).with_name("expected").glob("*.txt"))


def output(text):
    try:
        spec = parse(text, SOURCES, label="spec.qse")
    except SpecError as error:
        return str(error)
    return render(spec.warnings, spec.label, spec.text)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_expected_output(path):
    text, expected = path.read_text(encoding="utf-8").split(RULER)
    assert f"[{path.stem}]" in expected
    assert output(text) + "\n" == expected


def test_every_code_is_tested_and_documented():
    # test_limits.py has the inputs that are too long for a file. E9xx come after parsing.
    elsewhere = {"E801", "E802", "E804", "E900", "E901"}
    assert {path.stem for path in CASES} | elsewhere == set(Code)
    manual = (Path(__file__).parents[2] / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| ([EW]\d{3}) ", manual, re.MULTILINE) == list(Code)


def test_json():
    error = failure("function u(x) = x\nprecision { eror = 1 }")
    assert json.loads(json.dumps(to_json(error.diagnostics, "a.qse"))) == [
        {
            "file": "a.qse",
            "line": 2,
            "column": 13,
            "end_column": 17,
            "severity": "error",
            "code": "E302",
            "message": "unknown setting `eror`",
            "help": "did you mean `error`?",
            "notes": [],
        }
    ]


def test_the_error_survives_pickling():
    error = failure(spec_text("y + z"))
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.diagnostics) == (str(error), error.diagnostics)
    assert (copy.message, copy.place) == ("unknown name `y`", "<spec>:1:17")


@pytest.mark.parametrize("before", ["\t", "x + " * 200])
def test_carets_stand_under_the_mistake(before):
    source, carets = str(failure(spec_text(before + "oops" + " + x" * 50))).split("\n")[3:5]
    assert source[carets.index("^") : len(carets)] == "oops"
    assert len(source) < 120


def test_control_characters_do_not_reach_the_terminal():
    printed = str(failure(spec_text("x \x1b[2J\ud800")))
    assert "U+001B" in printed
    assert all(line.isprintable() for line in printed.split("\n"))
