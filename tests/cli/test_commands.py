import csv
import io
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest

import qsel
from tests.support import EXAMPLES, TARGET, WAVE, counts_for, start, wave

SPEC = EXAMPLES / "wave.qse"


def test_run_save_evaluate_and_plot(qselc):
    status, output, messages = qselc(
        "run", SPEC, "--seed", 1, "--json", "-o", "u.json", "--plot", "u.png"
    )
    summary = json.loads(output)
    assert (status, messages, summary["target_met"]) == (0, "", True)
    assert Path("u.png").read_bytes().startswith(b"\x89PNG")

    values = qselc("eval", "u.json", "--at", "-0.3", "--at", "0.5")[1].split()
    np.testing.assert_allclose(np.array(values, float), wave(np.array([-0.3, 0.5])), atol=1e-3)
    header, *rows = csv.reader(io.StringIO(qselc("eval", "u.json", "--grid", 50)[1]))
    x, u = np.array(rows, dtype=float).T
    assert header == ["x", "psi"] and len(x) == 50
    assert np.abs(u - wave(x)).max() <= summary["error_bound"]
    assert qselc("plot", "u.json", "-o", "u.svg", "--spec", SPEC)[0] == 0
    assert "true error" in Path("u.svg").read_text()


def test_plan_writes_nothing_and_its_costs_are_those_of_the_emitted_text(qselc):
    status, output, _ = qselc("plan", EXAMPLES / "small.qse", "--json")
    plan = json.loads(output)
    assert status == 0 and not list(Path().iterdir())
    qselc("compile", EXAMPLES / "small.qse", "-o", "flat", "--unroll")
    programs = json.loads(Path("flat/manifest.json").read_text())["programs"]
    weights, cx = {"cx": 1, "cz": 1, "cp": 2, "ccx": 6}, 0
    for program in programs:
        lines = Path("flat", program["file"]).read_text().splitlines()
        cx += program["shots"] * sum(
            weights.get(line.split(" ")[0].split("(")[0], 0) for line in lines
        )
    assert (plan["programs"], plan["cx"], sum(plan["cx_by_part"].values())) == (
        len(programs),
        cx,
        cx,
    )


def test_plan_explains_the_split_and_says_when_direct_sampling_is_cheaper(qselc):
    output = qselc("plan", SPEC)[1]
    assert all(
        word in output for word in ("truncation", "loader", "sampling", "Toffolis", "Direct")
    )
    assert "cheaper" not in output and "\x1b" not in output
    Path("u.qse").write_text(WAVE + TARGET + "estimation { max_grover_steps = 1 }")
    assert "That is cheaper" in qselc("plan", "u.qse")[1]


def test_the_direct_estimate_is_what_direct_sampling_plans():
    estimate = qsel.plan(qsel.parse(WAVE + TARGET)).summary()["direct_queries"]
    planned = qsel.plan(qsel.parse(WAVE + TARGET + "estimation { method = direct }")).queries
    assert 0.7 < estimate / planned < 1.4


def test_extract_reports_a_missed_target_and_still_writes(qselc):
    assert qselc(SPEC, "-o", "bundle")[0] == 0
    counts = counts_for(qsel.load(SPEC))
    Path("good.json").write_text(json.dumps(counts))
    assert qselc("extract", "bundle", "good.json", "-o", "u.json")[0] == 0
    counts["cell_03"] = {"0" * len(next(iter(counts["cell_03"]))): 1}
    Path("bad.json").write_text(json.dumps(counts))
    status, _, messages = qselc("extract", "bundle", "bad.json", "-o", "u.json")
    assert status == 4 and "warning:" in messages
    assert not qsel.load_result("u.json").target_met
    del counts["cell_03"]
    Path("bad.json").write_text(json.dumps(counts))
    status, _, messages = qselc("extract", "bundle", "bad.json")
    assert status == 1 and "cell_03" in messages


def test_init_writes_a_spec_that_runs_and_never_overwrites(qselc):
    assert qselc("init")[0] == 0 and qselc("run", "spec.qse", "--seed", 0)[0] == 0
    uncommented = Path("spec.qse").read_text().split("yourself.\n")
    qsel.parse(uncommented[0] + "\n" + "\n".join(line[2:] for line in uncommented[1].splitlines()))
    Path("spec.qse").write_text("mine")
    assert qselc("init")[0] == 1 and Path("spec.qse").read_text() == "mine"


