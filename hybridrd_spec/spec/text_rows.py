"""Cuts the text of a table into rows of cells."""

import csv
import re
from typing import NamedTuple

from hybridrd_spec.spec.decoding import as_windows_text, plain_spaces
from hybridrd_spec.spec.diagnostics import TextError
from hybridrd_spec.spec.tokens import ascii_forms

_NOTE = re.compile(r"(?:^```|#(?!N/A|NAME\?|[A-Z/0]+!)).*")  # but a spreadsheet's #DIV/0! is a cell
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_SAMPLED_LINES = 100

NumberedLine = tuple[int, str]


class Row(NamedTuple):
    line: int
    cells: list[str]


class FinalError(TextError):
    """A fault after which no other delimiter is tried: one that happened to fit would be a guess."""


def plain_lines(text: str) -> list[str]:
    return ascii_forms(plain_spaces(as_windows_text(text))).split("\n")


def filled_lines(lines: list[str]) -> list[NumberedLine]:
    """Those that hold more than a note, without the note."""
    filled = []
    for number, line in enumerate(lines, 1):
        if "#" in line or "`" in line:
            line = _NOTE.sub("", line)
        if line.strip():
            filled.append((number, line if line.isascii() else line.translate(_WIDE_DIGITS)))
    return filled


def telling_lines(numbered: list[NumberedLine]) -> list[NumberedLine]:
    """A title says nothing about the delimiter, so the later lines decide."""
    return numbered[len(numbered) // 3 :][:_SAMPLED_LINES]


def delimiters(numbered: list[NumberedLine]) -> list[str]:
    """The candidates, the likeliest first."""
    body = [re.sub(r'"[^"]*"', "", line) for _, line in telling_lines(numbered)]
    found = [mark for mark in ";\t|," if 2 * sum(mark in line for line in body) >= max(len(body), 1)]
    return [*found, " ", "\n"]


def split_rows(numbered: list[NumberedLine], delimiter: str) -> list[Row]:
    """Without empty rows, empty cells at the end of a row, or empty columns on the left."""
    rows = []
    for number, line in numbered:
        try:
            cells = _split_line(line, delimiter)
        except csv.Error as error:
            raise TextError(f"line {number} cannot be read as a row of a table ({error})") from None
        cells = [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    if any(row.cells[0] for row in rows):
        return rows
    margin = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [Row(row.line, row.cells[margin:]) for row in rows]


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == "\n":
        return [line]
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line and len(line) <= csv.field_size_limit():
        return line.split(delimiter)  # the same cells, much sooner
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def counts_up(cells: list[str]) -> bool:
    """As row numbers do, from 0 or from 1."""
    cells = [cell.removesuffix(".0") for cell in cells]
    return len(cells) > 1 and any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))
