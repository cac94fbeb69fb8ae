"""Formulas that jump with position. A face at 3 * 0.1 lies at 0.3, and not above it."""

from typing import Any

import numpy as np

POSITION_ROUND_OFF = 1e-13  # of the terms that are compared


def gap(left: Any, right: Any, size: Any) -> Any:
    """left - right, or zero if that is round-off. `size` is what both would come to if no terms cancelled."""
    difference = np.subtract(left, right)
    return np.where((np.abs(difference) < POSITION_ROUND_OFF * size) | (left == right), 0.0, difference)


def whole_if_near(value: Any, size: Any) -> Any:
    return np.where(gap(value, np.rint(value), size) == 0.0, np.rint(value), value)
