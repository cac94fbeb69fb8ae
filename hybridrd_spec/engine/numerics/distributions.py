"""Random numbers of other distributions than the uniform one. The bare numbers are those of the published methods."""

import math

import numpy as np

from hybridrd_spec.engine.numerics.random import Stream, uniform

_REJECTION_FROM = 10.0  # Hörmann's constants hold from this mean on


def poisson(stream: Stream, mean: float) -> int:
    if mean < _REJECTION_FROM:
        count, product, floor = 0, uniform(stream), math.exp(-mean)
        while product > floor:
            count += 1
            product *= uniform(stream)
        return count
    # Hörmann's transformed rejection with squeeze.
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        value = np.floor((2.0 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2.0):
            return int(value)
        if value >= 0.0 and (edge >= 0.013 or v <= edge):
            envelope = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
            if math.log(envelope) <= value * math.log(mean) - mean - math.lgamma(value + 1.0):
                return int(value)


def _gamma(stream: Stream, shape: int) -> float:
    """Marsaglia and Tsang's method, on normal numbers from the polar method."""
    centre = shape - 1.0 / 3.0
    while True:
        u, v = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        radius = u * u + v * v
        if not 0.0 < radius < 1.0:
            continue
        normal = u * math.sqrt(-2.0 * math.log(radius) / radius)
        root = 1.0 + normal / math.sqrt(9.0 * centre)
        if root > 0.0:
            cube, square, test = root * root * root, normal * normal, uniform(stream)
            if test < 1.0 - 0.0331 * square * square:
                return centre * cube
            if math.log(test) < 0.5 * square + centre * (1.0 - cube + math.log(cube)):
                return centre * cube


def order_statistic(stream: Stream, rank: int, size: int) -> float:
    """The `rank`-th smallest of `size` uniform numbers."""
    below = _gamma(stream, rank)
    return below / (below + _gamma(stream, size - rank + 1))
