"""What the results must be, from sources that share no code with hybridrd. A check returns a list of faults."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

# From stand-alone Gillespie simulators: mean, its standard error, and the spread between runs.
W2_TOTAL = (192_400, 350, 3_900)
FRONT_SPEED = {100: (1.781, 0.004, 0.087), 1000: (1.919, 0.006, 0.049)}
PREDATORS_LOST = (0.61, 0.025, 0.49)
W1_EVENTS = 1.43e6


def near(what: str, value: Any, expected: Any, allowed: Any) -> list[str]:
    if np.all(np.abs(np.subtract(value, expected)) <= allowed):
        return []
    if np.size(value) > 4:
        return [f"{what}: off by up to {np.max(np.abs(np.subtract(value, expected))):.3g}"]
    return [f"{what}: {value}, but should be {expected} ± {allowed}"]


def mean_agrees(what: str, values: Sequence[float], mean: float, error: float, spread: float) -> list[str]:
    """Within four standard errors of the difference."""
    return near(what, np.mean(values), mean, 4 * np.sqrt(error**2 + spread**2 / np.size(values)))


def final_totals(results: Sequence[Any]) -> np.ndarray:
    """By run and species."""
    return np.concatenate([result.final_totals for result in results])


def colony_start(side: int) -> np.ndarray:
    counts = np.zeros((side, side))
    counts[side // 2 - 2 : side // 2 + 2, side // 2 - 2 : side // 2 + 2] = 100
    return counts


@cache
def colony_mean_field(side: int, t_end: float) -> np.ndarray:
    """The colony at Ω = 100, by SciPy at a tolerance of 1e-10. By symmetry, one quadrant is enough."""
    half = side // 2

    def slopes(_: float, flat: np.ndarray) -> np.ndarray:
        n = flat.reshape(half, half)
        wide = np.pad(n, 1, mode="edge")
        return (wide[2:, 1:-1] + wide[:-2, 1:-1] + wide[1:-1, 2:] + wide[1:-1, :-2] - 4 * n + n * (1 - n / 100)).ravel()

    start = colony_start(side)[half:, half:].ravel()
    solution = solve_ivp(slopes, (0, t_end), start, "DOP853", t_eval=[t_end], rtol=1e-10, atol=1e-14)
    return np.pad(solution.y.reshape(half, half), ((half, 0), (half, 0)), mode="symmetric")


def ripple(side: int, dimensions: int, t: float) -> np.ndarray:
    """A cosine on a plateau, under diffusion and growth at unit rates: exact on the lattice, and nowhere at rest."""
    wave = np.pi / 16
    profile = 100 + 50 * np.cos(wave * (np.arange(side) + 0.5)) * np.exp(-2 * (1 - np.cos(wave)) * t)
    return np.broadcast_to(np.exp(t) * profile, (side,) * dimensions)
