"""Reads a table of numbers as people and spreadsheets save one. What could mean two things is refused."""

import math
import re
import warnings
from itertools import takewhile

import numpy as np

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.table_labels import Labels, check_labels
from hybridrd_spec.spec.text_numbers import FACTOR, UNIT, read_numbers
from hybridrd_spec.spec.text_rows import (
    Column,
    FinalError,
    Row,
    counts_up,
    delimiters,
    filled_lines,
    plain_lines,
    split_rows,
    without_margin,
)

_NUMBER = re.compile(r"[+-]?(?:[0-9][0-9.,'’_ ]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_ROW_NUMBER_HEADINGS = ("", "box", "cell", "row", "index", "id", "i", "position", "x", "y", "z")


def read_text_table(text: str, shape: tuple[int, ...], mask: bool, *, signed: bool = False) -> np.ndarray:
    """Rows run along x. With three axes there is a row for each (x, y), and y varies faster.

    The numbers must be fit for counts, unless `signed` allows any finite ones.
    """
    sides = [side for side in shape if side > 1] or [1]
    layouts = [(math.prod(sides[:-1]), sides[-1])] + [(sides[0], 1)] * (len(sides) == 1)
    lines = plain_lines(text)
    notes = _opening_notes(lines)
    if (clean := _read_clean(lines, layouts, signed)) is not None:
        check_labels(Labels(notes, [], False, clean.shape[1]), shape)
        return clean.reshape(shape)
    numbered = filled_lines(lines)
    faults = []
    for delimiter in delimiters(numbered):
        try:
            rows = without_margin(split_rows(numbered, delimiter))
            rows, labels = _body(_with_truth_as_numbers(rows) if mask else rows, layouts, delimiter)
            # Semicolons come from countries where 1.234 can be a thousand and more.
            table = np.array(read_numbers(rows, point_may_group=delimiter == ";"))
        except FinalError:
            raise
        except TextError as fault:
            faults.append(fault)
            continue
        if not signed:
            _refuse_other_than_counts(table, rows)
        check_labels(labels._replace(headings=notes + labels.headings), shape)
        return table.reshape(shape)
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


def _read_clean(lines: list[str], layouts: list[tuple[int, int]], signed: bool) -> np.ndarray | None:
    """The quick way, for a table that needs no interpretation."""
    for delimiter in (None, ","):
        try:
            with warnings.catch_warnings(action="ignore"):
                table = np.loadtxt(lines, delimiter=delimiter, ndmin=2)
        except ValueError:
            continue
        if table.shape in layouts and (np.isfinite(table) if signed else _is_count(table)).all():
            return table
    return None


def _is_count(table: np.ndarray) -> np.ndarray:
    return (table >= 0) & (table <= limits.COUNT)


def _refuse_other_than_counts(numbers: np.ndarray, rows: list[Row]) -> None:
    if not (is_count := _is_count(numbers)).all():
        index, column = divmod(int(is_count.argmin()), len(rows[0].cells))
        line, cells = rows[index]
        raise TextError(f"line {line}, column {column + 1}: {quoted(cells[column])} is negative or above 2^53")


def _with_truth_as_numbers(rows: list[Row]) -> list[Row]:
    return [Row(row.line, [_TRUTH.get(cell.lower(), cell) for cell in row.cells]) for row in rows]


def _is_label(cell: str) -> bool:
    return not _NUMBER.fullmatch(cell)


def _body(rows: list[Row], layouts: list[tuple[int, int]], delimiter: str) -> tuple[list[Row], Labels]:
    """The rows of numbers, apart from the headings above them and the labels beside them."""
    remarks: dict[int, str] = {}
    if len(rows) > 1 and all(len(row.cells) > 1 and row.cells[-1][0].isalpha() for row in rows[len(rows) // 2 :]):
        widest = len(rows[-1].cells)
        if all(_is_label(row.cells[-1]) for row in rows) and not all(map(_is_label, rows[-1].cells)):
            remarks = {row.line: row.cells[-1] for row in rows}
            rows = [Row(row.line, row.cells[: widest - 1]) for row in rows]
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
        if counts_up(numbers) and (len(numbers) > 2 or not body[0].cells[0]):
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
        raise FinalError(message, "write one number on each line, with a decimal point")
    first_column = [row.cells[0] for row in body]
    if width == 1 and headings:
        _refuse_row_numbers(headings[-1], first_column)
    beside = [[remarks[row.line] for row in body]] if remarks else []
    if remarks:
        _refuse_scaling_remarks(Column(width + 1, [row.line for row in body], beside[0]))
    # Row numbers under an empty corner are no counts, even if the lattice has room for them.
    under_corner = named_columns and not headings[-1].cells[0] and all(headings[-1].cells[1:])
    has_first_column = labelled or ((one_too_wide or under_corner) and counts_up(first_column))
    if has_first_column:
        beside.append(first_column)
        body, width = [Row(row.line, row.cells[1:]) for row in body], width - 1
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


def _refuse_row_numbers(heading: Row, column: list[str]) -> None:
    if heading.cells[0].lower() in _ROW_NUMBER_HEADINGS and counts_up(column):
        message = f"under {quoted(' '.join(heading.cells))} there are only the numbers of the boxes"
        raise FinalError(message, "add the column of values")


def _refuse_scaling_remarks(remarks: Column) -> None:
    """Only if all look alike, since a few among labels may do so by chance."""
    first = remarks.cells[0]
    if all(map(FACTOR.match, remarks.cells)):
        raise remarks.fault(0, "seems to be a factor of the number before it", "write each number out, as in 1.5e3")
    if all(map(UNIT.fullmatch, remarks.cells)):
        for index, unit in enumerate(remarks.cells):
            if unit != first:
                fault = f"is not the unit of the values above, {quoted(first)}"
                raise remarks.fault(index, fault, "give all values in one unit")


def _refuse_labels(rows: list[Row], labelled: bool) -> None:
    for row in rows:
        for column, cell in enumerate(row.cells[labelled:], 1 + labelled):
            if _is_label(cell):
                found = f"{quoted(cell)} is not a number" if cell else "the cell is empty"
                fix = "write a number in every cell, 0 for none; start a note with #"
                raise TextError(f"line {row.line}, column {column}: {found}", fix)
