"""Rates that jump with a count, such as k * (A < top).

A count that is pushed against such a switch from both sides would cross it in every step. When that holds the
integrator back, each switch becomes a narrow ramp, on which the count can rest. Until then the ramps have no width.
"""

import math

import numpy as np

from hybridrd_spec.engine.jit.language import inline, select


@inline
def ramp(excess: float, width: float) -> float:
    """From 0 where `excess` is not above 0, to 1 where it is above `width`."""
    return select(excess > 0.0, min(1.0, np.float64(excess) / width), 0.0)


@inline
def blend(weight: float, chosen: float, otherwise: float) -> float:
    """A branch need not be defined where it is not taken."""
    mixed = weight * chosen + (1.0 - weight) * otherwise
    is_between = (weight > 0.0) & (weight < 1.0) & (abs(mixed) < math.inf)
    nearer = select(((weight > 0.0) & (abs(chosen) < math.inf)) | (weight == 1.0), chosen, otherwise)
    return select(is_between, mixed, nearer)


@inline
def ramped_floor(value: float, width: float) -> float:
    above = np.floor(value) + 1.0
    return above - ramp(above - value, width)
