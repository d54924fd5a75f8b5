"""Cuts the tokens of a spec into phrases, one per statement or setting.

Each phrase is parsed by itself, which is how the parser recovers from a syntax error. The cuts
rest on landmarks that cannot occur inside a formula: `const a`, `let a =`, `function u`,
`grid {` and `a =`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from lark import Token

from qsel.language.codes import Code
from qsel.language.formulas.operations import CONNECTIVES
from qsel.language.report import Report
from qsel.language.syntax.grammar import span_of
from qsel.language.vocabulary import BLOCKS
from qsel.language.words import shorten

OPERATORS = frozenset({"PLUS", "MINUS", "TIMES", "DIVIDE", "POWER"})
OPERAND_ENDS = frozenset({"NUMBER", "NAME", "STRING", "SUPERSCRIPT", "CLOSE", "CLOSE_LIST"})
OPENERS = frozenset({"OPEN", "OPEN_LIST"})
CLOSERS = frozenset({"CLOSE", "CLOSE_LIST"})
_SEPARATORS = frozenset({"NEWLINE", "SEMICOLON", "COMMA"})
_JOINERS = OPERATORS | {"ASSIGN", "EQUALS", "COMPARE", "COLON"}

Phrase = list[Token]


@dataclass(frozen=True)
class Section:
    """The settings of the block named `block`, or statements if that is None."""

    block: Token | None
    phrases: list[Phrase]


def sections(tokens: Sequence[Token], report: Report | None = None) -> Iterator[Section]:
    """The blocks and runs of statements in order, reporting braces without a partner."""
    position = 0
    while position < len(tokens):
        body = _block_body(tokens, position)
        if body is not None:
            name = tokens[position]
            end = _section_end(tokens, body)
            closed = _kind(tokens, end) == "CLOSE_BLOCK"
            if report:
                _check_braces(name, tokens[body - 1].type == "OPEN_BLOCK", closed, report)
            yield Section(name, _phrases(tokens[body:end], in_block=True))
            position = end + closed
        elif tokens[position].type == "CLOSE_BLOCK":
            span = span_of(tokens[position])
            if report:
                report.error(Code.UNMATCHED_BRACE, span, "this `}` closes no block", "remove it")
            position += 1
        elif tokens[position].type in _SEPARATORS:
            position += 1
        else:
            end = _section_end(tokens, position + 1, tokens[position].type == "OPEN_BLOCK")
            yield Section(None, _phrases(tokens[position:end], in_block=False))
            position = end


def _check_braces(name: Token, opened: bool, closed: bool, report: Report) -> None:
    block = shorten(name)
    if not opened:
        message, remedy = f"the `{block}` block has no `{{`", f"write `{block} {{ ... }}`"
        report.error(Code.UNMATCHED_BRACE, span_of(name), message, remedy)
    elif not closed:
        message, remedy = f"the `{block}` block is never closed", "add `}` after its last setting"
        report.error(Code.UNMATCHED_BRACE, span_of(name), message, remedy)


def _kind(tokens: Sequence[Token], position: int) -> str:
    return tokens[position].type if 0 <= position < len(tokens) else ""


def _leads(tokens: Sequence[Token], position: int) -> bool:
    return _kind(tokens, position - 1) in ("", "NEWLINE", "SEMICOLON", "CLOSE_BLOCK")


def _assigns(tokens: Sequence[Token], position: int) -> bool:
    return _kind(tokens, position) == "NAME" and _kind(tokens, position + 1) in ("ASSIGN", "COLON")


def _block_body(tokens: Sequence[Token], position: int) -> int | None:
    """Where the settings begin, if a block starts at `position`."""
    known, leads = tokens[position] in BLOCKS, _leads(tokens, position)
    if tokens[position].type != "NAME" or not (known or leads):
        return None
    after = position + 1 + (known and _assigns(tokens, position))
    while _kind(tokens, after) == "NEWLINE":
        after += 1
    if _kind(tokens, after) == "OPEN_BLOCK":
        return after + 1
    return after if known and leads and _assigns(tokens, after) else None


def _starts_statement(tokens: Sequence[Token], position: int) -> bool:
    word, leads = tokens[position], _leads(tokens, position)
    second, third = _kind(tokens, position + 1), _kind(tokens, position + 2)
    if word == "dimension":
        return second == "NUMBER"
    if word == "const":
        return second == "NAME" and (leads or third == "ASSIGN")
    if word == "function":
        return second == "NAME" and (leads or third == "OPEN")
    if word == "let" and second == "NAME":
        after = position + 2
        while _kind(tokens, after) in ("OPEN", "COMMA") and _kind(tokens, after + 1) == "NAME":
            after += 2
        after += third == "OPEN"
        stands_apart = leads or _kind(tokens, position - 1) in OPERAND_ENDS
        return stands_apart and _kind(tokens, after) == "ASSIGN"
    return _block_body(tokens, position) is not None


def _section_end(tokens: Sequence[Token], start: int, depth: int = 0) -> int:
    for position in range(start, len(tokens)):
        kind = tokens[position].type
        depth += (kind == "OPEN_BLOCK") - (kind == "CLOSE_BLOCK")
        if depth < 0 or (kind == "NAME" and _starts_statement(tokens, position)):
            return position
    return len(tokens)


def _phrases(tokens: Sequence[Token], in_block: bool) -> list[Phrase]:
    partners = _partners(tokens)
    phrases: list[Phrase] = [[]]
    enclosed_until = -1
    unclosed = False
    for position, token in enumerate(tokens):
        phrase = phrases[-1]
        if position > enclosed_until and phrase:
            if _starts_phrase(tokens, position, phrase, in_block):
                phrases.append([])
                unclosed = False
            elif not unclosed and _ends_phrase(tokens, position, phrase, in_block):
                phrases.append([])
        if token.type in OPENERS:
            enclosed_until = max(enclosed_until, partners.get(position, -1))
            unclosed = unclosed or position not in partners
        if token.type != "NEWLINE" and (phrases[-1] or token.type not in _SEPARATORS):
            phrases[-1].append(token)
    return [phrase for phrase in phrases if phrase]


def _partners(tokens: Sequence[Token]) -> dict[int, int]:
    """The position of the bracket that closes each opening one."""
    partners, waiting = {}, []
    for position, token in enumerate(tokens):
        if token.type in OPENERS:
            waiting.append(position)
        elif token.type in CLOSERS and waiting:
            partners[waiting.pop()] = position
    return partners


def _starts_phrase(tokens: Sequence[Token], position: int, phrase: Phrase, in_block: bool) -> bool:
    if not _assigns(tokens, position):
        return False
    separated = tokens[position - 1].type in _SEPARATORS
    return separated or (in_block and len(phrase) > 2 and phrase[-1].type in OPERAND_ENDS)


def _ends_phrase(tokens: Sequence[Token], position: int, phrase: Phrase, in_block: bool) -> bool:
    kind, following = tokens[position].type, _kind(tokens, position + 1)
    if kind == "COMMA":
        # Any other comma stays, to be reported as a decimal comma or a list without brackets.
        return following in ("", *_SEPARATORS) or (in_block and following == "NAME")
    if kind == "NEWLINE":
        words = (phrase[-1], *tokens[position + 1 : position + 2])
        if any(word in CONNECTIVES for word in words) and _is_condition(phrase):
            return False
        return not (phrase[-1].type in _JOINERS or following in _JOINERS or following == "NEWLINE")
    return kind == "SEMICOLON"


def _is_condition(phrase: Phrase) -> bool:
    """Only here can `and` and `or` continue a line; elsewhere they may be names."""
    return phrase[0] == "let" and any(token.type in ("COMPARE", "EQUALS") for token in phrase)
