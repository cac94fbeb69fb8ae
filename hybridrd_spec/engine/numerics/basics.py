"""The limits of floating point, and loops over flat arrays."""

from typing import Any

import numpy as np

EPSILON = 2.0**-52
LEAST_FLOAT = 5e-324
SHORTEST_TIME = 1e-300  # lets a step at t = 0 advance, and is still a normal number


def fill(values: np.ndarray, size: int, value: Any) -> None:
    for index in range(size):
        values[index] = value


def copy_values(target: np.ndarray, source: np.ndarray, size: int) -> None:
    for index in range(size):
        target[index] = source[index]
