"""Reads a series of times and values as people and spreadsheets save one. What could mean two things is refused."""

from typing import NamedTuple

import numpy as np

from hybridrd_spec.spec import limits
from hybridrd_spec.spec.clock_times import SECONDS_IN, is_clock_time, read_clock_times
from hybridrd_spec.spec.dates import is_date, is_run_together, read_dates
from hybridrd_spec.spec.diagnostics import TextError, listing, quoted
from hybridrd_spec.spec.model import FirstDate
from hybridrd_spec.spec.series_headings import MONTHS, unit_of_time
from hybridrd_spec.spec.series_layout import TWO_COLUMNS, SeriesColumns, find_columns, too_many_rows
from hybridrd_spec.spec.text_numbers import is_missing, is_number, read_numbers
from hybridrd_spec.spec.text_rows import Column, Row
from hybridrd_spec.spec.units.system import BaseUnit

_COLUMNS = 2
_UNITS = listing(SECONDS_IN)
_RISING = "the times must rise: sort the rows, and give each time once"


class Series(NamedTuple):
    rows: np.ndarray  # of a time and a value
    start: FirstDate | None = None  # if the times were dates


def read_series(text: str, time_unit: str | None, model_time: BaseUnit | None = None) -> Series:
    columns = find_columns(text)
    times, values = columns.times, columns.values
    has_dates = _has_dates(columns, time_unit)
    has_numbers = not has_dates and not is_clock_time(times.cells[0])
    if has_numbers:
        _refuse_other_than_numbers(times, "a number, a date or a time")
    _refuse_other_than_numbers(values, "a number")
    if has_numbers:
        refuse_time_unit(time_unit)
        _refuse_other_unit(columns, model_time)
        series, start = _numbers(columns, [times, values]), None
    else:
        converted, start = _converted_times(columns, has_dates, time_unit, model_time)
        series = np.column_stack([converted, _numbers(columns, [values])])
    steps = np.diff(series[:, 0])
    # Only dates: falling numbers may be the values, and a clock falls at midnight.
    is_newest_first = has_dates and series[-1, 0] < series[0, 0]
    if (is_wrong := steps >= 0 if is_newest_first else steps <= 0).any():
        before = int(is_wrong.argmax())
        relation = "repeats" if steps[before] == 0 else "is out of order after"
        fault = f"{relation} {quoted(times.cells[before])} on line {times.lines[before]}"
        at_midnight = "" if has_dates or has_numbers else "; add the dates if they pass midnight"
        raise times.fault(before + 1, fault, _RISING + at_midnight)
    return Series(series[::-1] if is_newest_first else series, start)


def as_series(array: np.ndarray) -> np.ndarray:
    """A checked copy of an array of real numbers."""
    if array.ndim != _COLUMNS or array.shape[1] != _COLUMNS or not len(array):
        is_transposed = array.ndim == _COLUMNS and len(array) == _COLUMNS
        fix = f"transpose it: {TWO_COLUMNS}" if is_transposed else TWO_COLUMNS
        raise TextError(f"the array has the shape {array.shape}, not (rows, 2) with at least one row", fix)
    if len(array) > limits.SERIES_ROWS:
        raise too_many_rows()
    series = np.array(array, dtype=float, order="C")
    if not (is_finite := np.isfinite(series)).all():
        row, column = divmod(int(is_finite.argmin()), _COLUMNS)
        raise TextError(f"the entry at [{row}, {column}] is {series[row, column]}", "remove the row, or fill it in")
    times = series[:, 0]
    if not (rises := times[1:] > times[:-1]).all():
        row = int(rises.argmin()) + 1
        raise TextError(f"the time at [{row}, 0] is {times[row]}, after {times[row - 1]}", _RISING)
    return series


def check_time_unit(time_unit: str | None) -> None:
    if time_unit is not None and time_unit not in SECONDS_IN:
        raise TextError(f"{quoted(time_unit)} is not a 'time_unit'", f"write {_UNITS}")


def refuse_time_unit(time_unit: str | None) -> None:
    """For times that are plain numbers."""
    if time_unit is not None:
        message = "'time_unit' has no effect, because the times are plain numbers"
        raise TextError(message, "remove it; if they stand for dates, write them as 2020-12-31 18:30:00")


def _refuse_other_unit(columns: SeriesColumns, model_time: BaseUnit | None) -> None:
    """Plain numbers are in the model's unit of time, so a heading such as 'time (h)' must not say otherwise."""
    unit = unit_of_time(columns.time_heading)
    if model_time and unit and unit != model_time.symbol:
        message = f"the times are headed {quoted(columns.time_heading)}, but the model's are in {model_time.symbol}"
        other_way = f", or write 'time: {unit}' under 'units'" * (unit != MONTHS)
        raise TextError(message, "convert the column and its heading" + other_way)


def _has_dates(columns: SeriesColumns, time_unit: str | None) -> bool:
    times = columns.times
    if not is_number(times.cells[0]):
        return is_date(times.cells[0])
    if all(map(is_run_together, times.cells)):
        if columns.is_headed_as_dates or time_unit:
            return True
        fix = "for dates, head the column 'date'; for numbers, add '.0' to the first"
        raise times.fault(0, "could be a date or a number", fix)
    if columns.is_headed_as_dates:
        fix = "format the column as dates, such as 2020-12-31; if these are the model's times, head it 'time'"
        raise times.fault(0, "is a plain number, but the column is headed as dates", fix)
    return False


def _converted_times(
    columns: SeriesColumns, has_dates: bool, time_unit: str | None, model_time: BaseUnit | None
) -> tuple[np.ndarray, FirstDate | None]:
    start = None
    if has_dates:
        seconds, needs_unit, start = read_dates(columns.times, columns.heading)
    else:
        seconds, needs_unit = read_clock_times(columns.times, columns.heading), True
    if model_time:
        return np.array(seconds) / float(model_time.measure.size), start
    if needs_unit and time_unit is None:
        example = quoted(columns.times.cells[-1])
        message = f"the times, such as {example}, have hours and minutes, but this model has no units"
        raise TextError(message, f"add 'time_unit: h' to say what one unit of the model's time is ({_UNITS})")
    return np.array(seconds) / SECONDS_IN[time_unit or "d"], start


def _refuse_other_than_numbers(column: Column, wanted: str) -> None:
    for index, cell in enumerate(column.cells):
        if is_number(cell):
            continue
        if not cell or is_missing(cell):
            raise column.fault(index, "marks a missing value" if cell else "", "remove the row, or fill it in")
        expected = wanted if index == 0 else "a number"
        raise column.fault(index, f"is not {expected}", f"{TWO_COLUMNS}; start a note with #")


def _numbers(columns: SeriesColumns, chosen: list[Column]) -> np.ndarray:
    # Semicolons, and dates such as 31.12.2020, come from countries where 1.234 can be a thousand and more.
    point_may_group = columns.delimiter == ";" or columns.times.cells[0].split()[0].count(".") > 1
    cells = zip(*(column.cells for column in chosen), strict=True)
    rows = list(map(Row, columns.times.lines, map(list, cells)))
    return np.array(read_numbers(rows, point_may_group, chosen[0].number)).reshape(len(rows), -1)
