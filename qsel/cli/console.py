"""Tables, messages and progress: rich on a terminal, plain when piped or under NO_COLOR."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

_PLAIN_SECONDS = 10.0
_COLOURS = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}


def _is_rich(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def say(text: str) -> None:
    """Prints on standard error. That nobody listens is no reason to lose the work."""
    try:
        print(text, file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Python flushes a stream once more as it exits, which would fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def tell(kind: str, message: str) -> None:
    """An error, a warning or a note. Text from a user's files cannot steer the terminal."""
    message = "".join(c if c.isprintable() or c == "\n" else "?" for c in message)
    if not _is_rich(sys.stderr):
        say(f"{kind}: {message}")
        return
    from rich.console import Console
    from rich.text import Text

    Console(stderr=True).print(
        Text.assemble((kind, _COLOURS[kind]), f": {message}"), soft_wrap=True
    )


def table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> None:
    """Under a header, columns after the first hold numbers."""
    if _is_rich(sys.stdout):
        from rich.console import Console
        from rich.table import Table
        from rich.text import Text

        drawn = Table(show_header=bool(header), box=None, pad_edge=False)
        for index, title in enumerate(header or [""] * len(rows[0])):
            style = "" if index else "bold"
            drawn.add_column(title, justify="right" if header and index else "left", style=style)
        for row in rows:
            drawn.add_row(*map(Text, row))
        Console().print(drawn)
        return
    lines = [header, *rows] if header else rows
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line[1:], widths[1:], strict=True)
        rest = [cell.rjust(width) if header else cell for cell, width in cells]
        print("  ".join([line[0].ljust(widths[0]), *rest]).rstrip())


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar that vanishes when the work ends; when piped, a line now and then."""
    if _is_rich(sys.stderr):
        with _bar() as update:
            yield update
        return
    last = time.monotonic()

    def report(label: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _PLAIN_SECONDS:
            last = time.monotonic()
            say(f"{label}: {done:,} of {total:,} programs")

    yield report


@contextmanager
def _bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("")
        yield lambda label, done, total: bar.update(
            task, description=label, completed=done, total=total
        )
