import json

import numpy as np
import pytest

import qsel
from tests.support import EXAMPLES, TARGET, WAVE, start

SMALL = "function u(x) = 1 + x\ngrid { qubits = 3 }\nprecision { error = 0.1 }\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write(text, folder, only=None, **options):
    return qsel.compile(qsel.parse(text), **options).write(folder, only)


def test_the_same_spec_gives_the_same_bytes_in_another_process(tmp_path):
    qsel.compile(qsel.load(EXAMPLES / "heat.qse")).write(tmp_path / "here")
    start("compile", EXAMPLES / "heat.qse", "-o", "there", cwd=tmp_path).communicate()
    assert contents(tmp_path / "here") == contents(tmp_path / "there")


def test_twenty_phase_bits_are_still_a_small_file():
    pins = "sampling { nodes = 12 }\nestimation { phase_bits = 20, shots = 1 }"
    assert len(qsel.compile(qsel.parse(WAVE + pins)).content("cell_05")) < 40_000


def test_compiling_again_leaves_no_stale_program_and_keeps_the_users_files(tmp_path):
    write(WAVE + TARGET, tmp_path / "old")
    mine = {"cell_11.json": b"{}", "notes.qasm": b"// mine"}
    for name, content in mine.items():
        (tmp_path / "old" / name).write_bytes(content)
    assert "earlier programs" in qsel.compile(qsel.parse(SMALL)).notes_for(tmp_path / "old")[0]
    write(SMALL, tmp_path / "old", emit="qir")
    assert contents(tmp_path / "old") == contents(write(SMALL, tmp_path / "new", emit="qir")) | mine


@pytest.mark.parametrize("name", ["cell_00.qasm", "manifest.json"])
def test_a_foreign_file_in_the_way_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text('{"mine": 1}')
    with pytest.raises(qsel.FileError, match=name):
        write(SMALL, tmp_path)
    assert contents(tmp_path) == {name: b'{"mine": 1}'}


def test_an_interrupted_compile_leaves_the_old_bundle_whole(tmp_path):
    before = contents(write(SMALL, tmp_path))

    def interrupt(label, done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        qsel.compile(qsel.parse(WAVE + TARGET)).write(tmp_path, progress=interrupt)
    assert contents(tmp_path) == before


def test_subsets_add_up_to_the_bundle(tmp_path):
    write(WAVE + TARGET, tmp_path / "parts", ["cell_03", "check_*"])
    assert {name.split("_")[0] for name in contents(tmp_path / "parts")} == {
        "cell",
        "check",
        "manifest.json",
    }
    assert not (tmp_path / "parts" / "cell_04.qasm").exists()
    write(WAVE + TARGET, tmp_path / "parts", "cell_*")
    assert contents(tmp_path / "parts") == contents(write(WAVE + TARGET, tmp_path / "whole"))


def test_a_bundle_too_large_is_refused_with_its_size(tmp_path):
    text = "function u(x, y) = exp(x*y)\ngrid { qubits = 7 }\nsampling { nodes = 40 }\n"
    text += "extraction { degree = 3 }\nestimation { phase_bits = 9, shots = 1 }"
    with pytest.raises(qsel.LimitError, match=r"(?s)GiB.*--only"):
        write(text, tmp_path / "large", emit="qir", profile="base")
    assert not (tmp_path / "large").exists()


@pytest.mark.parametrize("field", ["file", "name"])
@pytest.mark.parametrize(
    "path", ["../precious.qasm", "/precious.qasm", "precious.txt", "..\\precious.qasm"]
)
def test_a_manifest_cannot_reach_other_files(tmp_path, field, path):
    folder = write(SMALL, tmp_path / "bundle")
    precious = [tmp_path / "precious.qasm", folder / "precious.txt"]
    for file in precious:
        file.write_text("mine")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["programs"][0][field] = (
        path.replace("/precious", f"{tmp_path}/precious") if path[0] == "/" else path
    )
    (folder / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(qsel.FileError, match="damaged"):
        write(WAVE + TARGET, folder)
    assert [file.read_text() for file in precious] == ["mine", "mine"]


def test_a_users_names_cannot_collide_with_openqasm(tmp_path):
    from qiskit import qasm3

    text = "function gate(tau, c) = tau + c*c\ngrid { qubits = 2 }\nprecision { error = 0.5 }"
    program = qasm3.loads(qsel.compile(qsel.parse(text)).content("cell_00_01").decode())
    assert [register.name for register in program.cregs] == ["c"]


def test_a_file_named_like_an_omitted_program_is_the_users(tmp_path):
    write(WAVE + TARGET, tmp_path, "cell_00")
    (tmp_path / "cell_09.qasm").write_text("mine")
    with pytest.raises(qsel.FileError, match="in the way"):
        write(WAVE + TARGET, tmp_path)
    write(SMALL, tmp_path)
    assert (tmp_path / "cell_09.qasm").read_text() == "mine"


def test_what_a_killed_compile_left_is_cleared(tmp_path):
    (tmp_path / ".qsel-0123.tmp").mkdir()
    (tmp_path / ".qsel-0123.tmp" / "cell_00.qasm").write_text("half")
    assert ".qsel-0123.tmp" not in contents(write(SMALL, tmp_path))


@pytest.mark.parametrize(
    "misuse",
    [
        lambda spec, bundle: bundle.content(0),
        lambda spec, bundle: bundle.content("cell_*"),
        lambda spec, bundle: bundle.write(None),
        lambda spec, bundle: qsel.extract(bundle, [{"01": 1}]),
        lambda spec, bundle: qsel.extract(bundle, np.array(1)),
        lambda spec, bundle: qsel.extract(spec, {}),
        lambda spec, bundle: qsel.run("u.qse"),
        lambda spec, bundle: qsel.run(spec, progress=True),
        lambda spec, bundle: qsel.run(spec, workdir=True),
        lambda spec, bundle: qsel.run(spec, backend="ibm"),
        lambda spec, bundle: qsel.run(spec).plot(spec),
        lambda spec, bundle: qsel.run(spec).plot(spec="u.qse"),
    ],
)
def test_wrong_arguments_are_usage_errors(misuse):
    spec = qsel.parse(SMALL)
    with pytest.raises(qsel.UsageError):
        misuse(spec, qsel.compile(spec))


def test_progress_must_be_callable(tmp_path):
    bundle = qsel.compile(qsel.parse("function u(x) = 2 + x\nprecision { error = 0.1 }"))
    with pytest.raises(qsel.UsageError, match="progress cannot be True"):
        bundle.write(tmp_path / "bundle", progress=True)
