"""Lays a model's series out for the kernels, and evaluates them with NumPy."""

from itertools import accumulate
from typing import Any

import numpy as np

from hybridrd_spec.engine.model import About
from hybridrd_spec.engine.numerics.series import Series

_STRAIGHT_ENOUGH = 3e-3  # of a series' range; a smaller bend between two corners is left to the error control
_MOST_ROUNDS = 64  # of splitting; then all rows that still stray are corners


def series_values(table: np.ndarray, t: Any, is_stepped: bool) -> Any:
    times, values = table.T
    if is_stepped:
        return values[np.maximum(np.searchsorted(times, t, side="right") - 1, 0)]
    return np.interp(t, times, values)


def _bends(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Split the line at the row that strays most from it, until none strays much (Douglas and Peucker)."""
    is_kept, allowed = np.zeros(len(times), bool), _STRAIGHT_ENOUGH * np.ptp(values)
    is_kept[[0, -1]] = True
    for _ in range(_MOST_ROUNDS):
        gaps = np.abs(values - np.interp(times, times[is_kept], values[is_kept]))
        if not np.any(gaps > allowed):
            return times[is_kept]
        widest = np.maximum.reduceat(gaps, np.flatnonzero(is_kept))[np.cumsum(is_kept) - 1]
        is_kept |= (gaps == widest) & (gaps > allowed)
    return times[is_kept | (gaps > allowed)]


def _corners(table: np.ndarray, is_stepped: bool) -> np.ndarray:
    """Before a jump, the last time at which the old value holds."""
    times, values = table.T
    return np.nextafter(times[1:][np.diff(values) != 0], -np.inf) if is_stepped else _bends(times, values)


def _tree(values: np.ndarray, join: np.ufunc) -> np.ndarray:
    nodes, end = np.concatenate([values, values]), len(values)
    while end > 1:
        first = (end + 1) // 2
        nodes[first:end] = join(nodes[2 * first : 2 * end : 2], nodes[2 * first + 1 : 2 * end : 2])
        end = first
    return nodes


def lay_out_series(about: About) -> Series:
    series, tables = Series(), [about.tables[key] for key, _ in about.series]
    if not tables:
        return series
    series.starts = np.array([0, *accumulate(map(len, tables))])
    series.is_stepped = np.array([is_stepped for _, is_stepped in about.series])
    series.times, series.values = np.concatenate(tables).T
    series.lows = np.concatenate([_tree(table[:, 1], np.minimum) for table in tables])
    series.highs = np.concatenate([_tree(table[:, 1], np.maximum) for table in tables])
    corners = np.unique(np.concatenate([_corners(about.tables[key], is_stepped) for key, is_stepped in about.series]))
    series.corners, series.corner_count = corners, len(corners)
    return series
