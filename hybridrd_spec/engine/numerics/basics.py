"""The limits of floating point, and loops over flat arrays."""

import math
from typing import Any

import numpy as np

from hybridrd_spec.engine.jit.language import bits_of, inline, select

EPSILON = 2.0**-52
LEAST_FLOAT = 5e-324
SHORTEST_TIME = 1e-300  # lets a step at t = 0 advance, and is still a normal number


@inline
def quotient(index: int, size: int) -> int:
    """For numbers that fit 32 bits, which divide faster."""
    return int(np.int64(np.uint32(index) // np.uint32(size)))


@inline
def finite_or_zero(value: float) -> float:
    return select(abs(value) < math.inf, value, 0.0)


def fill(values: np.ndarray, size: int, value: Any) -> None:
    for index in range(size):
        values[index] = value


def are_all_zero(values: np.ndarray, size: int) -> bool:
    bits = 0
    for index in range(size):
        bits |= bits_of(values[index])
    return bits == 0


def copy_values(target: np.ndarray, source: np.ndarray, size: int) -> None:
    for index in range(size):
        target[index] = source[index]
