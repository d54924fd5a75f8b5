"""Work that the first release began, or finished, goes on to its result."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import qsel
from qsel.readout.beginning import begin

V1 = Path(__file__).parent / "v1"
GRID = np.arange(60) / 64
TRUTHS = {
    "formula_workdir": np.exp(GRID) * np.cos(2 * GRID),
    "circuit_workdir": np.exp(GRID) / np.linalg.norm(np.exp(np.arange(64) / 64)),
}


def names_in(journal):
    return [json.loads(line).get("name") for line in journal.read_text().splitlines()[1:]]


@pytest.mark.parametrize("name", TRUTHS)
def test_a_half_finished_journal_resumes_without_running_a_program_again(tmp_path, name):
    folder = shutil.copytree(V1 / name, tmp_path / name)
    before = (folder / "journal.jsonl").read_text()
    result = qsel.run(qsel.load(folder / "u.qse"), workdir=folder)
    names = names_in(folder / "journal.jsonl")
    assert (folder / "journal.jsonl").read_text().startswith(before)
    assert len(set(names)) == len(names) > len(names_in(V1 / name / "journal.jsonl"))
    assert result.target_met and result.seed == 3
    assert np.abs(result(GRID) - TRUTHS[name]).max() <= result.error_bound
    assert qsel.run(qsel.load(folder / "u.qse"), workdir=folder).record == result.record


@pytest.mark.parametrize("name", TRUTHS)
def test_an_old_journal_is_refused_for_another_spec(tmp_path, name):
    folder = shutil.copytree(V1 / name, tmp_path / name)
    (folder / "u.qse").write_text((folder / "u.qse").read_text().replace("1e-2", "2e-2"))
    with pytest.raises(qsel.FileError, match="another spec"):
        qsel.run(qsel.load(folder / "u.qse"), workdir=folder)


def rounded_elsewhere(tmp_path):
    """The formula's folder, as a processor that rounds its plan differently would have left it."""
    folder = shutil.copytree(V1 / "formula_workdir", tmp_path / "folder")
    head, rest = (folder / "journal.jsonl").read_text().split("\n", 1)
    (folder / "journal.jsonl").write_text(f"{json.dumps(json.loads(head) | {'plan': '0'})}\n{rest}")
    return folder


def test_an_old_journal_from_another_processor_is_known_by_its_counts(tmp_path):
    folder = rounded_elsewhere(tmp_path)
    result = qsel.run(qsel.load(folder / "u.qse"), workdir=folder)
    assert result.record == qsel.run(qsel.load(folder / "u.qse"), workdir=folder).record
    assert result.seed == 3 and abs(result(0.5) - np.exp(0.5) * np.cos(1)) <= result.error_bound


def test_those_counts_tell_it_from_a_function_with_the_same_programs(tmp_path):
    folder = rounded_elsewhere(tmp_path)
    spec = qsel.parse((folder / "u.qse").read_text().replace("2*x", "2.002*x"))
    programs = [begin(one, True).manifest.programs for one in (spec, qsel.load(folder / "u.qse"))]
    assert programs[0][:6] == programs[1][:6]
    with pytest.raises(qsel.FileError, match="another spec"):
        qsel.run(spec, workdir=folder)


def test_a_finished_circuit_bundle_gives_its_result_and_asks_for_nothing(tmp_path):
    folder = shutil.copytree(V1 / "finished_circuit_bundle", tmp_path / "bundle")
    result = qsel.extract(folder, V1 / "finished_circuit_counts.json")
    stored = qsel.load_result(V1 / "finished_circuit_result.json")
    np.testing.assert_allclose(result(GRID), stored(GRID), atol=1e-9)
    assert result.target_met and result.error_bound == pytest.approx(stored.error_bound)
    assert np.abs(result(GRID) - TRUTHS["circuit_workdir"]).max() <= result.error_bound
