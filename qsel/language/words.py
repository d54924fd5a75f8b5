"""The words that messages share."""

from __future__ import annotations

from collections.abc import Iterable

from qsel.language.advice import Advice, writing
from qsel.language.diagnostics import Span

_LONGEST_QUOTE = 60


def shorten(text: str) -> str:
    """The text, cut to a length that fits in a message."""
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def listing(words: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `b` and `c`."""
    *others, last = (f"`{shorten(word)}`" for word in words)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counted(count: int, singular: str, plural: str = "") -> str:
    """`1 qubit`, `1,024 qubits`."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def closest(word: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `word` most likely misspells."""
    from difflib import get_close_matches
    from itertools import islice

    known = {shorten(name).casefold(): name for name in islice(candidates, 1000)}
    matches = get_close_matches(shorten(word).casefold(), known, n=1, cutoff=0.65)
    return known[matches[0]] if matches else None


def meant(span: Span, text: str) -> Advice:
    """Asks whether `text` was meant in place of what stands at `span`."""
    return Advice(f"did you mean `{shorten(text)}`?", (writing(span, text),))


def did_you_mean(word: str, span: Span, candidates: Iterable[str], otherwise: str) -> Advice:
    """Suggests the candidate that the word at `span` misspells, if there is one."""
    match = closest(word, candidates)
    return Advice(otherwise) if match is None else meant(span, match)
