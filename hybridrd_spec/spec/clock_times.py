"""Reads times of day and durations, such as 01:30:00."""

import re

from hybridrd_spec.spec.text_rows import Column

SECONDS_IN = {"s": 1, "min": 60, "h": 3600, "d": 86400}
TIME_OF_DAY = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[ap]\.?m\.?)?"
_CLOCK = re.compile(
    r"(?:(?P<days>[0-9]{1,9}) days?,? |(?P<minus>-))?"
    r"(?P<first>[0-9]{1,9}):(?P<second>[0-5][0-9])(?::(?P<third>[0-5][0-9]))?(?P<fraction>[.,][0-9]+)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_HOURS_IN_HEADING = re.compile(r"\b(?:hh?|hrs?|hours?)\]?:(?:mm?|min|minutes)\b(?!:)", re.IGNORECASE)
_MINUTES_IN_HEADING = re.compile(r"(?<!:)\b(?:mm?|min|minutes)\]?:(?:ss?|sec|seconds)\b", re.IGNORECASE)
_HALF_DAY = 12  # hours
_FIX = "write hours, minutes and seconds, as in 01:30:00"


def is_clock_time(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def seconds_since_midnight(clock: str) -> float | None:
    """None if there is no such time of day."""
    match = _CLOCK.fullmatch(clock)
    seconds = _seconds(match, starts_with_hours=True) if match else None
    return seconds if seconds is not None and seconds <= SECONDS_IN["d"] else None


def read_clock_times(column: Column, heading: str) -> list[float]:
    """Seconds since 00:00:00. `heading` may say what 01:30 is, with hh:mm or mm:ss."""
    says_hours, says_minutes = bool(_HOURS_IN_HEADING.search(heading)), bool(_MINUTES_IN_HEADING.search(heading))
    times = []
    for index, match in enumerate(column.matches(_CLOCK, "a time", _FIX)):
        shows_hours = bool(match["third"] or match["half"] or match["days"])
        if not shows_hours and says_hours == says_minutes:
            fix = f"{_FIX}, or head the column 'time (hh:mm)' or 'time (mm:ss)'"
            raise column.fault(index, "could be hours and minutes, or minutes and seconds", fix)
        if (seconds := _seconds(match, shows_hours or says_hours)) is None:
            raise column.fault(index, "is not a time", _FIX)
        times.append(seconds)
    return times


def _seconds(match: re.Match[str], starts_with_hours: bool) -> float | None:
    days, minus, first, second, third, fraction, half = match.groups("")
    hours, minutes, seconds = (int(first), int(second), third) if starts_with_hours else (0, int(first), second)
    if (fraction and not seconds) or (half and hours > _HALF_DAY):
        return None
    if half:
        hours = hours % _HALF_DAY + (_HALF_DAY if half in "pP" else 0)
    total = int(days or 0) * SECONDS_IN["d"] + hours * SECONDS_IN["h"] + minutes * SECONDS_IN["min"]
    total_with_seconds = total + float(f"0{seconds}{fraction.replace(',', '.')}")
    return -total_with_seconds if minus else total_with_seconds
