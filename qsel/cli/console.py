"""Tables, messages and progress: rich on a terminal, plain when piped or under NO_COLOR."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TextIO

_QUIET_SECONDS = 1.0
_PLAIN_SECONDS = 10.0
_COLOURS = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}


def _is_rich(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def tell(kind: str, message: str) -> None:
    """Says something on standard error. Text from a user's files cannot steer the terminal."""
    message = "".join(c if c.isprintable() or c == "\n" else "?" for c in message)
    if not _is_rich(sys.stderr):
        print(f"{kind}: {message}", file=sys.stderr)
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
    """A bar that appears only once the work has proved long; when piped, a line now and then."""
    with ExitStack() as stack:
        last = time.monotonic()
        update: Callable[[str, int, int], None] | None = None

        def report(label: str, done: int, total: int) -> None:
            nonlocal last, update
            waited = time.monotonic() - last
            if update is None and waited > _QUIET_SECONDS and _is_rich(sys.stderr):
                update = stack.enter_context(_bar())
            if update is not None:
                update(label, done, total)
            elif waited > _PLAIN_SECONDS:
                last += waited
                print(f"{label}: {done:,} of {total:,} programs", file=sys.stderr)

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
