"""Reads a column of dates, perhaps with times of day. One that could mean two things is refused."""

import re
from datetime import date
from typing import NamedTuple

from hybridrd_spec.spec.clock_times import SECONDS_IN, TIME_OF_DAY, seconds_since_midnight
from hybridrd_spec.spec.diagnostics import listing
from hybridrd_spec.spec.model import FirstDate
from hybridrd_spec.spec.text_rows import Column

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name.replace("september", "sept"))
}
_MONTH = rf"({'|'.join(_MONTHS)})\.?"
_DAY = r"([0-9]{1,2})(?:st|nd|rd|th|\.)?"
_SHORT, _YEAR = "([0-9]{1,2})", "([0-9]{4})"
_SHORT_YEAR = "([0-9]{2})"
_NO_DAY = "()"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_ZONE = r" *(z|utc|gmt|(?:utc|gmt)?[+-](?:0[0-9]|1[0-4])(?::?[0-5][0-9])?)"
_TIME = rf"(?:(?:t|_|,? +)({TIME_OF_DAY})(?:{_ZONE})?)?"
_RUN_TOGETHER = re.compile(
    r"((?:19|20)[0-9]{2})(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])(?:(?:T?([0-9]{2})([0-9]{2})([0-9]{2})?)(Z|[+-].+)?)?"
)
_ORDER_IN_HEADING = re.compile(r"\b(dd?|mm?|yy|yyyy)[-/.](dd?|mm?)[-/.](dd?|yy|yyyy)\b")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_CENTURY, _EARLIEST_SHORT_YEAR = 100, 1969  # as in POSIX
_LONGEST_SPAN_OF_SHORT_YEARS = 50 * 365  # days
_FRACTION_DIGITS = 9  # of a second; further ones are rounding errors
_ISO_FIX = "write dates as 2020-12-31 or 2020-12-31 18:30:00"


class _Form(NamedTuple):
    pattern: re.Pattern[str]  # gives the three parts of the date, the time of day and the zone
    orders: tuple[str, ...]  # in which year, month and day may stand
    has_short_year: bool


class Dates(NamedTuple):
    seconds: list[float]  # since the earliest
    has_times_of_day: bool
    start: FirstDate


def _form(date_pattern: str, *orders: str) -> _Form:
    return _Form(re.compile(_WEEKDAY + date_pattern + _TIME, re.IGNORECASE), orders, _YEAR not in date_pattern)


_FORMS = [
    _form(rf"{_YEAR}[-/.]{_SHORT}[-/.]{_SHORT}", "ymd"),
    _form(rf"{_YEAR}[-/ ]{_MONTH}[-/ ]{_SHORT}", "ymd"),
    _form(rf"{_SHORT}\. ?{_SHORT}\. ?{_YEAR}", "dmy"),
    *(_form(mark.join([_SHORT, _SHORT, _YEAR]), "dmy", "mdy") for mark in "/-"),
    *(_form(mark.join([_SHORT, _SHORT, _SHORT_YEAR]), "dmy", "mdy", "ymd") for mark in "/-"),
    _form(rf"{_SHORT}\.{_SHORT}\.{_SHORT_YEAR}", "dmy", "ymd"),
    *(_form(rf"{_DAY}[-/ ]?{_MONTH},?[-/ ]?{year}", "dmy") for year in (_YEAR, _SHORT_YEAR)),
    _form(rf"{_MONTH}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}", "mdy"),
    _form(rf"{_YEAR}-([0-9]{{2}}){_NO_DAY}", "ymd"),
    _form(rf"{_MONTH}[- ]{_YEAR}{_NO_DAY}", "myd"),
]


def is_date(cell: str) -> bool:
    return _form_of(cell) is not None or ("T" in cell and is_run_together(cell))


def is_run_together(cell: str) -> bool:
    """Such as 20201231, which is a number too."""
    return _RUN_TOGETHER.fullmatch(cell) is not None


