"""`journal.jsonl`: each program's counts, on disk before the next is reported.

The first line says whose run it is. Every further line holds a program's counts, or the state of a
job on a device. Each has a checksum, so a line torn by a crash or a full disk is told from a whole
one, and only its program runs again.
"""

from __future__ import annotations

import hashlib
import json
import os
import threading
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TypeVar

import msgspec

from qsel import limits
from qsel.errors import FileError, RunError
from qsel.numerics.arrays import Histogram
from qsel.storage import documents, files
from qsel.storage.manifest import Job
from qsel.storage.names import JOURNAL

FORMAT = 2
_ANOTHER_FOLDER = "use another working folder, or remove this one to start afresh"


@dataclass(frozen=True)
class Header:
    """Whose run a journal is. `plan` is a hash of the spec and of its first round."""

    plan: str
    backend: str
    seed: int | None


@dataclass(frozen=True)
class _Line:
    name: str
    program: str
    counts: dict[int, int]
    checksum: int


@dataclass(frozen=True)
class Submission:
    """A job on a device: each of `programs` runs for `shots`, and `plan` is their fingerprint.

    It is open until it has `counts`, or has failed. The last line with its `tag` holds.
    """

    tag: str
    shots: int
    programs: tuple[str, ...]
    plan: str
    job_id: str = ""
    is_open: bool = True
    counts: dict[str, dict[int, int]] = field(default_factory=dict)


@dataclass(frozen=True)
class _JobLine:
    job: Submission
    checksum: int


_AnyLine = TypeVar("_AnyLine", _Line, _JobLine)


def fingerprint(value: object) -> str:
    """A hash of anything that can be written as JSON."""
    return hashlib.sha256(msgspec.json.encode(value, order="sorted")).hexdigest()[:32]


def _checksum(name: str, program: str, counts: Histogram) -> int:
    return zlib.crc32(json.dumps([name, program, sorted(counts.items())]).encode())


def _job_checksum(job: Submission) -> int:
    return zlib.crc32(msgspec.json.encode(job))


class Journal:
    """The journal at `path`, begun if there is none. Raises `FileError` if it is another run's.

    A free seed gives way to the one that the journal began with.
    """

    def __init__(self, path: Path, header: Header, seed_is_free: bool) -> None:
        self._path, self._writing = path, threading.Lock()
        if not os.path.lexists(path):
            first = {"format": FORMAT, "kind": "journal", **asdict(header)}
            files.write_atomically(path, json.dumps(first) + "\n")
        head, *rest = files.read_bytes(path, limits.JOURNAL_BYTES).split(b"\n")
        self._format, self.header = _header_of(head, path)
        self._require_same_run(header, seed_is_free)
        self._lines = {line.name: line for line in map(_whole_line, rest) if line}
        self._jobs = {job.tag: job for job in map(_whole_job, rest) if job}
        self._torn = rest[-1:] != [b""]

    def _require_same_run(self, wanted: Header, seed_is_free: bool) -> None:
        held, cause = self.header, ""
        if held.plan != wanted.plan:
            cause = "another spec, or other data"
            cause += ", or from a machine that rounds its plan differently" * (self._format == 1)
        elif held.backend != wanted.backend:
            cause = f"the backend {held.backend}, not {wanted.backend}"
        elif held.seed != wanted.seed and not seed_is_free:
            cause = f"seed {held.seed}, not {wanted.seed}"
        if cause:
            raise FileError(
                f"the journal is from a run with {cause}", _ANOTHER_FOLDER, str(self._path)
            )

    @property
    def names(self) -> set[str]:
        """The programs whose counts earlier runs left."""
        return set(self._lines)

    def counts_of(self, job: Job) -> Histogram | None:
        """What an earlier run measured for a program, if it got that far."""
        line = self._lines.get(job.name)
        if line is not None and line.program != fingerprint(job):
            raise self._another_program(job.name)
        return None if line is None else line.counts

    def submissions(self, jobs: Mapping[str, Job]) -> list[Submission]:
        """The jobs in which earlier runs sent any of these programs to a device."""
        found = [
            entry for entry in self._jobs.values() if not jobs.keys().isdisjoint(entry.programs)
        ]
        for entry in found:
            listed = [jobs.get(name) for name in dict.fromkeys(entry.programs)]
            if all(listed) and fingerprint(listed) != entry.plan:
                raise self._another_program(entry.programs[0])
        return found

    def _another_program(self, name: str) -> FileError:
        cause = f"the journal's '{name}' is another program"
        return FileError(cause, _ANOTHER_FOLDER, str(self._path))

    def record(self, job: Job, counts: Histogram) -> None:
        """Adds a program's counts, and returns once they are on disk."""
        program = fingerprint(job)
        self._append(_Line(job.name, program, counts, _checksum(job.name, program, counts)))

    def note(self, job: Submission) -> None:
        """Adds the state of a device's job, and returns once it is on disk. Any thread may."""
        self._append(_JobLine(job, _job_checksum(job)))

    def _append(self, line: _Line | _JobLine) -> None:
        text = json.dumps(asdict(line)).encode() + b"\n"
        with self._writing:
            was_torn, self._torn = self._torn, True
            try:
                with self._path.open("ab") as file:
                    file.write(b"\n" * was_torn + text)
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise FileError(
                    f"cannot add to the journal: {files.reason(error)}",
                    "free some space, then run the same command again to resume",
                    str(self._path),
                ) from None
            self._torn = False


def _parsed(text: bytes, shape: type[_AnyLine]) -> _AnyLine | None:
    try:
        return msgspec.json.decode(text, type=shape)
    except (msgspec.MsgspecError, UnicodeError, RecursionError):
        return None


def _whole_job(text: bytes) -> Submission | None:
    line = _parsed(text, _JobLine)
    return line.job if line and line.checksum == _job_checksum(line.job) else None


def _whole_line(text: bytes) -> _Line | None:
    line = _parsed(text, _Line)
    is_whole = line and line.checksum == _checksum(line.name, line.program, line.counts)
    return line if is_whole else None


def stored_header(folder: Path) -> tuple[int, Header] | None:
    """The format and the header of the journal in a folder, if there is one."""
    path = folder / JOURNAL
    if not os.path.lexists(path):
        return None
    return _header_of(files.read_bytes(path, limits.JOURNAL_BYTES).partition(b"\n")[0], path)


def _header_of(line: bytes, path: Path) -> tuple[int, Header]:
    text = files.decode(line, str(path))
    header = documents.decode(text, str(path), "journal", FORMAT, Header)
    return json.loads(text)["format"], header


@contextmanager
def open_journal(folder: Path, header: Header, seed_is_free: bool) -> Iterator[Journal]:
    """A folder's journal, locked against other runs."""
    from filelock import FileLock, Timeout

    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".journal.lock").acquire(timeout=0)
    except Timeout:
        raise RunError(
            "another run is using this working folder", "wait for it, or use another", str(folder)
        ) from None
    except (OSError, ValueError) as error:
        raise files.write_failure(folder, error) from None
    with lock:
        yield Journal(folder / JOURNAL, header, seed_is_free)
