"""Finds the column of times and the column of values in a text table."""

import re
from typing import NamedTuple

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.clock_times import is_clock_time
from hybridrd_spec.spec.dates import is_date
from hybridrd_spec.spec.diagnostics import TextError, quoted
from hybridrd_spec.spec.series_headings import Headings, names_time
from hybridrd_spec.spec.text_numbers import FACTOR, UNIT, is_missing, is_number
from hybridrd_spec.spec.text_rows import (
    Column,
    NumberedLine,
    Row,
    counts_up,
    delimiters,
    filled_lines,
    margin_of,
    plain_lines,
    split_rows,
    telling_lines,
    without_margin,
)

TWO_COLUMNS = "a series has two columns, time and value, and a row for each time"
_STARTS_AS_NUMBER = re.compile(r"\W*[0-9]")
_HIDDEN_TIME = re.compile(r'"?#{3,}"?[,;\t| ]+"?[-+]?[0-9][-+0-9.,eE" ]*(?:[,;\t|].*)?')
_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|mean|average):?", re.IGNORECASE)
_GROUP_OF_DIGITS = re.compile(r"[0-9]{3}(?:[.,][0-9]+)?")
_BOUND = re.compile(r"[<>≤≥~≈]=? ?[-+]?[0-9]")
_PANDAS_COLUMN_NUMBERS = ["0", "1"]
_MOST_CELLS_IN_TIME = 7  # as in: Thursday, December 31, 2020 6:30 PM UTC


class SeriesColumns(NamedTuple):
    times: Column
    values: Column
    delimiter: str
    heading: str  # all the text above the table
    is_headed_as_dates: bool
    time_heading: str  # the nearest cells above the times: a name, and perhaps a unit under it


def find_columns(text: str) -> SeriesColumns:
    lines = plain_lines(text)
    numbered = filled_lines(lines)
    if len(numbered) > limits.SERIES_ROWS:
        raise too_many_rows()
    if "###" in text:
        _refuse_hidden_times(lines)
    delimiter = _delimiter(numbered)
    rows = split_rows(numbered, delimiter)
    body = _body(without_margin(rows))
    headings = Headings(lines[: body[0].line - 1], delimiter, margin_of(rows))
    _refuse_column_numbers(headings, body)
    width = max(len(row.cells) for row in body)
    start = int(_has_row_numbers(headings, body, width, delimiter))
    headings.fit_header(width, has_row_numbers=bool(start))
    end = start + (_cells_in_time(body[0].cells[start:]) or 1)
    times, values = _column(body, start, end), _column(body, end, end + 1)
    if not any(values.cells):
        raise TextError(f"line {body[0].line}, {_shown(body[0])}, has no value beside a time", TWO_COLUMNS)
    _refuse_times_elsewhere(headings, times, values, width)
    if width > end + 1:
        _refuse_further_values(body, end + 1 + headings.name_remarks(end + 1), delimiter)
        _refuse_changing_units(_column(body, end + 1, end + 2))
    if delimiter == "," and width == 2:
        _refuse_one_column_of_decimals(headings, body)
    is_headed_as_dates = any(headings.name_dates(start, columns) for columns in {width, end + 1})
    return SeriesColumns(times, values, delimiter, headings.text, is_headed_as_dates, headings.of_times(start, width))


def too_many_rows() -> TextError:
    return TextError(f"it has more rows than the limit of {limits.SERIES_ROWS:,}", "keep fewer times")


def _column(body: list[Row], start: int, end: int) -> Column:
    return Column(start + 1, [row.line for row in body], [" ".join(row.cells[start:end]) for row in body])


def _shown(row: Row) -> str:
    return quoted(" | ".join(row.cells))


def _refuse_hidden_times(lines: list[str]) -> None:
    """They would pass for comments."""
    for number, line in enumerate(lines, 1):
        if _HIDDEN_TIME.fullmatch(line):
            message = f"line {number}, {quoted(line)}, has ### in place of a time"
            raise TextError(message, "widen the column in the spreadsheet and save it again, or remove the line")


def _is_time(cell: str) -> bool:
    return is_number(cell) or is_clock_time(cell) or is_date(cell)


def _cells_in_time(cells: list[str]) -> int:
    """How many of the first cells make up a time. A date and its time of day may be in columns of their own."""
    for count in range(min(len(cells), _MOST_CELLS_IN_TIME), 1, -1):
        joined, last = " ".join(cells[:count]), cells[count - 1]
        could_be_value = is_number(last) and last[0] in "+-"  # though it looks like a time zone
        if not could_be_value and (is_date(joined) or is_clock_time(joined)):
            return count
    return int(bool(cells) and _is_time(cells[0]))


def _is_data(row: Row) -> bool:
    """Whether it starts with a time and a value, perhaps after its row number."""
    for cells in (row.cells, row.cells[1:]) if row.cells[0].isdigit() else (row.cells,):
        count = _cells_in_time(cells)
        if 0 < count < len(cells) and is_number(cells[count]):
            return True
    return False


def _delimiter(numbered: list[NumberedLine]) -> str:
    """The one that gives a time and a value on most lines."""
    sample = telling_lines(numbered)
    fits = {mark: sum(map(_is_data, without_margin(split_rows(sample, mark)))) for mark in delimiters(numbered)}
    best = max(fits, key=fits.__getitem__)
    if best == "," and fits[","] == fits[" "] > 0:
        line = next(row.line for row in without_margin(split_rows(sample, " ")) if _is_data(row))
        message = f"line {line}, {quoted(dict(sample)[line])}, could be split at the comma or at the space"
        raise TextError(message, "separate the columns with semicolons or tabs")
    return best


