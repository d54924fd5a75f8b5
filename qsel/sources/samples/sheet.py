"""Finds the rectangle of numbers in a text file, and the header above it."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from qsel.errors import SourceError
from qsel.numerics.arrays import Floats, Integers
from qsel.sources.samples import dialect
from qsel.sources.samples.table import check_count

_SURVEYED_LINES = 500
_SURVEYED_CHARACTERS = 20_000
_DECLARATION = re.compile(r'\s*"?sep=([^\w"\n])"?[^\w\n]*$', re.IGNORECASE | re.MULTILINE)
_COMMENT = re.compile(r'\s*"?(#|%|//)+')
_END_COMMENT = re.compile(r"(?<=[\d.])\s+(#|%|//)\s*[^\W\d].*")
_TYPOGRAPHY = str.maketrans("−–\u00a0\u202f\u2009", "--   ", "\u200b\u200e\ufeff")

Line = tuple[int, str]
Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Sheet:
    """Finite numbers, with the row and column in the file of each."""

    label: str
    numbers: Floats
    rows: Integers
    columns: Integers
    header: tuple[str, ...] | None = None
    corner: str | None = None
    """What stands in the first cell, if that is no number: its row and column are headings."""
    turned: bool = False

    def place(self, i: int, j: int) -> str:
        row, column = self.rows[i], self.columns[j]
        return _place(self.label, *((column, row) if self.turned else (row, column)))

    def transposed(self) -> Sheet:
        return Sheet(self.label, self.numbers.T, self.columns, self.rows, turned=not self.turned)

    def without_first_column(self) -> Sheet:
        header = self.header and self.header[1:]
        return replace(self, numbers=self.numbers[:, 1:], columns=self.columns[1:], header=header)


def _place(label: str, row: int | np.integer, column: int | np.integer) -> str:
    return f"{label}: row {row}, column {column}"


def read_sheet(text: str, label: str, variables: tuple[str, ...], notes: list[str]) -> Sheet:
    """Reads the numbers, and adds to `notes` what it skips."""
    check_count(text.count("\n") - _SURVEYED_LINES, label)
    declared = _DECLARATION.match(text)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    lines, comments = _lines(text)
    survey = [(row, line[:_SURVEYED_CHARACTERS]) for row, line in lines[:_SURVEYED_LINES]]
    separator = declared[1] if declared else dialect.find_separator([line for _, line in survey])
    may_be_column = not declared and separator == "," and len(variables) == 1
    if may_be_column and dialect.is_comma_column(survey, label):
        separator = ";"
    _check_size(lines, separator, len(variables), label)

    head = [(row, dialect.split(line, separator)) for row, line in survey]
    start = _first_data_row(head, label)
    end = _end_of_data(lines, start, separator)
    mark = dialect.find_decimal_mark(head[start:end], separator, label)
    if mark == ",":
        notes.append("commas were read as decimal marks")
    first = dialect.split(lines[start][1], separator)
    margin = min(_margin(cells) for _, cells in head[start:end])
    above = head[start - 1][1] if start else []
    text_lines = start + len(lines) - end
    if _is_column_numbers([first[margin:], *(cells for _, cells in head[start + 1 : end])]):
        notes.append(f"row {lines[start][0]} was read as column numbers, and skipped")
        start, above = start + 1, []
        first = dialect.split(lines[start][1], separator)
    corner = None
    if len(first) > margin + 2 and end > start + 1 and _is_corner(first[margin]):
        corner = first[margin]

    numbers = _numbers(lines[start:end], separator, mark, margin, corner is not None, label)
    rows = np.array([row for row, _ in lines[start:end]])
    width = numbers.shape[1]
    remarks = [line for row, line in comments if row < rows[0]][-1:]
    header = _header(above, remarks, separator, margin, width, variables)
    if skipped := text_lines - bool(header and above):
        notes.append(f"skipped {skipped} line(s) of text around the numbers")
    if width == 1 and rows[-1] - rows[0] >= len(rows):
        notes.append("blank or comment lines between the values were skipped, not read as gaps")
    return Sheet(label, numbers, rows, np.arange(width) + margin + 1, header, corner)


def _lines(text: str) -> tuple[list[Line], list[Line]]:
    """The numbered lines that hold something, and the comments."""
    lines, comments = [], []
    for row, line in enumerate(text.translate(_TYPOGRAPHY).split("\n"), 1):
        if not line.strip(" \t\f,;|"):
            continue
        comment = _COMMENT.match(line)
        if comment is None:
            lines.append((row, _END_COMMENT.sub("", line) if " " in line else line))
        elif re.match(r'\s*"?#[A-Z]', line) and dialect.is_missing(re.split(r"[,;\s]", line)[0]):
            lines.append((row, line))  # A spreadsheet's #N/A is a gap, not a comment.
        else:
            comments.append((row, line[comment.end() :]))
    return lines, comments


def _check_size(lines: Sequence[Line], separator: str, dimension: int, label: str) -> None:
    """Refuses too many values before any is converted."""
    if lines:
        line = lines[len(lines) // 2][1]
        spaced = separator == dialect.SPACES
        gaps = line.count(separator) - (2 * line.count("  ") if spaced else 0)
        if gaps > dimension + 1:
            check_count(gaps * max(len(lines) - _SURVEYED_LINES, 1), label)


def _margin(cells: list[str]) -> int:
    return next((i for i, cell in enumerate(cells) if cell), len(cells))


def _is_corner(cell: str) -> bool:
    return not dialect.is_data(cell) or cell.lower() == "nan"


def _first_data_row(head: Sequence[Row], label: str) -> int:
    """Skips titles and headers, but never a row that may be data with a mistake in it."""
    kinds = [[dialect.is_data(cell) for cell in cells if cell] for _, cells in head]
    start = next((i for i, kind in enumerate(kinds) if kind and kind[0]), None)
    if start is None:
        raise SourceError(
            "the file has no row that starts with a number",
            "give a column or a matrix of values, or rows of coordinates and a value",
            label,
        )
    cells = head[start][1]
    below = head[start + 1][1] if start + 1 < len(head) else []
    if cells == ["", "0"] and len(below) == 2 and below[0]:
        return start + 1  # The header of a pandas series without a name.
    before = head[start - 1][1] if start else []
    if len(before) == len(cells) > 2 and any(kinds[start - 1]):
        return start - 1
    return start


def _end_of_data(lines: Sequence[Line], start: int, separator: str) -> int:
    """Leaves out closing remarks: lines without a value that cannot be a mistyped one."""
    end = len(lines)
    while end > start + 1:
        row, line = lines[end - 1]
        cells = dialect.split(line[:_SURVEYED_CHARACTERS], separator)
        apart = row > lines[end - 2][0] + 1 or " " in line.strip()
        if not (cells and apart) or any(map(dialect.is_data, cells[:1] + cells[-1:])):
            break
        end -= 1
    return end


def _is_column_numbers(rows: Sequence[list[str]]) -> bool:
    """Whether the first row is pandas' header 0, 1, 2…: it writes whole values as `1.0`."""
    first, cells = rows[0], [cell for row in rows[1:] for cell in row if cell]
    if not cells or any(cell != str(i) for i, cell in enumerate(first)):
        return False
    if any(cell.lstrip("-").isdigit() for cell in cells):
        return False
    return len(first) > 2 or any(cell.endswith((".0", ",0")) for cell in cells)


