"""Measured values over time. Beyond its ends, a series keeps its end values."""

import math

from hybridrd_spec.engine.jit.language import view
from hybridrd_spec.engine.jit.record import Bytes, Floats, Ints, Record
from hybridrd_spec.engine.numerics.intervals import Interval


class Series(Record):
    """All those of a model, one after the other."""

    starts: Ints  # by series, and one more
    is_stepped: Bytes
    times: Floats
    values: Floats
    # For each series of n rows, a tree of 2 n nodes. Node i covers 2i and 2i + 1, and node n + i is row i.
    lows: Floats
    highs: Floats
    # The times that no step of the mean field may pass, in rising order.
    corners: Floats
    corner_count: int


def _rows_up_to(times: Floats, count: int, t: float) -> int:
    """How many of some rising times are not after t. Most series are evenly spaced, so that is tried first."""
    if not t >= times[0]:
        return 0
    if t >= times[count - 1]:
        return count
    low, high = 0, count - 1
    middle = min(int((t - times[0]) / (times[high] - times[0]) * high), high - 1)
    if times[middle] <= t < times[middle + 1]:
        return middle + 1
    while high - low > 1:
        middle = (low + high) >> 1
        if times[middle] <= t:
            low = middle
        else:
            high = middle
    return high


def _value_after(series: Series, number: int, rows: int, t: float) -> float:
    first = series.starts[number]
    times, values = view(series.times, first), view(series.values, first)
    if rows == 0 or rows == series.starts[number + 1] - first or series.is_stepped[number]:
        return values[max(rows - 1, 0)]
    share = (t - times[rows - 1]) / (times[rows] - times[rows - 1])
    return values[rows - 1] + share * (values[rows] - values[rows - 1])


def series_at(series: Series, number: int, t: float) -> float:
    first = series.starts[number]
    return _value_after(series, number, _rows_up_to(view(series.times, first), series.starts[number + 1] - first, t), t)


def series_range(series: Series, number: int, t: Interval) -> Interval:
    first, count = series.starts[number], series.starts[number + 1] - series.starts[number]
    times, lows, highs = view(series.times, first), view(series.lows, 2 * first), view(series.highs, 2 * first)
    left, right = _rows_up_to(times, count, t[0]), _rows_up_to(times, count, t[1])
    at_start, at_end = _value_after(series, number, left, t[0]), _value_after(series, number, right, t[1])
    low, high = min(at_start, at_end), max(at_start, at_end)
    left, right = left + count, right + count
    while left < right:
        if left & 1:
            low, high, left = min(low, lows[left]), max(high, highs[left]), left + 1
        if right & 1:
            right -= 1
            low, high = min(low, lows[right]), max(high, highs[right])
        left, right = left >> 1, right >> 1
    return low, high


def next_corner(series: Series, t: float) -> float:
    passed = _rows_up_to(series.corners, series.corner_count, t) if series.corner_count else 0
    return series.corners[passed] if passed < series.corner_count else math.inf