def test_check_gives_every_mistake_as_json(qselc):
    Path("u.qse").write_text("function u(x) = sinn(x)\nprecision { eror = 1 }\n")
    status, output, _ = qselc("check", "u.qse", "--json")
    assert status == 1 and [d["line"] for d in json.loads(output)["diagnostics"]][:2] == [1, 2]
    Path("u.csv").write_text("1\n2\nnan\n4\n")
    Path("u.qse").write_text('function u(x) = samples("u.csv")\n' + TARGET)
    (found,) = json.loads(qselc("check", "u.qse", "--json")[1])["diagnostics"]
    assert (found["code"], found["file"]) == ("E901", "u.csv")
    assert json.loads(qselc("check", SPEC, "--json")[1])["ok"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ([], 2, "COMMAND"),
        (["rnu", SPEC], 2, "did you mean 'run'"),
        (["run", "missing.qse"], 1, "missing.qse"),
        (["run", SPEC, "--seed", -1], 2, "seed"),
        (["run", SPEC, "--jobs", 0], 2, "jobs"),
        (["run", SPEC, "--plot", "u.xyz"], 2, ".png"),
        (["run", SPEC, "-o", "."], 1, "folder"),
        (["run", SPEC, "-o", SPEC], 2, "replace an input"),
        (["compile", SPEC, "--only", "cel_01"], 2, "cell_01"),
        (["compile", SPEC, "--unroll"], 1, "gates when unrolled"),
        (["compile", SPEC, "--emit", "qir", "--profile", "base"], 1, "--profile adaptive"),
        (["extract", ".", "counts.json"], 1, "not a bundle"),
        (["eval", SPEC, "--at", "0"], 1, "not JSON"),
    ],
)
def test_mistakes_get_a_status_and_a_message_and_leave_nothing(qselc, arguments, status, words):
    outcome = qselc(*arguments)
    assert outcome[:2] == (status, "") and words in outcome[2]
    assert not list(Path().iterdir())


def test_help_version_and_completion(qselc):
    assert qselc("--version")[1] == f"qselc {qsel.__version__}\n"
    for command in ("init", "check", "plan", "compile", "run", "extract", "eval", "plot"):
        assert f"examples:\n  qselc {command}" in qselc(command, "--help")[1]
    assert "qselc" in qselc("completion", "zsh")[1]


def test_completion_offers_flags(tmp_path):
    line = "qselc run --ba"
    asked = {"_ARGCOMPLETE": "1", "COMP_LINE": line, "COMP_POINT": str(len(line))}
    asked["_ARGCOMPLETE_STDOUT_FILENAME"] = str(tmp_path / "offered")
    start(cwd=tmp_path, env=os.environ | asked).communicate()
    assert (tmp_path / "offered").read_text().strip() == "--backend"


def test_a_closed_pipe_ends_quietly(tmp_path):
    qsel.run(qsel.load(SPEC), seed=0).save(tmp_path / "u.json")
    with start("eval", "u.json", "--grid", 10**6, cwd=tmp_path) as process:
        assert process.stdout.readline() == "x,psi\n"
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode in (0, -signal.SIGPIPE)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("no_color", ["", "1"])
def test_a_terminal_gets_styles_unless_no_color_is_set(tmp_path, no_color):
    reader, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "NO_COLOR": no_color}
    start("run", SPEC, cwd=tmp_path, stdout=terminal, env=environment).communicate()
    shown = os.read(reader, 10_000)
    os.close(reader), os.close(terminal)
    assert b"queries" in shown and (b"\x1b[" in shown) == (not no_color)


def test_check_loads_nothing_heavy(tmp_path):
    process = start("check", SPEC, cwd=tmp_path, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in process.communicate()[1].splitlines()}
    assert "lark" in imported and not imported & {"scipy", "qiskit", "matplotlib", "rich", "pyqir"}


def test_outputs_never_replace_counts_or_each_other(qselc):
    qselc("compile", SPEC, "-o", "bundle")
    for name, counts in counts_for(qsel.load(SPEC)).items():
        Path("bundle", f"{name}.json").write_text(json.dumps(counts))
    for output in ("bundle/cell_00.json", "bundle/manifest.json", "u.png"):
        assert qselc("extract", "bundle", "bundle", "-o", output, "--plot", "u.png")[0] == 2
    for _ in range(2):
        assert qselc("extract", "bundle", "bundle", "-o", "bundle/result.json")[0] == 0


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_saving_keeps_a_link_and_a_mode_and_knows_the_home_folder(qselc, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    Path("u.json").touch(0o600)
    Path("latest.json").symlink_to("u.json")
    qselc("run", SPEC, "--output=~/latest.json")
    assert Path("latest.json").is_symlink() and Path("u.json").stat().st_mode & 0o777 == 0o600
    assert qsel.load_result("~/u.json").queries


def test_closed_pipes_keep_the_status_and_the_result(tmp_path):
    (tmp_path / "bad.qse").write_text("function u(x) = y")
    (tmp_path / "warned.qse").write_text(
        WAVE + TARGET + "estimation { method = mlae, window = none }"
    )
    reader, writer = os.pipe()
    os.close(reader)
    closed = {"cwd": tmp_path, "stdout": writer, "stderr": writer}
    assert start("check", "bad.qse", "--json", **closed).wait() == 1
    assert start("run", "warned.qse", "--seed", 0, "-o", "u.json", **closed).wait() == 0
    os.close(writer)
    assert qsel.load_result(tmp_path / "u.json").target_met
