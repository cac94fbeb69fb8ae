"""Reads a table of numbers as people and spreadsheets save one. What could mean two things is refused."""

import csv
import math
import re
import warnings
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.decoding import as_windows_text, plain_spaces
from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.table_labels import Labels, check_labels
from hybridrd_spec.spec.tokens import ascii_forms

_NUMBER = re.compile(r"[+-]?(?:[0-9][0-9.,'’_ ]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+") for mark in (".", ",", "'’_ ")}
_NOTE = re.compile(r"(?:^```|#(?!N/A|NAME\?|[A-Z/0]+!)).*")  # but a spreadsheet's #DIV/0! is a cell
_WIDE_DIGITS = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_ROW_NUMBER_HEADINGS = ("", "box", "cell", "row", "index", "id", "i", "position", "x", "y", "z")
_OTHER_MARK = {".": ",", ",": "."}


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Final(TextError):
    """A fault after which no other delimiter is tried: one that happened to fit would be a guess."""


def read_text_table(text: str, shape: tuple[int, ...], mask: bool) -> np.ndarray:
    """Rows run along x. With three axes there is a row for each (x, y), and y varies faster."""
    sides = [side for side in shape if side > 1] or [1]
    layouts = [(math.prod(sides[:-1]), sides[-1])] + [(sides[0], 1)] * (len(sides) == 1)
    lines = ascii_forms(plain_spaces(as_windows_text(text))).split("\n")
    notes = _opening_notes(lines)
    if (clean := _read_clean(lines, layouts)) is not None:
        check_labels(Labels(notes, [], False, clean.shape[1]), shape)
        return clean.reshape(shape)
    numbered = [(number, _NOTE.sub("", line).translate(_WIDE_DIGITS)) for number, line in enumerate(lines, 1)]
    numbered = [(number, line) for number, line in numbered if line.strip()]
    faults = []
    for delimiter in _delimiters([line for _, line in numbered]):
        try:
            rows, labels = _body(_split(numbered, delimiter, mask), layouts, delimiter)
            table = np.array(_numbers(rows, delimiter)).reshape(shape)
        except _Final:
            raise
        except TextError as fault:
            faults.append(fault)
            continue
        check_labels(labels._replace(headings=notes + labels.headings), shape)
        return table
    raise faults[0]


def _opening_notes(lines: list[str]) -> list[list[str]]:
    """The words of each comment at the top, which is where numpy.savetxt puts a heading."""
    notes = takewhile(lambda line: line.startswith("#"), filter(None, map(str.strip, lines)))
    split = (re.findall(r"[^#\s,;|]+", note) for note in notes)
    return [words for words in split if words and (_is_label(words[-1]) or _ends_in_even_steps(words))]


def _ends_in_even_steps(words: list[str]) -> bool:
    """Coordinates do. Other numbers in a comment may be a shape, a date or a row that was left out."""
    try:
        first, second, third = map(float, words[-3:])
    except ValueError:
        return False
    return math.isclose(second - first, third - second)


def _read_clean(lines: list[str], layouts: list[tuple[int, int]]) -> np.ndarray | None:
    """The quick way, for a table that needs no interpretation."""
    for delimiter in (None, ","):
        try:
            with warnings.catch_warnings(action="ignore"):
                table = np.loadtxt(lines, delimiter=delimiter, ndmin=2)
        except ValueError:
            continue
        if table.shape in layouts and ((table >= 0) & (table <= limits.COUNT)).all():
            return table
    return None


