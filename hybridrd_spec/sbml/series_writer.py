"""From data over time to a piecewise formula of the time."""

from itertools import pairwise

import numpy as np
import sympy as sp

MOST_SERIES_ROWS = 1000  # other tools compile each piece, and may look for each corner at every step
_Row = tuple[sp.Rational, sp.Rational]  # a time and a value


def series_formula(table: np.ndarray, is_stepped: bool, t: sp.Symbol) -> sp.Expr:
    """Beyond its ends, a series keeps its end values."""
    rows = [(sp.Rational(repr(time)), sp.Rational(repr(value))) for time, value in table.tolist()]
    times, values = (list(column) for column in zip(*rows, strict=True))
    if is_stepped or len(rows) == 1:
        return _by_halves(values, times[1:], t)
    lines = [_line(first, second, t) for first, second in pairwise(rows)]
    return _by_halves([values[0], *lines, values[-1]], times, t)


def _line(first: _Row, second: _Row, t: sp.Symbol) -> sp.Expr:
    (start, value), (end, next_value) = first, second
    if value == next_value:
        return value
    # Multiplied out, the slope times a late start would cancel most digits.
    rise = sp.Mul((next_value - value) / (end - start), t - start, evaluate=False)
    return sp.Add(value, rise, evaluate=False) if value else rise


def _by_halves(pieces: list[sp.Expr], borders: list[sp.Rational], t: sp.Symbol) -> sp.Expr:
    """A binary search. It is short to go through, and does not rely on an order of pieces, which MathML lacks."""
    if not borders:
        return pieces[0]
    middle = len(borders) // 2
    before = _by_halves(pieces[: middle + 1], borders[:middle], t)
    after = _by_halves(pieces[middle + 1 :], borders[middle + 1 :], t)
    return sp.Piecewise((before, sp.Lt(t, borders[middle], evaluate=False)), (after, True), evaluate=False)
