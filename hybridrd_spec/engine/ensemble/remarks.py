"""Says when an ensemble has less noise than its user may think."""

from collections.abc import Mapping
from typing import Any

import numpy as np

_WAY_OUT = (
    "To keep the noise of high counts, add --noise (noise=True); `hybridrd compare` tells whether that matters here."
)
_IGNORED_NOISE = "The method pde has no noise. For the Langevin equation, use hybrid with a threshold of 0."


def are_copies(runs: np.ndarray) -> bool:
    return np.array_equal(runs[1:], runs[:-1], equal_nan=True)


def missing_noise(settings: Mapping[str, Any], events: np.ndarray, outcomes: np.ndarray) -> str | None:
    """Takes the number of events in each run, and what each has sampled."""
    if settings["method"] == "pde" and settings["noise"]:
        return _IGNORED_NOISE
    if settings["method"] != "hybrid" or settings["noise"] or len(events) < 2 or not settings["t_end"]:
        return None
    are_alike = are_copies(outcomes) and are_copies(events)
    if are_alike and not events.any():
        return f"All runs are the same: no single event happened, and the mean field has no noise. {_WAY_OUT}"
    if are_alike:
        return f"All runs are the same: the mean field has no noise. {_WAY_OUT}"
    if not events.any():
        return f"No single event happened, so the spread between runs lacks all noise of reactions and hops. {_WAY_OUT}"
    return None