def _delimiters(lines: list[str]) -> list[str]:
    """The candidates, the likeliest first. A title says nothing about them, so the later lines decide."""
    body = [re.sub(r'"[^"]*"', "", line) for line in lines[len(lines) // 3 :][:100]]
    found = [mark for mark in ";\t|," if 2 * sum(mark in line for line in body) >= max(len(body), 1)]
    return [*found, " ", "\n"]


def _split(numbered: list[tuple[int, str]], delimiter: str, mask: bool) -> list[_Row]:
    rows = []
    for number, line in numbered:
        try:
            if delimiter == "\n":
                cells = [line]
            else:
                line = " ".join(line.split()) if delimiter == " " else line
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise TextError(f"line {number} cannot be read as a row of a table ({error})") from None
        cells = [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(_Row(number, [_TRUTH.get(cell.lower(), cell) for cell in cells] if mask else cells))
    margin = min((next(index for index, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [_Row(row.line, row.cells[margin:]) for row in rows]


def _is_label(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell)


def _counts_up(cells: list[str]) -> bool:
    cells = [cell.removesuffix(".0") for cell in cells]
    return len(cells) > 1 and any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _body(rows: list[_Row], layouts: list[tuple[int, int]], delimiter: str) -> tuple[list[_Row], Labels]:
    """The rows of numbers, apart from the headings above them and the labels beside them."""
    remarks: dict[int, str] = {}
    if len(rows) > 1 and all(len(row.cells) > 1 and row.cells[-1][0].isalpha() for row in rows[len(rows) // 2 :]):
        widest = len(rows[-1].cells)
        if all(_is_label(row.cells[-1]) for row in rows) and not all(map(_is_label, rows[-1].cells)):
            remarks = {row.line: row.cells[-1] for row in rows}
            rows = [_Row(row.line, row.cells[: widest - 1]) for row in rows]
    labelled = len(rows) > 0 and _is_label(rows[-1].cells[0]) and _is_label(rows[-2:][0].cells[0])
    start = 0
    while start < len(rows) and any(map(_is_label, rows[start].cells[labelled:] or rows[start].cells)):
        start += 1
    headings, body = rows[:start], rows[start:]
    if not body:
        _refuse_labels([row for row in rows if not all(map(_is_label, row.cells))][-1:], labelled)
        raise TextError("the table holds no numbers", "write one row for each box along x")
    # A row of column numbers passes for data, but then there is a row too many.
    heights = [height for height, _ in layouts]
    if len(body) - 1 in heights and len(body) not in heights:
        numbers = body[0].cells[not body[0].cells[0] :]
        if _counts_up(numbers) and (len(numbers) > 2 or not body[0].cells[0]):
            headings, body = [*headings, body[0]], body[1:]
    labelled = all(_is_label(row.cells[0]) and len(row.cells) > 1 for row in body)
    _refuse_labels(body, labelled)
    for row in body:
        if len(row.cells) != len(body[0].cells):
            message = f"line {row.line} has {len(row.cells)} values, but line {body[0].line} has {len(body[0].cells)}"
            raise TextError(message, "fill every row; a comma cannot mark both columns and decimals or thousands")
    height, width = len(body), len(body[0].cells)
    one_too_wide = (height, width - 1) in layouts and (height, width) not in layouts
    named_columns = bool(headings) and len(headings[-1].cells) == width
    if one_too_wide and width == 2 and delimiter == "," and not labelled and not named_columns:
        message = f"line {body[0].line}, {quoted(','.join(body[0].cells))}, could be two columns or one decimal"
        raise _Final(message, "write one count on each line, with a decimal point")
    first_column = [row.cells[0] for row in body]
    if width == 1 and headings:
        _refuse_row_numbers(headings[-1], first_column)
    beside = [[remarks[row.line] for row in body]] if remarks else []
    # Row numbers under an empty corner are no counts, even if the lattice has room for them.
    under_corner = named_columns and not headings[-1].cells[0] and all(headings[-1].cells[1:])
    has_first_column = labelled or ((one_too_wide or under_corner) and _counts_up(first_column))
    if has_first_column:
        beside.append(first_column)
        body, width = [_Row(row.line, row.cells[1:]) for row in body], width - 1
    if (height, width) not in layouts:
        wanted = " or ".join(f"{rows} x {columns}" for rows, columns in dict.fromkeys(layouts))
        fix = "change the table or 'shape'"
        if (width, height) in layouts:
            fix = "transpose it: the rows of a table run along x"
        elif headings and ((height + 1, width) in layouts or (height + 1, width - 1) in layouts):
            last = headings[-1]
            if not all(map(_is_label, last.cells)):
                _refuse_labels([last], labelled)
            fix = f"line {last.line}, {quoted(' '.join(last.cells))}, was taken for a heading; fill every row"
        elif height - 1 in heights or one_too_wide:
            fix = "remove any row or column of coordinates or totals, or change 'shape'"
        raise TextError(
            f"the table has {height} x {width} values (rows x columns), but the lattice needs {wanted}", fix
        )
    return body, Labels([row.cells for row in headings], beside, has_first_column, width)


def _refuse_row_numbers(heading: _Row, column: list[str]) -> None:
    if heading.cells[0].lower() in _ROW_NUMBER_HEADINGS and _counts_up(column):
        message = f"under {quoted(' '.join(heading.cells))} there are only the numbers of the boxes"
        raise _Final(message, "add the column of counts")


def _refuse_labels(rows: list[_Row], labelled: bool) -> None:
    for row in rows:
        for column, cell in enumerate(row.cells[labelled:], 1 + labelled):
            if _is_label(cell):
                found = f"{quoted(cell)} is not a number" if cell else "the cell is empty"
                fix = "write a number in every cell, 0 for none; start a note with #"
                raise TextError(f"line {row.line}, column {column}: {found}", fix)


def _decimal_mark(rows: list[_Row], delimiter: str) -> str:
    """The table's decimal mark, from the cells that can be read in only one way."""
    proof: dict[str, tuple[int, str]] = {}
    doubt: dict[str, tuple[int, str]] = {}
    for row in rows:
        for cell in row.cells:
            position = max(cell.rfind("."), cell.rfind(","))
            if position < 0:
                continue
            mark = cell[position]
            if not _GROUPED[mark].fullmatch(cell):
                proof.setdefault(mark, (row.line, cell))
            elif cell.count(mark) > 1:
                proof.setdefault(_OTHER_MARK[mark], (row.line, cell))
            else:
                doubt.setdefault(mark, (row.line, cell))
    fix = "write decimals with a point and no mark for thousands, and separate columns with commas or spaces"
    if len(proof) == 2:
        found = " and ".join(f"{quoted(cell)} on line {line}" for line, cell in sorted(proof.values()))
        raise TextError(f"the table mixes decimal points and commas: {found}", fix)
    if proof:
        return next(iter(proof))
    # Semicolons come from countries where 1.234 can be a thousand and more.
    if unclear := doubt.get(",") or (delimiter == ";" and doubt.get(".")):
        raise _Final(f"line {unclear[0]}: the mark in {quoted(unclear[1])} could be for decimals or thousands", fix)
    return "."


def _numbers(rows: list[_Row], delimiter: str) -> list[float]:
    mark = _decimal_mark(rows, delimiter)
    values = []
    for row in rows:
        for column, cell in enumerate(row.cells, 1):
            whole, point, fraction = cell.partition(mark)
            if _GROUPED[_OTHER_MARK[mark]].fullmatch(whole) or _GROUPED["'’_ "].fullmatch(whole):
                whole = re.sub("[.,'’_ ]", "", whole)
            try:
                if _OTHER_MARK[mark] in whole:
                    raise ValueError
                values.append(float(whole + "." * bool(point) + fraction))
            except ValueError:
                raise TextError(f"line {row.line}, column {column}: {quoted(cell)} is not a number") from None
            if not 0 <= values[-1] <= limits.COUNT:
                raise _Final(f"line {row.line}, column {column}: {quoted(cell)} is negative or above 2^53")
    return values