def read_dates(column: Column, heading: str) -> Dates:
    """`heading` may give the order of day and month, as in dd/mm/yyyy."""
    if is_run_together(column.cells[0]):
        column = column._replace(cells=[_spelled_out(cell) for cell in column.cells])
    # A spreadsheet that took half of a column for dates has swapped their days and months, so all must be alike.
    form = _form_of(column.cells[0]) or _FORMS[0]
    parts = [match.groups("") for match in column.matches(form.pattern, "a date", _ISO_FIX)]
    days = _days([part[:-2] for part in parts], form, column, heading)
    clocks, zones = [part[-2] for part in parts], [part[-1] for part in parts]
    if any(zones) and not all(zones):
        fault = f"has no time zone, but line {column.lines[zones.index(max(zones))]} has one"
        raise column.fault(zones.index(""), fault, "give every time a zone, or none")
    times_of_day = {clock: seconds_since_midnight(clock) if clock else 0.0 for clock in set(clocks)}
    offsets = {zone: _zone_offset(zone) for zone in set(zones)}
    seconds = []
    for index, (day, clock, zone) in enumerate(zip(days, clocks, zones, strict=True)):
        if (time_of_day := times_of_day[clock]) is None:
            raise column.fault(index, "has a time of day that does not exist", _ISO_FIX)
        seconds.append((day - days[0]) * SECONDS_IN["d"] - offsets[zone] + time_of_day)
    earliest = min(seconds)
    start = FirstDate(column.cells[seconds.index(earliest)], days[0] * SECONDS_IN["d"] + earliest)
    return Dates([round(second - earliest, _FRACTION_DIGITS) for second in seconds], any(clocks), start)


def _form_of(cell: str) -> _Form | None:
    return next((form for form in _FORMS if form.pattern.fullmatch(cell)), None)


def _spelled_out(cell: str) -> str:
    if not (match := _RUN_TOGETHER.fullmatch(cell)):
        return cell
    year, month, day, hour, minute, second, zone = match.groups("")
    return f"{year}-{month}-{day}" + (f"T{hour}:{minute}:{second or '00'}{zone}" if hour else "")


def _zone_offset(zone: str) -> int:
    if not (match := re.search("([+-])([0-9]{2}):?([0-9]*)", zone)):
        return 0
    offset = int(match[2]) * SECONDS_IN["h"] + int(match[3] or 0) * SECONDS_IN["min"]
    return -offset if match[1] == "-" else offset


def _days(dates: list[tuple[str, ...]], form: _Form, column: Column, heading: str) -> list[int]:
    """Their numbers. That an order makes the dates rise is no proof of it: so does sorting them as text."""
    readings: dict[str, list[int]] = {}
    first_misfit: dict[str, int] = {}
    for order in _orders(form, heading):
        numbers = _day_numbers(dates, order, form.has_short_year)
        if len(numbers) < len(dates):
            first_misfit[order] = len(numbers)
        else:
            readings[order] = numbers
    if not readings:
        order = max(first_misfit, key=first_misfit.__getitem__)
        how = _ORDER_NAMES.get(order, _ORDER_NAMES["mdy"])
        raise column.fault(first_misfit[order], f"is not a date in the calendar, when read {how}", _ISO_FIX)
    days, *others = readings.values()
    # Orders that only shift all the dates alike give the same series.
    if any(len({day - alike for day, alike in zip(days, other, strict=True)}) > 1 for other in others):
        fault = f"could be read {listing(_ORDER_NAMES[order] for order in readings)}, and no other date shows which"
        raise column.fault(0, fault, f"{_ISO_FIX}, or put the order in the heading, as in 'date (dd/mm/yyyy)'")
    if form.has_short_year and max(days) - min(days) > _LONGEST_SPAN_OF_SHORT_YEARS:
        raise column.fault(0, "does not show its century", "write the years with four digits")
    return days


def _orders(form: _Form, heading: str) -> tuple[str, ...]:
    match = _ORDER_IN_HEADING.search(heading.casefold())
    stated = "".join(part[0] for part in match.groups()) if match else ""
    # Points mean day first by custom only, which a heading can overrule.
    can_be_month_first = stated == "mdy" and _MONTH not in form.pattern.pattern and "dmy" in form.orders
    return (stated,) if stated in form.orders or can_be_month_first else form.orders


def _day_numbers(dates: list[tuple[str, ...]], order: str, has_short_year: bool) -> list[int]:
    """Up to the first that is no date in this order."""
    year_at, month_at, day_at = map(order.index, "ymd")
    numbers = {}
    for parts in dict.fromkeys(dates):  # a logger writes each date many times
        year, month = int(parts[year_at]), parts[month_at]
        if has_short_year:
            year = _EARLIEST_SHORT_YEAR + (year - _EARLIEST_SHORT_YEAR) % _CENTURY
        try:
            numbers[parts] = date(year, _MONTHS.get(month.lower()) or int(month), int(parts[day_at] or 1)).toordinal()
        except ValueError:
            return [numbers[earlier] for earlier in dates[: dates.index(parts)]]
    return [numbers[parts] for parts in dates]
