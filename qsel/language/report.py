"""Collects the mistakes of one run, and the words that their messages share."""

from __future__ import annotations

from collections.abc import Iterable

from qsel import limits
from qsel.language.codes import Code
from qsel.language.diagnostics import Diagnostic, Span, SpecError

_LONGEST_QUOTE = 60


class Report:
    def __init__(self, label: str, text: str) -> None:
        self.label = label
        self.text = text
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self._lines = text.split("\n")

    def error(self, code: Code, span: Span, message: str, remedy: str, *notes: str) -> None:
        """Records an error, and gives up on the spec once there are too many to read."""
        if len(self.errors) == limits.SPEC_ERRORS:
            last = Diagnostic(
                Code.TOO_MANY_ERRORS.value,
                "error",
                f"stopped after {limits.SPEC_ERRORS} errors",
                span,
                "check that this file is a spec",
            )
            raise SpecError([*self.failure().diagnostics, last], self.label, self.text)
        self.errors.append(Diagnostic(code.value, "error", message, span, remedy, notes))

    def warn(self, code: Code, span: Span, message: str, remedy: str) -> None:
        self.warnings.append(Diagnostic(code.value, "warning", message, span, remedy))

    def failure(self) -> SpecError:
        found = sorted(self.errors + self.warnings, key=lambda diagnostic: diagnostic.span)
        return SpecError(found, self.label, self.text)

    def source(self, span: Span) -> str:
        """What the user wrote there, shortened to fit in a message."""
        return shorten(self._lines[span.line - 1][span.column - 1 : span.end - 1])


def shorten(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def listing(words: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `b` and `c`."""
    *others, last = (f"`{shorten(word)}`" for word in words)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` most likely misspells."""
    from difflib import get_close_matches
    from itertools import islice

    known = {shorten(name).casefold(): name for name in islice(candidates, 1000)}
    matches = get_close_matches(shorten(word).casefold(), known, n=1, cutoff=0.65)
    return known[matches[0]] if matches else None


def did_you_mean(word: str, candidates: Iterable[str], otherwise: str) -> str:
    match = closest(word, candidates)
    return otherwise if match is None else f"did you mean `{shorten(match)}`?"
