"""Collects the mistakes of one run."""

from __future__ import annotations

import re
from typing import Literal

from qsel import limits
from qsel.language.advice import Advice
from qsel.language.codes import Code
from qsel.language.diagnostics import Diagnostic, Span, SpecError
from qsel.language.words import shorten


class Report:
    """The errors and warnings found so far in one spec."""

    def __init__(self, label: str, text: str) -> None:
        self.label = label
        self.text = text
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []
        self._lines = text.split("\n")

    def error(
        self, code: Code, span: Span, message: str, remedy: str | Advice, *notes: str
    ) -> None:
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
        self.errors.append(_diagnostic(code, "error", span, message, remedy, notes))

    def warn(self, code: Code, span: Span, message: str, remedy: str | Advice) -> None:
        """Records a warning, which does not stop a run."""
        self.warnings.append(_diagnostic(code, "warning", span, message, remedy, ()))

    def failure(self) -> SpecError:
        """The error to raise, with all that was found in the order of the text."""
        found = sorted(self.errors + self.warnings, key=lambda diagnostic: diagnostic.span)
        return SpecError(found, self.label, self.text)

    def written(self, span: Span) -> str:
        """What the user wrote there."""
        return self._lines[span.line - 1][span.column - 1 : span.end - 1]

    def source(self, span: Span) -> str:
        """What the user wrote there, shortened to fit in a message."""
        return shorten(self.written(span))

    def callee(self, call: Span) -> Span:
        """Where the name of a call stands."""
        name = re.split(r"[\s(]", self.written(call), maxsplit=1)[0]
        return Span(call.line, call.column, call.column + len(name))


def _diagnostic(
    code: Code,
    severity: Literal["error", "warning"],
    span: Span,
    message: str,
    remedy: str | Advice,
    notes: tuple[str, ...],
) -> Diagnostic:
    advice = Advice(remedy) if isinstance(remedy, str) else remedy
    return Diagnostic(code.value, severity, message, span, advice.text, notes, advice.fixes)
