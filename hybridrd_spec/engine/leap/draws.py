"""Binomial and Poisson numbers, at a cost that does not grow with their size.

Small ones are exact. Large ones come from a normal number, by the Cornish-Fisher expansion of their quantiles,
whose first terms are the bare numbers below. That is off by 3 x 10^-4 at most in any odds.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import ONE, bit_count, inline
from hybridrd_spec.engine.numerics.distributions import poisson
from hybridrd_spec.engine.numerics.random import load_stream, next_bits, store_stream, uniform
from hybridrd_spec.engine.numerics.ziggurat import next_exponential, next_normal
from hybridrd_spec.engine.state import Run

_EXPANDED_FROM = 9.0  # the variance
_MOST_COIN_TOSSES = 512  # more cost less by inversion


def waiting_time(run: Run) -> float:
    """At a rate of 1."""
    wait, state = next_exponential(run.leap.ziggurats, load_stream(run.stream))
    store_stream(run.stream, state)
    return wait


@inline
def expanded_quantile(normal: float, mean: float, odds: float) -> float:
    """Its whole part is a binomial number, or a Poisson number if the odds are 0."""
    deviation, square, both = math.sqrt(mean * (1.0 - odds)), normal * normal, odds * (1.0 - odds)
    skew = (2.0 + 2.0 * odds + (1.0 - 2.0 * odds) * square) * (1.0 / 6.0)
    tails = normal * (14.0 * both - 2.0 - (1.0 + 2.0 * both) * square) / (72.0 * deviation)
    return mean + (deviation * normal + skew + tails)


@inline
def _expanded(run: Run, mean: float, odds: float) -> int:
    normal, state = next_normal(run.leap.ziggurats, load_stream(run.stream))
    store_stream(run.stream, state)
    return int(max(expanded_quantile(normal, mean, odds), 0.0))


@inline
def draw_poisson(run: Run, mean: float) -> int:
    return _expanded(run, mean, 0.0) if mean >= _EXPANDED_FROM else poisson(run.stream, mean)


@inline
def _by_coin_tosses(run: Run, size: int, odds: float) -> int:
    """Each member compares a random number with the odds, bit by bit. Each bit decides half of those that are left."""
    state, successes = load_stream(run.stream), 0
    while size and odds > 0.0:
        heads = 0
        for _ in range(size >> 6):
            bits, state = next_bits(state)
            heads += bit_count(bits)
        bits, state = next_bits(state)
        heads += bit_count(bits & (ONE << (int(size) & 63)) - ONE)
        digit = int(odds >= 0.5)
        successes, size, odds = successes + digit * heads, size - heads, 2.0 * odds - digit
    store_stream(run.stream, state)
    return successes


def _by_inversion(run: Run, size: int, odds: float) -> int:
    level, chance, successes = uniform(run.stream), math.exp(size * math.log1p(-odds)), 0
    ratio = odds / (1.0 - odds)
    while level >= chance > 0.0:
        level -= chance
        successes += 1
        chance *= ratio * np.float64(size - successes + 1) / successes
    return min(successes, size)


def _exact_binomial(run: Run, size: int, odds: float) -> int:
    if odds >= 1.0:
        return size
    if size <= _MOST_COIN_TOSSES:
        return _by_coin_tosses(run, size, odds)
    rare = _by_inversion(run, size, min(odds, 1.0 - odds))
    return rare if odds < 0.5 else size - rare


@inline
def draw_binomial(run: Run, size: int, odds: float) -> int:
    if odds == 0.5 and size < 64:
        bits, state = next_bits(load_stream(run.stream))
        store_stream(run.stream, state)
        return bit_count(bits & (ONE << int(size)) - ONE)
    if size * odds * (1.0 - odds) >= _EXPANDED_FROM:
        return min(_expanded(run, size * odds, odds), size)
    return _exact_binomial(run, size, odds)
