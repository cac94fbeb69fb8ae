"""Says when an ensemble has less noise than its user may think."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_WAY_OUT = (
    "To keep the noise of high counts, add --noise (noise=True); `hybridrd compare` tells whether that matters here."
)
_IGNORED_NOISE = "The method pde has no noise. For the Langevin equation, use hybrid with a threshold of 0."


def are_copies(runs: Sequence[np.ndarray] | np.ndarray) -> bool:
    return all(np.array_equal(other, runs[0], equal_nan=True) for other in runs[1:])


def missing_noise(settings: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> str | None:
    """Takes the arrays of a result that go by run. Failed runs, and those without a sample, are left out."""
    if "totals" not in arrays or not arrays["totals"].size:
        return None  # fields alone have no noise to miss
    if settings["method"] == "pde" and settings["noise"]:
        return _IGNORED_NOISE
    good = ~arrays["failed"] & ~np.isnan(arrays["totals"][:, 0, 0])
    if settings["method"] != "hybrid" or settings["noise"] or good.sum() < 2 or not settings["t_end"]:
        return None
    events, has_mean_field = arrays["events"][good], (arrays["stochastic_share"][good] < 1).any()
    are_alike = not np.ptp(events) and are_copies([arrays["totals"][run] for run in np.flatnonzero(good)])
    if are_alike and not events.any():
        return f"All runs are the same: no single event happened, and the mean field has no noise. {_WAY_OUT}"
    if are_alike and has_mean_field:
        return f"All runs are the same: the mean field has no noise. {_WAY_OUT}"
    if not events.any():
        return f"No single event happened, so the spread between runs lacks all noise of reactions and hops. {_WAY_OUT}"
    return None
