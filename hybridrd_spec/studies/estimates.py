"""Estimates from independent runs, with their uncertainty."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np

Z95 = NormalDist().inv_cdf(0.975)
_ANGLES = 2**16  # over which Student's distribution is summed; this gives four digits far out in its tails
_WIDEST_ANGLE = 12.0  # over the root of the degrees of freedom; beyond it lies less than 1e-30


@lru_cache
def _student(runs: int, z: float) -> float:
    """The quantile of Student's t that leaves the same tail as `z` does of the normal distribution."""
    if (freedom := runs - 1) < 1:
        return math.nan
    # With t = sqrt(freedom) tan(angle), the density is a power of the cosine.
    angles = np.linspace(min(math.pi / 2, _WIDEST_ANGLE / math.sqrt(freedom)), 0, _ANGLES)
    density = np.cos((angles[1:] + angles[:-1]) / 2) ** (freedom - 1)
    tails = np.append(0, np.cumsum(density)) / (2 * density.sum())
    return math.sqrt(freedom) * math.tan(np.interp(NormalDist().cdf(-z), tails, angles))


def mean(sample: np.ndarray) -> tuple[float, float]:
    """The mean and its standard error."""
    return float(sample.mean()), spread(sample)[0] / math.sqrt(len(sample))


def spread(sample: np.ndarray) -> tuple[float, float]:
    """The standard deviation and its standard error, which does not assume a normal distribution."""
    n = len(sample)
    if n < 2:
        return math.nan, math.nan
    deviation = float((sample - sample[0]).std(ddof=1))  # exactly 0 if all are alike
    if not deviation:
        return 0.0, 0.0
    kurtosis = float((((sample - sample.mean()) / deviation) ** 4).mean())
    return deviation, deviation / 2 * math.sqrt(max(kurtosis - (n - 3) / (n - 1), 0) / n)


def interval(value: float, error: float, runs: int, z: float = Z95) -> tuple[float, float]:
    """Around an estimate. Its standard error is itself estimated, so few runs widen the interval."""
    half = _student(runs, z) * error
    return value - half, value + half


def proportion(hits: int, n: int, z: float = Z95) -> tuple[float, float]:
    """Wilson's score interval, which stays honest at 0 of n."""
    centre = (hits + z * z / 2) / (n + z * z)
    half = z * math.sqrt(hits * (n - hits) / n + z * z / 4) / (n + z * z)
    return 0.0 if hits == 0 else centre - half, 1.0 if hits == n else centre + half


def proportion_difference(hits: int, base_hits: int, n: int, z: float = Z95) -> tuple[float, float]:
    """Newcombe's interval for (hits - base_hits) / n, from the two score intervals."""
    p, (p_low, p_high) = hits / n, proportion(hits, n, z)
    q, (q_low, q_high) = base_hits / n, proportion(base_hits, n, z)
    return p - q - math.hypot(p - p_low, q_high - q), p - q + math.hypot(p_high - p, q - q_low)
