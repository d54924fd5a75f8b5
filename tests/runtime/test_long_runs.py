"""Journals, real kills, local workers and a Dask cluster."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import qsel
from tests.support import TARGET, WAVE, start

SLOW = "function u(x) = exp(x)\ngrid { qubits = 3 }\nprecision { error = 0.05 }\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def names_in(journal):
    lines = journal.read_text().splitlines()[1:] if journal.exists() else []
    return [json.loads(line)["name"] for line in lines if line.endswith("}")]


@pytest.fixture(scope="module")
def unbroken():
    return qsel.run(qsel.parse(SLOW), "aer", seed=3)


@posix
@pytest.mark.parametrize(
    ("kill", "jobs"),
    [(signal.SIGKILL, 1), (signal.SIGINT, 1), (signal.SIGKILL, 2), (signal.SIGINT, 2)],
)
def test_a_killed_run_resumes_to_the_same_result(tmp_path, unbroken, kill, jobs):
    (tmp_path / "u.qse").write_text(SLOW)
    journal = tmp_path / "work" / "journal.jsonl"
    arguments = [
        "run",
        "u.qse",
        "--backend",
        "aer",
        "--seed",
        3,
        "--workdir",
        "work",
        "--jobs",
        jobs,
    ]
    process = start(
        *arguments, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while not names_in(journal) and process.poll() is None:
        time.sleep(0.005)
    process.send_signal(kill)
    _, messages = process.communicate(
        timeout=120
    )  # The pipes close only when the workers are gone.
    assert process.returncode == (130 if kill == signal.SIGINT else -kill)
    assert "Traceback" not in messages
    before, programs = names_in(journal), qsel.plan(qsel.parse(SLOW)).programs
    assert 0 < len(before) < programs

    resumed = qsel.run(qsel.parse(SLOW), "aer", seed=3, workdir=tmp_path / "work")
    assert resumed.record == unbroken.record
    assert names_in(journal)[: len(before)] == before
    assert len(names_in(journal)) == len(set(names_in(journal))) == programs


@posix
def test_a_full_disk_is_reported_and_the_run_resumes(tmp_path):
    import resource

    (tmp_path / "u.qse").write_text(WAVE + TARGET)
    process = start(
        *("run", "u.qse", "--seed", 3, "--workdir", "work"),
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (700, 700)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "cannot add to the journal" in process.communicate()[1]
    assert process.returncode == 1
    spec = qsel.parse(WAVE + TARGET)
    assert qsel.run(spec, seed=3, workdir=tmp_path / "work").record == qsel.run(spec, seed=3).record
    names = names_in(tmp_path / "work" / "journal.jsonl")
    assert len(names) == len(set(names)) == qsel.plan(spec).programs


class Flaky(ThreadPoolExecutor):
    def __init__(self, failing):
        super().__init__(2)
        self.failing, self.submitted = failing, 0

    def submit(self, task):
        self.submitted += 1
        return super().submit((lambda: 1 / 0) if self.submitted == self.failing else task)


def test_a_failed_job_keeps_the_others_and_an_unseeded_run_keeps_its_seed(tmp_path):
    spec = qsel.parse(WAVE + TARGET)
    with Flaky(failing=6) as flaky, pytest.raises(qsel.RunError, match="'cell_05' failed"):
        qsel.run(spec, workdir=tmp_path, executor=flaky)
    with Flaky(failing=0) as steady:
        result = qsel.run(spec, workdir=tmp_path, executor=steady)
    assert flaky.submitted - 1 + steady.submitted == qsel.plan(spec).programs
    assert result.record == qsel.run(spec, seed=result.seed).record


def test_a_damaged_line_is_run_again_not_believed(tmp_path):
    spec = qsel.parse(WAVE + TARGET)
    first = qsel.run(spec, seed=1, workdir=tmp_path)
    journal = tmp_path / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"counts": {"', '"counts": {"1', 1))
    assert qsel.run(spec, seed=1, workdir=tmp_path).record == first.record


@pytest.mark.parametrize(
    ("text", "backend", "seed", "cause"),
    [
        (SLOW.replace("exp(x)", "exp(-x)"), "exact", 1, "another spec"),
        (SLOW, "exact", 2, "seed 1, not 2"),
        (SLOW, "aer", 1, "backend exact, not aer"),
    ],
)
def test_another_runs_journal_is_refused_untouched(tmp_path, text, backend, seed, cause):
    qsel.run(qsel.parse(SLOW), seed=1, workdir=tmp_path)
    before = (tmp_path / "journal.jsonl").read_bytes()
    with pytest.raises(qsel.FileError, match=cause):
        qsel.run(qsel.parse(text), backend, seed, workdir=tmp_path)
    assert (tmp_path / "journal.jsonl").read_bytes() == before


def test_two_runs_cannot_share_a_folder(tmp_path):
    spec = qsel.parse(SLOW)
    with pytest.raises(qsel.RunError, match="another run"):
        qsel.run(spec, workdir=tmp_path, progress=lambda *_: qsel.run(spec, workdir=tmp_path))


def test_local_workers_give_the_same_result():
    spec = qsel.parse(WAVE + TARGET)
    assert qsel.run(spec, seed=5, jobs=2).record == qsel.run(spec, seed=5).record


@posix
@pytest.mark.filterwarnings("ignore")
def test_a_dask_run_survives_a_killed_worker(unbroken):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(label, done, total):
            if done and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        address = cluster.scheduler_address
        result = qsel.run(qsel.parse(SLOW), "aer", 3, scheduler=address, progress=kill_one)
    assert not victims
    assert result.record == unbroken.record


def test_a_devices_running_jobs_are_journalled_after_ctrl_c(tmp_path):
    from qiskit_aer import AerSimulator

    def interrupt_once(label, done, total):
        if done == 1:
            raise KeyboardInterrupt

    spec = qsel.parse("function u(x) = 1 + x/2\ngrid { qubits = 2 }\nprecision { error = 0.1 }")
    with pytest.raises(KeyboardInterrupt):
        qsel.run(spec, AerSimulator(), workdir=tmp_path, jobs=3, progress=interrupt_once)
    assert len(names_in(tmp_path / "journal.jsonl")) == 3
