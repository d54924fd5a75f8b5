"""`qselc`: parses the arguments, runs one command, and turns its outcome into an exit status."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Sequence

from qsel.cli import status
from qsel.cli.arguments import parse_arguments
from qsel.cli.console import tell
from qsel.errors import MoreCountsNeeded, QselError, UsageError
from qsel.files import reason


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            return _dispatch(sys.argv[1:] if argv is None else list(argv))
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return status.INTERRUPTED
    except OSError as error:
        # Python flushes once more as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return status.DONE
        tell("error", f"{error.filename or 'the output'}: {reason(error)}")
        return status.FAILED


def _dispatch(argv: list[str]) -> int:
    arguments = parse_arguments(argv)
    from qsel.cli import commands
    from qsel.language.diagnostics import SpecError

    try:
        outcome: int = getattr(commands, arguments.command)(arguments)
    except SpecError as error:
        print(error, file=sys.stderr)
        return status.FAILED
    except MoreCountsNeeded as request:
        tell("note", str(request))
        return status.MORE_COUNTS
    except QselError as error:
        tell("error", str(error))
        return status.USAGE if isinstance(error, UsageError) else status.FAILED
    except MemoryError:
        tell("error", "the machine ran out of memory\n  help: ask for less precision")
        return status.FAILED
    return outcome
