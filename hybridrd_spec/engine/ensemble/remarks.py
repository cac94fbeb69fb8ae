"""Says when an ensemble has less noise, or starts with fewer particles, than its user may think."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_WAY_OUT = (
    "To keep the noise of high counts, add --noise (noise=True); `hybridrd compare` tells whether that matters here."
)
_IGNORED_NOISE = "The method pde has no noise. For the Langevin equation, use hybrid with a threshold of 0."
_MOST_SPECIES_NAMED = 4


def are_copies(runs: Sequence[np.ndarray] | np.ndarray) -> bool:
    return all(np.array_equal(other, runs[0], equal_nan=True) for other in runs[1:])


def lost_start(totals: Mapping[str, float]) -> str:
    """`totals` holds the species that rounding wipes out."""
    named = [f"{name} ({total:.3g} in all)" for name, total in list(totals.items())[:_MOST_SPECIES_NAMED]]
    others = len(totals) - len(named)
    return (
        f"warning: rounding to whole particles wipes out the initial {', '.join(named)}"
        f"{f' and {others} more species' if others else ''} in at least half of all runs. If these amounts are moles "
        "or fractions, use --method pde, or convert them to particles, as `hybridrd import --particles` does for SBML."
    )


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