def _could_be_data(row: Row) -> bool:
    """A row that is damaged must not pass for a heading or a footnote."""
    first, *others = row.cells
    if others == _PANDAS_COLUMN_NUMBERS and not first:
        return False
    if names_time(first) and not re.search("[0-9]", first) and not is_missing(first):
        return False
    if _STARTS_AS_NUMBER.match(first) or is_missing(first) or _cells_in_time(row.cells):
        return True
    return any(is_number(cell) or is_missing(cell) or _BOUND.match(cell) for cell in others)


def _body(rows: list[Row]) -> list[Row]:
    end = len(rows)
    while end and (_SUMMARY.fullmatch(rows[end - 1].cells[0]) or not _could_be_data(rows[end - 1])):
        end -= 1
    if not end:
        raise TextError("the table has no row with a time and a value", TWO_COLUMNS)
    start = next((index for index in range(end) if _is_data(rows[index])), end - 1)
    while start and _could_be_data(rows[start - 1]):
        start -= 1
    return rows[start:end]


def _refuse_column_numbers(headings: Headings, body: list[Row]) -> None:
    """pandas heads columns that have no names 0 and 1, but writes its values as 0.0 and 1.0."""
    if headings.rows or body[0].cells != _PANDAS_COLUMN_NUMBERS:
        return
    for column in zip(*(row.cells for row in body[1:]), strict=False):
        if all("." in cell for cell in column) and any(cell.endswith(".0") for cell in column):
            message = f"line {body[0].line}, {_shown(body[0])}, could be data or the numbers of the columns"
            raise TextError(message, "make the first line 'time,value'")


def _has_row_numbers(headings: Headings, body: list[Row], width: int, delimiter: str) -> bool:
    """Times can count up as well, so that alone is no proof."""
    first_cells = body[0].cells
    after_time = 1 + _cells_in_time(first_cells[1:])
    if after_time in (1, len(first_cells)) or not all(row.cells[0].isdigit() for row in body):
        return False
    is_counting = counts_up([row.cells[0] for row in body])
    is_dated = after_time > 2 or not is_number(first_cells[1])
    if headings.name_time(0, width):
        return False
    if headings.name_row_numbers(width):
        return is_counting or is_dated or headings.name_time(1, width)
    if not is_counting or headings.above(0, width):
        return False
    # R gives them no heading. But the cell too many could also be the decimals or the last digits of the value.
    could_be_digits = delimiter == "," or all(_GROUP_OF_DIGITS.fullmatch(row.cells[-1]) for row in body)
    return is_dated or (not could_be_digits and headings.name_time(0, width - 1))


def _refuse_times_elsewhere(headings: Headings, times: Column, values: Column, width: int) -> None:
    if not is_number(times.cells[0]):
        return
    if is_date(values.cells[0]) or is_clock_time(values.cells[0]):
        raise values.fault(0, "is a time, where the value belongs", f"{TWO_COLUMNS}; put the times first")
    if heading := headings.name_time_later(times.number - 1, width):
        message = f"column {values.number} is headed {quoted(heading)}, but the times belong before the values"
        raise TextError(message, f"swap the columns or, if column {times.number} is the time, head it 'time'")
    if times.number == 1 and headings.name_row_numbers(width) and counts_up(times.cells):
        message = "column 1 holds only the numbers of the rows"
        raise TextError(message, "add a column of times or, if these are the times, head the column 'time'")


def _refuse_further_values(body: list[Row], index: int, delimiter: str) -> None:
    """Words after the value are a remark."""
    for row in body:
        further = [cell for cell in row.cells[index:] if cell]
        has_number = delimiter != " " and any(map(is_number, further))  # a remark cut at its spaces may hold one
        continues_number = bool(further) and (_STARTS_AS_NUMBER.match(further[0]) or FACTOR.match(" ".join(further)))
        if has_number or continues_number:
            message = f"line {row.line}, {_shown(row)}, has more than a time and one value"
            fix = f"{TWO_COLUMNS}; remove the others"
            if delimiter == ",":
                fix += "; a comma cannot mark both columns and decimals or thousands"
            raise TextError(message, fix)


def _refuse_changing_units(remarks: Column) -> None:
    units = list(dict.fromkeys(filter(UNIT.fullmatch, remarks.cells)))
    if len(units) > 1:
        fault = f"is not the unit of the values above, {quoted(units[0])}"
        raise remarks.fault(remarks.cells.index(units[1]), fault, "give all values in one unit")


def _refuse_one_column_of_decimals(headings: Headings, body: list[Row]) -> None:
    has_one_heading = bool(headings.rows) and all(len(row.cells) == 1 for row in headings.rows)
    if has_one_heading and not headings.last_is_comment and all(_is_decimal(row.cells) for row in body):
        message = f"line {body[0].line}, {quoted(','.join(body[0].cells))}, could be two columns or one decimal"
        raise TextError(message, f"{TWO_COLUMNS}; head them 'time,value'")


def _is_decimal(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in (cells[0].removeprefix("-"), *cells[1:]))
