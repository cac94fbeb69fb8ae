"""From the terms of a rule to its rates. All of it vectorises, which the library's exponential does not."""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import bits_of, float_of, inline, select
from hybridrd_spec.engine.numerics.basics import finite_or_zero
from hybridrd_spec.engine.numerics.intervals import Interval

_LOG_OF_2 = math.log(2.0)
_TAYLOR = tuple(1.0 / math.factorial(power) for power in range(13))  # enough for the last digit
_EXPONENT_BITS = 2**11 - 1
_FRACTION_BITS = 52
_INTO_EXPONENT = 2.0**_FRACTION_BITS + 1023.0  # added to a whole number, it leaves a float's exponent in the low bits
_LARGEST_PECLET = 700.0  # beyond this, nothing hops against the drift
_SMALLEST_PECLET = 1e-20


@inline
def _exp_minus_one(value: float) -> float:
    """For a value that is not negative."""
    doublings = np.floor(value * (1.0 / _LOG_OF_2) + 0.5)
    x = value - doublings * _LOG_OF_2
    # In pairs, which is faster than one long sum.
    x2, c = x * x, _TAYLOR
    low = (c[1] + c[2] * x) + (c[3] + c[4] * x) * x2
    middle = (c[5] + c[6] * x) + (c[7] + c[8] * x) * x2
    high = (c[9] + c[10] * x) + (c[11] + c[12] * x) * x2
    series = x * (low + (middle + high * (x2 * x2)) * (x2 * x2))
    power = float_of((bits_of(doublings + _INTO_EXPONENT) & _EXPONENT_BITS) << _FRACTION_BITS)
    return power * series + (power - 1.0)


@inline
def usable(term: float) -> float:
    """A rate or a D that is bad counts as zero. Whether it is also an error is decided elsewhere."""
    return select((term > 0.0) & (term < math.inf), term, 0.0)


@inline
def is_valid_amount(term: float) -> bool:
    return (term >= 0.0) & (term < math.inf)


@inline
def fitted_pair(diffusion: float, push: float) -> tuple[float, float]:
    """The rates out and back, times the square of the spacing. `push` is the velocity times the spacing."""
    diffusion, push = usable(diffusion), finite_or_zero(push)
    ratio = np.float64(abs(push)) / diffusion
    peclet = select(ratio > _SMALLEST_PECLET, min(ratio, _LARGEST_PECLET), _SMALLEST_PECLET)
    against = diffusion * (peclet / _exp_minus_one(peclet))
    return against + max(push, 0.0), against + max(-push, 0.0)


@inline
def is_below_fitted(level: float, diffusion: float, push: float) -> bool:
    """Whether it is below the first of that pair, which exceeds D + push / 2 by at most push^2 / 12 D."""
    excess = level - (diffusion + 0.5 * push)
    # As one comparison, this is a branch that is seldom taken.
    if abs(24.0 * diffusion * excess - push * push) <= push * push:
        return level < fitted_pair(diffusion, push)[0]
    return excess < 0.0


@inline
def fitted_ceiling(diffusion: float, push: float) -> float:
    """At least the first of that pair, and cheaper to work out."""
    diffusion, half = usable(diffusion), 0.5 * abs(push)
    if half < 3.0 * diffusion:
        return diffusion + 0.5 * push + half * half / (3.0 * diffusion)
    return diffusion + max(push, 0.0)


@inline
def leak_rate(leak: float, spacing: float, out: float, back: float) -> float:
    """From the rates through a whole face. The half box before the wall carries as much as leaks out."""
    shared = math.sqrt(out * back)
    return select(leak > 0.0, leak * (out + shared) / np.float64(leak + spacing * (back + shared)), 0.0)


@inline
def along_gradient(coefficient: float, difference: float) -> float:
    """Without a gradient there is no taxis, even where a coefficient such as 1 / c has no value."""
    return select(difference != 0.0, coefficient * difference, 0.0)


@inline
def harmonic_mean(a: float, b: float) -> float:
    """The smaller one, if that is not above zero."""
    if math.isnan(a + b):
        return math.nan
    return select(min(a, b) > 0.0, 2.0 / (1.0 / np.float64(a) + 1.0 / np.float64(b)), min(a, b))


def range_harmonic(a: Interval, b: Interval) -> Interval:
    return harmonic_mean(a[0], b[0]), harmonic_mean(a[1], b[1])