def _numbers(
    lines: Sequence[Line], separator: str, mark: str, margin: int, corner: bool, label: str
) -> Floats:
    widths = [len(dialect.split(line, separator)) for _, line in lines[:5]]
    width = max(sorted(widths)[len(widths) // 2], margin + 1)
    numbers = array("d")
    for row, line in lines:
        cells = dialect.split(line, separator)
        if corner and not numbers:
            cells[margin] = "0"
        if len(cells) > width or any(cells[:margin]):
            raise SourceError(
                f"this row has more cells than the {width - margin} of the others",
                "give every row the same number of cells",
                _place(label, row, width + 1 if len(cells) > width else 1),
            )
        cells += [""] * (width - len(cells))
        for column, cell in enumerate(cells[margin:], margin + 1):
            value = dialect.number(cell, mark)
            if value is None or math.isinf(value):
                raise _bad_cell(cell, mark, _place(label, row, column))
            numbers.append(value)
    return np.array(numbers).reshape(len(lines), -1)


def _bad_cell(cell: str, mark: str, place: str) -> SourceError:
    shown = repr(cell[:40])
    remedy = "give a finite real number at every grid point"
    if not cell:
        return SourceError("a value is missing", remedy, place)
    if dialect.is_missing(cell) or dialect.number(cell, mark) is not None:
        return SourceError(f"{shown} is not a finite number", remedy, place)
    if re.fullmatch(r"\(?[-+\d.,eE ]*\d[ij]\)?", cell):
        return SourceError(f"{shown} is complex", "save the real or the imaginary part", place)
    if dialect.number(cell, "," if mark == "." else ".") is not None:
        cause = f"{shown} does not have the decimal mark {mark!r} of the numbers before it"
        return SourceError(cause, "use one decimal mark throughout", place)
    return SourceError(f"{shown} is not a number", "leave only numbers below the header", place)


def _header(
    above: list[str],
    remarks: list[str],
    separator: str,
    margin: int,
    width: int,
    variables: tuple[str, ...],
) -> tuple[str, ...] | None:
    """The names of the columns: the row above, or a comment that names a variable."""
    if len(above) - margin == width:
        return tuple(above[margin:])
    if len(above) == width - 1 and set(variables) <= set(above):
        return ("", *above)  # R and printed data frames leave out the index's heading.
    for remark in remarks:
        for between in (separator, ",", dialect.SPACES):
            cells = dialect.split(remark, between)
            if len(cells) == width and set(variables) & {name_in(cell) for cell in cells}:
                return tuple(cells)
    return None


def name_in(heading: str) -> str:
    """The name in a heading such as `x [m]` or `u(x, y)`."""
    return re.split(r"[\s(\[/]", heading, maxsplit=1)[0]
