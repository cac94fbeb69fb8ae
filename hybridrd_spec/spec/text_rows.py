"""Cuts the text of a table into rows of cells."""

import csv
import re
from typing import NamedTuple

from hybridrd_spec.spec.decoding import as_windows_text, plain_spaces
from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.tokens import ascii_forms

_NOTE = re.compile(r"(?:^```|#(?!N/A|NAME\?|[A-Z/0]+!)).*")  # but a spreadsheet's #DIV/0! is a cell
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_WRAPPING = re.compile(r"""[\s"'=]""")
_SAMPLED_LINES = 100

NumberedLine = tuple[int, str]


class Row(NamedTuple):
    line: int
    cells: list[str]


class Column(NamedTuple):
    number: int  # from 1
    lines: list[int]
    cells: list[str]

    def fault(self, index: int, fault: str, fix: str) -> TextError:
        cell = self.cells[index]
        found = f"{quoted(cell)} {fault}" if cell else "the cell is empty"
        return TextError(f"line {self.lines[index]}, column {self.number}: {found}", fix)

    def matches(self, pattern: re.Pattern[str], kind: str, fix: str) -> list[re.Match[str]]:
        """One for each cell. `kind` says what the first cell is."""
        matches = []
        for index, cell in enumerate(self.cells):
            if not (match := pattern.fullmatch(cell)):
                like_first = f" like {quoted(self.cells[0])} on line {self.lines[0]}" if index else ""
                raise self.fault(index, f"is not {kind}{like_first}", fix)
            matches.append(match)
        return matches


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
    """Without empty rows, or empty cells at the end of a row."""
    rows = []
    for number, line in numbered:
        try:
            cells = _split_line(line, delimiter)
        except csv.Error as error:
            raise TextError(f"line {number} cannot be read as a row of a table ({error})") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def without_margin(rows: list[Row]) -> list[Row]:
    margin = margin_of(rows)
    return [Row(row.line, row.cells[margin:]) for row in rows] if margin else rows


def margin_of(rows: list[Row]) -> int:
    """The number of empty columns on the left."""
    if any(row.cells[0] for row in rows):
        return 0
    return min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)


def _split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    if len(line) <= csv.field_size_limit() and not _WRAPPING.search(line.replace(delimiter, "")):
        return line.split(delimiter)  # the same cells, much sooner
    cells = [line] if delimiter == "\n" else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]


def counts_up(cells: list[str]) -> bool:
    """As row numbers do, from 0 or from 1."""
    cells = [cell.removesuffix(".0") for cell in cells]
    return len(cells) > 1 and any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))
