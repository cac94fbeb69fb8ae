"""Normal random numbers from a table. One random word gives six, and their first five moments are right to 0.5 %."""

from functools import cache
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from hybridrd_spec.engine.numerics.random import load_stream, next_bits, store_stream
from hybridrd_spec.engine.state import Run

_BITS_PER_NORMAL = 10
_NORMALS_PER_WORD = 64 // _BITS_PER_NORMAL
_QUANTILES = 2**_BITS_PER_NORMAL


@cache
def normal_quantiles() -> np.ndarray:
    """The means of equally likely slices of the distribution, scaled to a variance of 1."""
    normal, half = NormalDist(), _QUANTILES // 2
    heights = [normal.pdf(normal.inv_cdf(rank / _QUANTILES)) for rank in range(half, _QUANTILES)]
    upper = np.array([low - high for low, high in pairwise([*heights, 0.0])])
    return np.concatenate([-upper[::-1], upper]) / np.sqrt(np.mean(upper**2))


def draw_normals(run: Run, size: int) -> None:
    """At least so many, into `Noise.normals`."""
    normals, quantiles, state = run.noise.normals, run.noise.quantiles, load_stream(run.stream)
    for first in range(0, size, _NORMALS_PER_WORD):
        bits, state = next_bits(state)
        for index in range(_NORMALS_PER_WORD):
            normals[first + index] = quantiles[np.int64(bits >> index * _BITS_PER_NORMAL) & _QUANTILES - 1]
    store_stream(run.stream, state)
