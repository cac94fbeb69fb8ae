"""Interval arithmetic gives the range of a formula over a step, so no pulse or switch slips between two samples.

A condition has the range (0, 0), (1, 1) or (0, 1).
"""

import math

import numpy as np

from hybridrd_spec.engine.numerics.binomial import binomial

Interval = tuple[float, float]


def _span(a: float, b: float) -> Interval:
    return (-math.inf, math.inf) if math.isnan(a) or math.isnan(b) else (min(a, b), max(a, b))


def range_point(value: float) -> Interval:
    return _span(np.float64(value), np.float64(value))


def range_add(a: Interval, b: Interval) -> Interval:
    return _span(a[0] + b[0], a[1] + b[1])


def range_mul(a: Interval, b: Interval) -> Interval:
    low, high = math.inf, -math.inf
    for left in a:
        for right in b:
            product = 0.0 if left == 0.0 or right == 0.0 else left * right
            low, high = min(low, product), max(high, product)
    return low, high


def _ratio_of_ends(above: float, below: float) -> float:
    return 0.0 if above == 0.0 or below == math.inf else np.float64(above) / below


def range_div(a: Interval, b: Interval) -> Interval:
    if b[0] < 0.0 <= b[1]:
        return range_mul(a, (-math.inf, math.inf))
    low, high = (-a[1], -a[0]) if b[1] < 0.0 else a
    least, most = _span(abs(b[0]), abs(b[1]))
    return _ratio_of_ends(low, most if low > 0.0 else least), _ratio_of_ends(high, least if high > 0.0 else most)


def _range_of_real_power(base: Interval, power: Interval) -> Interval:
    """The base is not negative."""
    low, high = abs(base[0]), abs(base[1])  # a zero with a sign would turn a negative power round
    first, second = _span(low ** power[0], high ** power[0]), _span(low ** power[1], high ** power[1])
    return min(first[0], second[0]), max(first[1], second[1])


def range_pow(base: Interval, power: Interval) -> Interval:
    low, high = base[0] + 0.0, base[1]  # which drops the sign of a zero
    if power[0] == power[1] == np.floor(power[0]):
        ends = _span(low ** power[0], high ** power[0])
        if not low < 0.0 <= high or power[0] == 0.0:
            return ends
        if power[0] % 2.0 == 0.0:
            return (0.0, ends[1]) if power[0] > 0.0 else (ends[0], math.inf)
        return ends if power[0] > 0.0 else (-math.inf, math.inf)
    if low < 0.0 and np.ceil(power[0]) <= power[1]:
        # A whole power of a negative number has either sign, as in the square wave (-1)^floor(t).
        size = _range_of_real_power(range_abs(base), power)[1]
        return -size, size
    return _range_of_real_power((max(low, 0.0), max(high, 0.0)), power)


def range_binomial(n: Interval, k: Interval) -> Interval:
    return _span(binomial(n[0], k[0]), binomial(n[1], k[0])) if k[0] == k[1] else (0.0, math.inf)


def range_exp(a: Interval) -> Interval:
    return _span(np.exp(a[0]), np.exp(a[1]))


def range_log(a: Interval) -> Interval:
    return _span(np.log(max(a[0], 0.0)), np.log(a[1]))


def range_tanh(a: Interval) -> Interval:
    return _span(np.tanh(a[0]), np.tanh(a[1]))


def range_floor(a: Interval) -> Interval:
    return _span(np.floor(a[0]), np.floor(a[1]))


def range_ceil(a: Interval) -> Interval:
    return _span(np.ceil(a[0]), np.ceil(a[1]))


def range_abs(a: Interval) -> Interval:
    return max(max(a[0], -a[1]), 0.0), max(-a[0], a[1])


def range_min(a: Interval, b: Interval) -> Interval:
    return min(a[0], b[0]), min(a[1], b[1])


def range_max(a: Interval, b: Interval) -> Interval:
    return max(a[0], b[0]), max(a[1], b[1])


def _passes(a: Interval, phase: float, period: float) -> bool:
    return np.floor((a[0] - phase) / period) != np.floor((a[1] - phase) / period)


def _range_of_wave(a: Interval, ends: Interval, crest: float, trough: float) -> Interval:
    low = -1.0 if _passes(a, trough, 2.0 * math.pi) else ends[0]
    high = 1.0 if _passes(a, crest, 2.0 * math.pi) else ends[1]
    return low, high


def range_sin(a: Interval) -> Interval:
    return _range_of_wave(a, _span(np.sin(a[0]), np.sin(a[1])), 0.5 * math.pi, -0.5 * math.pi)


def range_cos(a: Interval) -> Interval:
    return _range_of_wave(a, _span(np.cos(a[0]), np.cos(a[1])), 0.0, math.pi)


def range_tan(a: Interval) -> Interval:
    return (-math.inf, math.inf) if _passes(a, 0.5 * math.pi, math.pi) else _span(np.tan(a[0]), np.tan(a[1]))


def range_less(a: Interval, b: Interval) -> Interval:
    return 1.0 * (a[1] < b[0]), 1.0 * (a[0] < b[1])


def range_equal(a: Interval, b: Interval) -> Interval:
    return 1.0 * (a[0] == a[1] == b[0] == b[1]), 1.0 * (a[0] <= b[1] and b[0] <= a[1])


def range_not(a: Interval) -> Interval:
    return 1.0 - a[1], 1.0 - a[0]


def range_turned(condition: Interval, has_held: int) -> Interval:
    """Whether a condition differs from what it was."""
    return range_not(condition) if has_held else condition


def range_where(condition: Interval, a: Interval, b: Interval) -> Interval:
    if condition[0] == condition[1]:
        return a if condition[0] else b
    return min(a[0], b[0]), max(a[1], b[1])
